"""All that the browser needs to draw any stage of a result, at any share and in any view, by itself."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pfp._matching.result import Match, Stage, final_stage, inside_of, sides_of
from pfp._plots import correspondences as drawing
from pfp._plots import inside as opened
from pfp._plots.correspondences import SHARES, count_at
from pfp._plots.kinds import scene_of
from pfp._plots.scene import Framing, Scene
from pfp._plots.style import BLUE, ORANGE, by_position
from pfp._studies.inspection import partners_in

_SHADES = [("agrees with the answer", BLUE), ("contradicts it", ORANGE), ("not compared", "#333")]


def stages_of(match: Match) -> dict[str, Stage]:
    """A result from an old file may lack them."""
    return match.stages or {"solver": final_stage(match)}


def is_shaded(match: Match) -> bool:
    return any(side.agreement is not None for side in sides_of(match))


def backdrop(scene: Scene) -> dict[str, Any]:
    return {"traces": scene.traces, "layout": scene.layout, "height": scene.height}


def _backdrops(match: Match, stage: Stage, scene: Scene) -> dict[str, Any]:
    framings = {
        "quiet": replace(scene.framing, quiet=True),
        "small": replace(scene.framing, width=250, tallest=112, small=True),
    } | ({"shaded": replace(scene.framing, shaded=True)} if is_shaded(match) else {})
    others = {name: backdrop(scene_of(match, stage, framing)) for name, framing in framings.items()}
    return {"plain": backdrop(scene), **others}


def _pairs(
    match: Match, scene: Scene, stage: Stage, verdicts: np.ndarray | None, words: tuple[str, str, str]
) -> dict[str, Any]:
    """The pairs that can be drawn, most confident first. A share is the first so many of them."""
    lined, dotted = (drawing.shown_at(scene, stage, 100, as_dots) for as_dots in (False, True))
    rows, (starts, ends) = np.union1d(lined, dotted), scene.ends(stage)

    def groups(judged: np.ndarray | None) -> list[tuple[str, str, np.ndarray]]:
        masks = drawing.groups(stage.scores[lined], None if judged is None else judged[lined], words)
        return [(name, colour, np.searchsorted(rows, lined[mask])) for name, colour, mask in masks]

    def share(percent: int) -> dict[str, Any]:
        count = count_at(percent, len(stage.scores))
        lines, dots = (int(np.searchsorted(drawn, count)) for drawn in (lined, dotted))
        return {
            "pairs": f"{count:,} pairs",
            "count": np.searchsorted(rows, count),
            "ink": [drawing.ink_in(scene, lines), drawing.ink(lines, small=True)],
            "dot": drawing.dot_in(scene, dots),
        }

    surfaces = scene.surfaces(starts[rows], ends[rows]) if scene.surfaces and len(rows) else None
    return {
        "starts": list(starts[rows].T),
        "ends": list(ends[rows].T),
        "hovers": drawing.hovers(match, stage, rows),
        "truth": None if verdicts is None else groups(verdicts),
        "confidence": groups(None),
        "dotted": np.searchsorted(rows, dotted),
        "colours": by_position(starts[rows], starts[rows]) if len(rows) else [],
        "surfaces": surfaces,
        "shares": {percent: share(percent) for percent in SHARES},
        "notes": {
            view: drawing.sampling_note(scene, stage, view == "colours") for view in ("lines", "colours")
        },
    }


def sheets(
    match: Match, framing: Framing, judge: Callable[[str], np.ndarray | None], words: tuple[str, str, str]
) -> dict[str, Any]:
    """`judge` gives the verdicts on the stage of a name, or None where they would say nothing."""
    stages: dict[str, Any] = {}
    backdrops: list[dict[str, Any]] = []
    for name, stage in stages_of(match).items():
        if not backdrops or match.kind == "graph":  # whose edges are coloured by the stage
            scene = scene_of(match, stage, framing)
            backdrops.append(_backdrops(match, stage, scene))
        stages[name] = _pairs(match, scene, stage, judge(name), words) | {"backdrop": len(backdrops) - 1}
    return {"stages": stages, "backdrops": backdrops, "aspect": scene.aspect, "shades": _SHADES}


def graph_sheets(match: Match, framing: Framing) -> dict[str, Any]:
    """For each stage, the solver's graphs and words to go with them. A network's are in its backdrop."""
    inside, stages = inside_of(match), stages_of(match)
    if inside is None or match.kind == "graph":
        return {name: ([], "") for name in stages}
    scene = scene_of(match, final_stage(match), framing)
    return {
        name: opened.graphs(scene, inside, partners_in(inside, stage), None) for name, stage in stages.items()
    }
