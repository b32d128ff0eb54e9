"""The three public functions that match a pair: read both inputs, then run their pipeline."""

from __future__ import annotations

from typing import Any, TypedDict, Unpack

from pfp._api.run import match_pair
from pfp._core.context import Context, Progress
from pfp._formats import Source, load_pair
from pfp._matching.result import Match
from pfp._matching.settings import Settings
from pfp._solver import Callback, Scorer
from pfp._solver.tuning import check_choice


class _Options(TypedDict, total=False):
    """What every pipeline takes. All but `progress` mean what they do in `solve`."""

    method: str | Scorer | None
    alpha: float | None
    lam: float
    seed: int
    callback: Callback | None
    progress: Progress | None
    max_iter: int | None
    tol: float | None
    sweeps: int | None
    sharpness: float | None
    growth: float | None
    rounding: str | None
    restarts: int
    polish: bool | None


def match_images(
    a: Source,
    b: Source,
    preset: str = "auto",
    *,
    keypoints: int | None = None,
    model: str = "auto",
    features: str = "auto",
    seeds: Any = None,
    regions: Any = None,
    landmarks: Any = None,
    descriptors: Any = None,
    channel: int | tuple[int, int] | None = None,
    dense: bool = False,
    **options: Unpack[_Options],
) -> Match:
    """Match two photographs, given as paths, binary files or arrays, and register one on the other.

    Args:
        preset: "auto" uses local graphs and checks the result; "paper" is the paper's pipeline, unchecked;
            "similar" is for different objects of one kind, and uses learned features.
        keypoints: how many to use from each image.
        model: what "auto" checks against: "homography", "epipolar", "smooth", or "auto" to choose.
        features: "sift", "structure" (for different sensors), "learned" (which downloads weights, once), or
            "auto", which chooses between the first two.
        seeds: places known to correspond, each (xa, ya, xb, yb) in pixels. A click's precision is enough.
        regions: a box (x0, y0, x1, y1) to keep to in each image, or None for the whole of it.
        landmarks: your own nodes for each image, as (n, 2) pixels or a table. `pairs` indexes their rows.
        descriptors: your own descriptors of the landmarks, as an (n, d) array or an NPY file for each image.
            Bytes are taken as packed bits, as OpenCV gives ORB's, unless a row has SIFT's 128.
        channel: the channel or page of a stack to match on, from 0, or one for each image. If none is given
            and the images as first read give no match, the others are tried.
        dense: also refine on the pixels, so that `warp` and `transfer` are right between the keypoints too.
        options: `method`, `alpha`, `lam`, `seed`, `callback` and the method's parameters, as in `solve`;
            `progress(message, share)` is told of each stage.

    Returns:
        A `Match`. Unrelated photographs give one whose `found` is false.

    Raises:
        InputError: for a file that cannot be read, or a bad setting.

    Example:
        match = pfp.match_images("left.jpg", "right.jpg")
        if match.found:
            print(match.points_a[0], "is", match.points_b[0])
    """
    own = {"model": model, "features": features, "seeds": seeds, "regions": regions, "landmarks": landmarks}
    own |= {"descriptors": descriptors, "channel": channel, "dense": bool(dense) or None}
    settings, context = _build_settings(options, preset=preset, nodes=keypoints, **own)
    return match_pair(*load_pair(a, b, kind="image"), settings, context)


def match_clouds(
    a: Source,
    b: Source,
    preset: str = "auto",
    *,
    points: int | None = None,
    model: str = "auto",
    reflection: bool = False,
    scale: float | str = "auto",
    seeds: Any = None,
    attributes: Any = None,
    coordinates: Any = None,
    arrays: tuple[str | None, str | None] = (None, None),
    **options: Unpack[_Options],
) -> Match:
    """Match and register two 2-D or 3-D point clouds or meshes, given as paths, binary files or arrays.

    Args:
        preset: "auto" copes with any pose, bending and partial overlap; "paper" is the paper's pipeline.
        points: larger clouds are sampled down to this many for the solver.
        model: "rigid", "deformable", "articulated" (limbs move, and geodesic distances stay), or
            "auto" to choose.
        reflection: whether a cloud may match its mirror image.
        scale: b's units for one of a's, held exactly; or "auto". `metrics["scale"]` reports it.
        seeds: (row of a, row of b) pairs known to correspond. Three or four settle an ambiguous pose.
        attributes: the name, or a list of names, of columns that both files have, such as "element"; or two
            arrays with a row for each point.
        coordinates: the two or three columns that are the coordinates, as in `["x", "y"]`; or a pair of such
            lists, one for each input. By default a table's header decides.
        arrays: which array to read from each NPZ or MAT file.
        options: as in `match_images`.

    Returns:
        A `Match`, whose `pairs` are rows of the inputs and whose `aligned` is a moved onto b.

    Raises:
        InputError: for a file that cannot be read, or a bad setting.
    """
    own = {"model": model, "reflection": reflection, "scale": scale, "seeds": seeds, "attributes": attributes}
    settings, context = _build_settings(options, preset=preset, nodes=points, **own)
    return match_pair(
        *load_pair(a, b, kind="cloud", arrays=arrays, coordinates=coordinates), settings, context
    )


def match_graphs(
    a: Source,
    b: Source,
    preset: str = "auto",
    *,
    attributes: Any = None,
    seeds: Any = None,
    directed: bool | None = None,
    kind: str = "graph",
    arrays: tuple[str | None, str | None] = (None, None),
    **options: Unpack[_Options],
) -> Match:
    """Align two networks, given as paths, binary files, matrices or NetworkX graphs.

    Args:
        preset: "auto" uses the method that aligns networks best; "paper" runs FastPFP on the graphs as given.
        attributes: a node table for each graph (a file or a data frame, labels first) or an (n, d) array in
            node order; or the name, or a list of names, of attributes inside the graphs.
        seeds: (label in a, label in b) pairs known to correspond, or a two-column file of them.
        directed, kind, arrays: how to read the inputs, as in `read_graph`.
        options: as in `match_images`.

    Returns:
        A `Match`, whose `labels` pairs the nodes of a with those of b.

    Raises:
        InputError: for a file that cannot be read, or a bad setting.
    """
    check_choice("kind", kind, ("graph", "edges", "matrix"))
    settings, context = _build_settings(options, preset=preset, attributes=attributes, seeds=seeds)
    return match_pair(*load_pair(a, b, kind=kind, arrays=arrays, directed=directed), settings, context)


def _build_settings(options: _Options, **own: Any) -> tuple[Settings, Context]:
    if unknown := options.keys() - _Options.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    context = Context(options.pop("progress", None), options.pop("callback", None))
    given = {name: value for name, value in own.items() if not _is_left_open(value)}
    return Settings.from_values(**given, **options), context


def _is_left_open(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value == "auto")
