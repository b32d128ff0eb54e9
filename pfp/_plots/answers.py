"""A whole answer as a small picture, to set beside its rivals."""

from __future__ import annotations

from pfp._matching.result import Match, final_stage
from pfp._plots.correspondences import lines, shared_colours, shown_at
from pfp._plots.kinds import scene_of
from pfp._plots.scene import Framing
from pfp._plots.still import as_svg
from pfp._plots.style import spread

_MOST_LINES, _MOST_DOTS = 14, 600


def answer_picture(match: Match) -> str:
    """As SVG. The inputs lie alike in every answer's picture, so only the pairs differ."""
    stage = final_stage(match)
    scene = scene_of(match, stage, Framing(width=230, tallest=100, small=True, quiet=True, turn=False))
    rows = shown_at(scene, stage, 100, as_dots=True)
    colours = shared_colours(match, scene, stage, rows[spread(len(rows), _MOST_DOTS)])
    few = rows[spread(len(rows), _MOST_LINES)] if match.kind == "image" else rows[:0]
    return as_svg(scene, lines(match, scene, stage, few) + colours)
