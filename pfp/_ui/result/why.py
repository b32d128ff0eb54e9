"""Why this pair? Its two ends enlarged, the other candidates, and what each term gave them."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import plotly.graph_objects as go

from pfp._matching.result import Match, TracedRun, build_stage, get_sides, get_traced_run
from pfp._plots.inspection import draw_explanation, draw_graphs, plot_candidates
from pfp._plots.kinds import plot_close_up
from pfp._plots.kinds.images import crop_patch
from pfp._plots.marks import draw_epipolar_line
from pfp._plots.scene import Framing, Scene
from pfp._plots.style import escape_text
from pfp._plots.viewer_payload import list_stages
from pfp._studies.inspection import Explanation, explain_pair, is_complete, map_partners
from pfp._ui import state
from pfp._ui.controls import Range, Scope, declare

WHY = declare("why", Scope.SELECTION)
_NO_CANDIDATES = "Nothing on the other side looked enough like this node to be a candidate."


def _explain_choice(inside: TracedRun, case: Explanation) -> str:
    """Say in words why a node got its partner: by appearance, or by its neighbours' support."""
    if case.partner is None:
        return "At this stage the node has no partner. These were its candidates."
    if case.partner not in case.candidates:
        return "The check added this pair: it was not among the solver's candidates, shown here."
    own = case.candidates.tolist().index(case.partner)
    count = len(case.supporters)
    if case.appearance[own] < case.appearance.max():
        looks = "Another candidate looks more alike"
    else:
        looks = "No other candidate looks more alike" if case.appearance.any() else "Appearance has no say"
    if is_complete(inside):
        return f"{looks}. Its distances to {count:,} other pairs are the same on both sides."
    neighbours = {0: "No neighbouring pair supports", 1: "One neighbouring pair supports"}
    return f"{looks}. {neighbours.get(count, f'{count:,} neighbouring pairs support')} it."


def build_content(match: Match, scene: Scene, stage_name: str, view: str) -> dict[str, Any] | None:
    """Build what the viewer draws over the figure and beside it, if the address names a node."""
    inside = get_traced_run(match)
    if inside is None or view == "play":
        return None
    if (node := state.read(WHY.narrow(Range(0, len(inside.a.ids) - 1), None))) is None:
        return None
    stage = list_stages(match)[stage_name]
    partners = map_partners(inside, stage)
    case = explain_pair(inside, node, int(partners[0][node]) if partners[0][node] >= 0 else None)
    over = draw_explanation(scene, inside, case) + draw_epipolar_line(scene, match, inside.a.points[node])
    parts: dict[str, Any] = {"over": over, "sentence": _NO_CANDIDATES}
    if view == "graphs" and match.kind != "graph":
        parts |= {"over": [], "graphs": draw_graphs(scene, inside, partners, node)}
    if len(case.candidates) or case.partner is not None:
        partner = case.candidates[0] if case.partner is None else case.partner
        pair = build_stage(np.array([[case.node, partner]]), np.ones(1), inside.a, inside.b)
        framing = Framing(width=280, small=True, quiet=True, turn=scene.framing.turn)
        parts["close_up"] = plot_close_up(match, stage, pair, framing)
    if len(case.candidates):
        parts |= {
            "sentence": _explain_choice(inside, case),
            "candidates": _plot_candidates(match, inside, case),
        }
    return parts


def _plot_candidates(match: Match, inside: TracedRun, case: Explanation) -> go.Figure:
    b = get_sides(match)[1]
    numbers = itertools.count(1)
    names = ["chosen " if node == case.partner else f"other {next(numbers)} " for node in case.candidates]
    if b.labels:
        labels = [escape_text(str(b.labels[node])[:12]) for node in inside.b.ids[case.candidates]]
        names = [f"{name}<br>{label}" for name, label in zip(names, labels, strict=True)]
    patches = [crop_patch(b, point, 64) for point in inside.b.points[case.candidates]] if b.picture else []
    return plot_candidates(case, names, patches)
