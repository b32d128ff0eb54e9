"""Why this pair? Its two ends enlarged, its rivals, and what each term gave them."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import plotly.graph_objects as go

from pfp._matching.result import Inside, Match, inside_of, sides_of, stage_of
from pfp._plots.inside import graphs, rivals_chart, spotlight
from pfp._plots.kinds import close_up
from pfp._plots.kinds.images import patch
from pfp._plots.marks import epipolar_line
from pfp._plots.scene import Framing, Scene
from pfp._plots.sheets import stages_of
from pfp._plots.style import literal
from pfp._studies.inspection import Case, case_for, joins_all, partners_in
from pfp._ui import state
from pfp._ui.controls import Range, Scope, declare

WHY = declare("why", Scope.SELECTION)
_NO_CANDIDATES = "Nothing on the other side looked enough like this node to be a candidate."


def _verdict(inside: Inside, case: Case) -> str:
    if case.partner is None:
        return "At this stage the node has no partner. These were its candidates."
    if case.partner not in case.rivals:
        return "The check added this pair: it was not among the solver's candidates, shown here."
    own, count = case.rivals.tolist().index(case.partner), len(case.supporters)
    if case.appearance[own] < case.appearance.max():
        looks = "A rival looks more alike"
    else:
        looks = "No rival here looks more alike" if case.appearance.any() else "Appearance has no say"
    if joins_all(inside):
        return f"{looks}. Its distances to {count:,} other pairs are the same on both sides."
    neighbours = {0: "No neighbouring pair supports", 1: "One neighbouring pair supports"}
    return f"{looks}. {neighbours.get(count, f'{count:,} neighbouring pairs support')} it."


def content(match: Match, scene: Scene, stage_name: str, view: str) -> dict[str, Any] | None:
    """For the viewer: what to draw over the figure and beside it, if the address names a node."""
    inside = inside_of(match)
    if inside is None or view == "play":
        return None
    if (node := state.read(WHY.narrow(Range(0, len(inside.a.ids) - 1), None))) is None:
        return None
    stage = stages_of(match)[stage_name]
    partners = partners_in(inside, stage)
    case = case_for(inside, node, int(partners[0][node]) if partners[0][node] >= 0 else None)
    over = spotlight(scene, inside, case) + epipolar_line(scene, match, inside.a.points[node])
    parts: dict[str, Any] = {"over": over, "sentence": _NO_CANDIDATES}
    if view == "graphs" and match.kind != "graph":
        parts |= {"over": [], "graphs": graphs(scene, inside, partners, node)}
    if len(case.rivals) or case.partner is not None:
        partner = case.rivals[0] if case.partner is None else case.partner
        pair = stage_of(np.array([[case.node, partner]]), np.ones(1), inside.a, inside.b)
        framing = Framing(width=280, small=True, quiet=True, turn=scene.framing.turn)
        parts["close_up"] = close_up(match, stage, pair, framing)
    if len(case.rivals):
        parts |= {"sentence": _verdict(inside, case), "rivals": _rivals(match, inside, case)}
    return parts


def _rivals(match: Match, inside: Inside, case: Case) -> go.Figure:
    b = sides_of(match)[1]
    numbers = itertools.count(1)
    names = ["chosen " if rival == case.partner else f"rival {next(numbers)} " for rival in case.rivals]
    if b.labels:
        labels = [literal(str(b.labels[node])[:12]) for node in inside.b.ids[case.rivals]]
        names = [f"{name}<br>{label}" for name, label in zip(names, labels, strict=True)]
    patches = [patch(b, point, 64) for point in inside.b.points[case.rivals]] if b.picture else []
    return rivals_chart(case, names, patches)
