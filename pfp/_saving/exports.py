"""What else a result gives: a picture of it, the first input aligned onto the second, and the matrix."""

from __future__ import annotations

import numpy as np

from pfp._api.stages import verdicts_of
from pfp._core.errors import InputError
from pfp._core.inputs import Cloud, Image, Input
from pfp._examples.example import Judge
from pfp._formats.output import cloud_bytes
from pfp._matching.result import Match
from pfp._plots.matrix_text import format_matrix

Inputs = tuple[Input, Input] | None  # a result holds only reduced copies, so these give the full size


def encode_figure(
    match: Match,
    *,
    stage: str = "checked",
    share: int = 100,
    judge: Judge | None = None,
    as_colours: bool = False,
    turn: bool = True,
) -> bytes:
    """Draw the most confident `share` per cent of a stage's pairs as a PNG.

    The lines are coloured by `judge`, or else by confidence. With `as_colours`, partners share a colour and
    there are no lines. `turn` rotates cloud b to face the way a does.
    """
    from pfp._plots import correspondences  # late: `import pfp` must not load Plotly
    from pfp._plots.kinds import scene_of
    from pfp._plots.scene import Framing
    from pfp._plots.still import png_bytes, rastered

    pairs = correspondences.stage_named(match, stage)
    scene = scene_of(match, pairs, Framing(width=1000, tallest=700, flat=True, quiet=as_colours, turn=turn))
    rows = correspondences.shown_at(scene, pairs, share, as_colours)
    if as_colours:
        traces = correspondences.shared_colours(match, scene, pairs, rows)
    else:
        traces = correspondences.lines(match, scene, pairs, rows, verdicts_of(match, pairs, judge))
    return png_bytes(rastered(scene, traces))


def matrix_text(match: Match) -> bytes:
    if match.transform is None:
        instead = ", but there is a fundamental matrix" * (match.fundamental is not None)
        raise InputError(f"there is no matrix to write: {_why_none(match)}{instead}")
    return rows_text(match.transform)


def fundamental_text(match: Match) -> bytes:
    if match.fundamental is None:
        why = _why_none(match) if match.kind == "image" else "only photographs have one"
        raise InputError(f"there is no fundamental matrix to write: {why}")
    return rows_text(match.fundamental)


def rows_text(matrix: np.ndarray) -> bytes:
    """Write a matrix as CloudCompare, MeshLab and `numpy.loadtxt` read it."""
    return format_matrix(matrix).encode()


def aligned_input(match: Match, inputs: Inputs) -> bytes:
    """A PNG for photographs. For clouds a PLY, with each point's distance from the second cloud."""
    if match.aligned is not None:
        from pfp._clouds.distances import distances_to

        if inputs and isinstance(inputs[1], Cloud):
            faces = inputs[0].faces if isinstance(inputs[0], Cloud) and match.model == "articulated" else None
            return cloud_bytes(match.aligned, distances_to(match.aligned, inputs[1]), faces)
        return cloud_bytes(match.aligned)
    if match.kind != "image" or not match.found:
        raise InputError(f"there is nothing aligned to write: {_why_none(match)}")
    import PIL.Image

    from pfp._plots.overlays import aligned, pictures_of
    from pfp._plots.still import png_bytes

    originals = [PIL.Image.fromarray(one.pixels) for one in inputs or () if isinstance(one, Image)]
    a, b = originals or pictures_of(match)
    return png_bytes(aligned(match, a, b.size))


def _why_none(match: Match) -> str:
    if not match.found:
        return "no match was found"
    if match.kind == "graph":
        return "graphs have no coordinates"
    return f"the {match.model} model has none" if match.model else "this preset fits no model"
