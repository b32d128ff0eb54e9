"""What the browser is sent, so that it can draw any stage of a result, at any share and in any view."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pfp._formats.errors import format_count
from pfp._matching.result import Match, Stage, get_final_stage, get_sides, get_traced_run
from pfp._plots import correspondences, inspection
from pfp._plots.correspondences import SHARES, count_share
from pfp._plots.kinds import build_scene
from pfp._plots.scene import Framing, Scene
from pfp._plots.style import BLUE, ORANGE, colour_by_position
from pfp._studies.inspection import map_partners

_SHADES = [("agrees with the alignment", BLUE), ("contradicts it", ORANGE), ("not compared", "#333")]


def list_stages(match: Match) -> dict[str, Stage]:
    """Return a match's stages by name. For a file too old to have them, its pairs count as the solver's."""
    return match.stages or {"solver": get_final_stage(match)}


def has_agreement(match: Match) -> bool:
    """Say whether the match holds a map of photometric consistency."""
    return any(side.agreement is not None for side in get_sides(match))


def serialize_scene(scene: Scene) -> dict[str, Any]:
    """Return the inputs of a scene, with nothing drawn over them, as the viewer takes them."""
    return {"traces": scene.traces, "layout": scene.layout, "height": scene.height}


def _serialize_backdrops(match: Match, stage: Stage, scene: Scene) -> dict[str, Any]:
    framings = {
        "quiet": replace(scene.framing, quiet=True),
        "small": replace(scene.framing, width=250, tallest=112, small=True),
    } | ({"shaded": replace(scene.framing, shaded=True)} if has_agreement(match) else {})
    others = {name: serialize_scene(build_scene(match, stage, framing)) for name, framing in framings.items()}
    return {"plain": serialize_scene(scene), **others}


def _serialize_stage(
    match: Match, scene: Scene, stage: Stage, verdicts: np.ndarray | None, words: tuple[str, str, str]
) -> dict[str, Any]:
    """Serialise the pairs that can be drawn, most confident first. A share is the first so many of them."""
    lined, dotted = (correspondences.select_rows(scene, stage, 100, as_dots) for as_dots in (False, True))
    rows, (starts, ends) = np.union1d(lined, dotted), scene.place_pairs(stage)

    def group_rows(judged: np.ndarray | None) -> list[tuple[str, str, np.ndarray]]:
        masks = correspondences.group_lines(
            stage.scores[lined], None if judged is None else judged[lined], words
        )
        return [(name, colour, np.searchsorted(rows, lined[mask])) for name, colour, mask in masks]

    def describe_share(percent: int) -> dict[str, Any]:
        count = count_share(percent, len(stage.scores))
        lines, dots = (int(np.searchsorted(drawn, count)) for drawn in (lined, dotted))
        return {
            "pairs": format_count(count, "pair"),
            "count": np.searchsorted(rows, count),
            "ink": [
                correspondences.choose_scene_stroke(scene, lines),
                correspondences.choose_stroke(lines, small=True),
            ],
            "dot": correspondences.choose_dot_size(scene, dots),
        }

    surfaces = scene.surfaces(starts[rows], ends[rows]) if scene.surfaces and len(rows) else None
    return {
        "starts": list(starts[rows].T),
        "ends": list(ends[rows].T),
        "hovers": correspondences.describe_pairs(match, stage, rows),
        "truth": None if verdicts is None else group_rows(verdicts),
        "confidence": group_rows(None),
        "dotted": np.searchsorted(rows, dotted),
        "colours": colour_by_position(starts[rows], starts[rows]) if len(rows) else [],
        "surfaces": surfaces,
        "shares": {percent: describe_share(percent) for percent in SHARES},
        "notes": {
            view: correspondences.describe_sampling(scene, stage, view == "colours")
            for view in ("lines", "colours")
        },
    }


def build_payload(
    match: Match, framing: Framing, judge: Callable[[str], np.ndarray | None], words: tuple[str, str, str]
) -> dict[str, Any]:
    """Build the viewer's payload: every stage's pairs, and the backdrops that they are drawn on.

    `judge` gives the verdicts on the stage of a name, or None where they would say nothing.
    """
    stages: dict[str, Any] = {}
    backdrops: list[dict[str, Any]] = []
    for name, stage in list_stages(match).items():
        if not backdrops or match.kind == "graph":  # whose edges are coloured by the stage
            scene = build_scene(match, stage, framing)
            backdrops.append(_serialize_backdrops(match, stage, scene))
        stages[name] = _serialize_stage(match, scene, stage, judge(name), words) | {
            "backdrop": len(backdrops) - 1
        }
    return {"stages": stages, "backdrops": backdrops, "aspect": scene.aspect, "shades": _SHADES}


def build_graph_payload(match: Match, framing: Framing) -> dict[str, Any]:
    """Build each stage's traces of the solver's graphs, with a caption. A network's are in its backdrop."""
    inside, stages = get_traced_run(match), list_stages(match)
    if inside is None or match.kind == "graph":
        return {name: ([], "") for name in stages}
    scene = build_scene(match, get_final_stage(match), framing)
    return {
        name: inspection.draw_graphs(scene, inside, map_partners(inside, stage), None)
        for name, stage in stages.items()
    }
