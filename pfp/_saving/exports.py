"""A match's exports: its table, its figure, its matrices, and the first input aligned onto the second."""

from __future__ import annotations

import numpy as np

from pfp._api.stages import judge_pairs
from pfp._core.errors import InputError
from pfp._core.inputs import Input
from pfp._examples.example import Judge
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
    from pfp._plots.kinds import build_scene
    from pfp._plots.scene import Framing
    from pfp._plots.static import encode_png, render_bitmap

    pairs = correspondences.get_stage(match, stage)
    scene = build_scene(
        match, pairs, Framing(width=1000, tallest=700, flat=True, quiet=as_colours, turn=turn)
    )
    rows = correspondences.select_rows(scene, pairs, share, as_colours)
    if as_colours:
        traces = correspondences.draw_colour_transfer(match, scene, pairs, rows)
    else:
        traces = correspondences.draw_lines(match, scene, pairs, rows, judge_pairs(match, pairs, judge))
    return encode_png(render_bitmap(scene, traces))


def encode_transform(match: Match) -> bytes:
    """Write the matrix that maps a onto b, or raise `InputError` saying why there is none."""
    if match.transform is None:
        instead = ", but there is a fundamental matrix" if match.fundamental is not None else ""
        raise InputError(f"there is no matrix to write: {_explain_absence(match)}{instead}")
    return encode_matrix(match.transform)


def encode_fundamental(match: Match) -> bytes:
    """Write the fundamental matrix, or raise `InputError` saying why there is none."""
    if match.fundamental is None:
        why = _explain_absence(match) if match.kind == "image" else "only photographs have one"
        raise InputError(f"there is no fundamental matrix to write: {why}")
    return encode_matrix(match.fundamental)


def encode_matrix(matrix: np.ndarray) -> bytes:
    """Write a matrix as CloudCompare, MeshLab and `numpy.loadtxt` read it."""
    return format_matrix(matrix).encode()


def encode_aligned(match: Match, inputs: Inputs) -> bytes:
    """Write the first input, as it was matched, aligned onto the second: a PNG, or a PLY with distances."""
    from pfp._applying import api  # late: saving a result needs none of the writers

    if match.kind == "graph" or not match.found:
        raise InputError(f"there is nothing aligned to write: {_explain_absence(match)}")
    a, b = inputs or (None, None)
    return api.encode_aligned(match, a, "", b)[0]


def _explain_absence(match: Match) -> str:
    if not match.found:
        return "no match was found"
    if match.kind == "graph":
        return "graphs have no coordinates"
    return f"the {match.model} model has none" if match.model else "this preset fits no model"
