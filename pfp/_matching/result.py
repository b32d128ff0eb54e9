"""What matching two images, clouds or graphs gives back."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Kind, Memo
from pfp._geometry.transforms import Warp
from pfp._matching import transfer
from pfp._matching.criteria import Evidence
from pfp._solver import Solution
from pfp._solver.trace import Trace

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from pfp._geometry.resampling import Resampler


@dataclass(frozen=True, eq=False, kw_only=True)
class Side:
    """Enough of one input to draw it, so that a saved result opens without the original file."""

    name: str
    count: int  # keypoints, points or nodes in all
    nodes: int  # how many of them the solver saw
    points: np.ndarray  # an image's keypoints or a sample of a cloud; empty for a graph
    size: tuple[int, int] | None = None  # an image's full width and height
    picture: bytes | None = None  # a reduced JPEG of it
    edges: np.ndarray | None = None  # a graph's, as (e, 2) nodes
    labels: list[Hashable] | None = None
    faces: np.ndarray | None = None  # a mesh's triangles, as (f, 3) rows of `points`
    # A coarse grid over the image: 1 where it is photometrically consistent, -1 where not, else 0.
    agreement: np.ndarray | None = None
    axes: tuple[str, ...] = ()  # as `Cloud.axes`: the table's columns that were the coordinates
    georeference: dict[str, dict[str, Any]] | None = None  # a GeoTIFF's or a LAS file's
    # A table's own ids, by column and paired row.
    ids: dict[str, dict[int, str]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Stage:
    """The pairs at one stage of a pipeline, most confident first. Each field means what it does in Match."""

    pairs: np.ndarray = field(repr=False)
    scores: np.ndarray = field(repr=False)
    points_a: np.ndarray = field(repr=False)
    points_b: np.ndarray = field(repr=False)


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes of one graph that the solver saw, in its order."""

    ids: np.ndarray  # what `Match.pairs` calls each
    points: np.ndarray  # and where it is, as in `Match.points_a`


def build_stage(pairs: np.ndarray, scores: np.ndarray, a: Nodes, b: Nodes) -> Stage:
    """Build a stage from (k, 2) pairs of the solver's nodes."""
    first, second = pairs.T
    return Stage(np.column_stack([a.ids[first], b.ids[second]]), scores, a.points[first], b.points[second])


@dataclass(frozen=True, eq=False)
class TracedRun:
    """The run behind the stage "solver", for the app to open up. It is not saved."""

    trace: Trace
    a: Nodes
    b: Nodes

    @classmethod
    def from_solution(cls, solution: Solution, a: Nodes, b: Nodes) -> TracedRun | None:
        """Wrap the solution's trace; None unless the settings asked for one."""
        return None if solution._trace is None else cls(solution._trace, a, b)


@dataclass(frozen=True, eq=False, kw_only=True)
class Match:
    """Which part of `a` is which part of `b`: the result of `match_images`, `match_clouds` or `match_graphs`.

    Test `found` first. With k matches and d coordinates (2 for images, 2 or 3 for clouds, 0 for graphs):

    Attributes:
        kind: "image", "cloud" or "graph".
        found: whether there is a reliable match. If not, `reason` says why, and k is 0.
        pairs: (k, 2) indices, one-to-one and most confident first: keypoints, or rows of your cloud or graph.
        scores: (k,) confidences, from 0 to 1.
        points_a, points_b: (k, d) positions: pixels (x, y) of the upright image, or in the cloud's own units.
        transform: the (d + 1, d + 1) matrix that maps a onto b: a homography, a similarity or an affine map.
            None where no matrix describes the motion; `transfer` works even then.
        fundamental: under the "epipolar" model, the (3, 3) matrix F with bᵀ F a = 0.
        model: the geometric model that verified the pairs, or None if nothing did.
        strategy: the name of the strategy that produced this result, such as "keypoints".
        aligned: cloud a, moved onto b: a row for each row of a, which is NaN if that was skipped.
        metrics: "seconds", and where they apply "residual", "overlap", "scale", "edges_conserved" and
            "estimated_accuracy".
        evidence: a row for each acceptance rule, with `name`, `value`, `needed` (a ceiling if `at_most`, and
            otherwise a floor), `holds` and `text`. `found` is true exactly when every row holds.
        alternatives: other hypotheses that fit nearly as well, as Matches, best first.
        stages: the matches by "appearance" alone, of the "solver", and once "checked". Each has `pairs`,
            `scores`, `points_a` and `points_b`.
        solution: the solver's run, before verification; None if there was nothing to solve.
        settings: every setting that was used, with the defaults written out.
        notices: sentences on whatever you should know, such as rows that were skipped.
    """

    kind: Kind
    found: bool
    reason: str = ""
    pairs: np.ndarray = field(repr=False)
    scores: np.ndarray = field(repr=False)
    points_a: np.ndarray = field(repr=False)
    points_b: np.ndarray = field(repr=False)
    transform: np.ndarray | None = field(default=None, repr=False)
    model: str | None = None
    aligned: np.ndarray | None = field(default=None, repr=False)
    metrics: dict[str, float] = field(default_factory=dict)
    solution: Solution | None = field(default=None, repr=False)
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    notices: tuple[str, ...] = ()
    stages: dict[str, Stage] = field(default_factory=dict, repr=False)
    evidence: tuple[Evidence, ...] = field(default=(), repr=False)
    alternatives: tuple[Match, ...] = field(default=(), repr=False)
    fundamental: np.ndarray | None = field(default=None, repr=False)
    strategy: str = ""
    _sides: tuple[Side, Side] = field(repr=False)
    _inside: TracedRun | None = field(default=None, repr=False)
    _rank: int = field(default=0, repr=False)
    # A dense map or a deformation, from a to b and from b to a, in the inputs' own units.
    _warps: tuple[Warp, Warp] | None = field(default=None, repr=False)
    _resamplers: Memo = field(default_factory=Memo, init=False, repr=False)

    @property
    def labels(self) -> list[tuple[Hashable, Hashable]]:
        """The pairs in the user's own terms: node labels for graphs, and indices otherwise."""
        a, b = (side.labels for side in self._sides)
        return [(a[i], b[j]) if a and b else (i, j) for i, j in self.pairs.tolist()]

    def transfer(self, points: Any, inverse: bool = False) -> np.ndarray:
        """Map (k, d) positions in a to b, or with `inverse` from b to a.

        It goes by the dense map or the cloud's deformation, else by `transform`, and else by the nearest
        pairs. A position that the result does not cover becomes NaN.
        """
        points = transfer.validate_points(points, self.points_a.shape[1])
        forward, backward = get_warps(self)
        return backward(points) if inverse else forward(points)

    def warp(
        self, image: Any, inverse: bool = False, interpolation: str = "linear", fill: Any = 0
    ) -> np.ndarray:
        """Lay an array that is on picture a's grid onto picture b's, keeping its type and channels.

        Args:
            image: (h, w) or (h, w, c), of a's upright size: the picture, other channels of it, or a mask.
            inverse: whether to go from b's grid to a's.
            interpolation: "linear" or "cubic", which first blur what is reduced so that it does not alias,
                or "nearest", which makes no new values and so suits labels.
            fill: the value where nothing lands, or one for each channel.

        Raises:
            InputError: if this is not a match of pictures, or the array is of another size.
        """
        transfer.check_interpolation(interpolation)
        image = transfer.validate_image(image)
        fill = transfer.validate_fill(fill, image)
        return get_resampler(self, image.shape[1::-1], inverse).resample(image, interpolation, fill)

    def figure(self) -> Figure:
        """Plot the two inputs and their matches, as a Plotly figure."""
        from pfp._plots.notebook import plot_result  # late, so that `import pfp` does not load Plotly

        return plot_result(self)

    def _repr_html_(self) -> str:
        """Show the result in a notebook."""
        from pfp._plots.notebook import render_html

        return render_html(self)


# The rest of Match's interface, for this package only: as attributes these would be released for ever.


def get_sides(match: Match) -> tuple[Side, Side]:
    return match._sides


def attach_georeferences(match: Match, *georeferences: dict[str, dict[str, Any]] | None) -> Match:
    """Record where each of the two inputs lies on the Earth, for the files that are laid onto it."""
    a, b = (replace(side, georeference=own) for side, own in zip(match._sides, georeferences, strict=True))
    return replace(match, _sides=(a, b))


def get_warps(match: Match) -> tuple[Warp, Warp]:
    """Return the maps from a to b and from b to a: the result's own, else its matrix's, else its pairs'."""
    return match._warps or transfer.build_warps(match.transform, match.points_a, match.points_b)


def get_resampler(match: Match, size: tuple[int, ...], inverse: bool) -> Resampler:
    """Return what lays a picture of this width and height onto b, or with `inverse` onto a.

    Raises `InputError` unless the match has a map for such pictures.
    """
    from pfp._geometry.resampling import Resampler  # late, as it loads OpenCV

    require_map(match)
    source, target = match._sides[::-1] if inverse else match._sides
    if (full_source := source.size) is None or (full_target := target.size) is None:
        raise InputError("this result is of two clouds, so it moves points and not pictures")
    if size != full_source:
        hint = ""
        if size == full_target:
            hint = (
                f"; it has the size of {target.name}, so {'leave out' if inverse else 'ask for'} the inverse"
            )
        raise InputError(
            f"the picture is {size[0]:,} x {size[1]:,} pixels, and the result maps those of {source.name}, "
            f"which is {full_source[0]:,} x {full_source[1]:,}{hint}"
        )
    backward = get_warps(match)[0 if inverse else 1]
    return match._resamplers.get(
        bool(inverse), lambda: Resampler.from_warp(backward, full_target, full_source)
    )


def require_map(match: Match) -> None:
    """Raise `InputError` unless the match maps positions."""
    if match.kind == "graph":
        raise InputError("this result is of two graphs, and graphs have no coordinates")
    if not match.found:
        raise InputError("no match was found, so this result has no map to apply")


def get_stored_warps(match: Match) -> tuple[Warp, Warp] | None:
    """Return the result's dense maps or deformation, or None if it has only a matrix or pairs."""
    return match._warps


def get_traced_run(match: Match) -> TracedRun | None:
    return match._inside


def get_rank(match: Match) -> int:
    """Return 0 for the best fit or a refusal, and n for alternative n, even once that has been selected."""
    return match._rank


def get_final_stage(match: Match) -> Stage:
    """Return the pairs that the match itself holds, verified or not."""
    return Stage(match.pairs, match.scores, match.points_a, match.points_b)


def is_checked(match: Match) -> bool:
    """Say whether verification followed the solver, whatever its verdict."""
    return "checked" in match.stages
