"""Why this pair? Its two ends enlarged, its rivals, and what each term gave them."""

from __future__ import annotations

import itertools

import numpy as np
import streamlit as st

from pfp._matching.result import Inside, Match, Stage, sides_of, stage_of
from pfp._plots.inside import rivals_chart
from pfp._plots.kinds import close_up
from pfp._plots.kinds.images import patch
from pfp._plots.scene import Framing
from pfp._plots.style import literal
from pfp._studies.inspection import Case, joins_all
from pfp._ui import state
from pfp._ui.views import chart


def _close() -> None:
    state.choose("why", None)
    state.write_address()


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


def show(match: Match, inside: Inside, stage: Stage, case: Case, turn: bool) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="why_title"):
        st.markdown("**Why this pair?**", width="stretch")
        st.button(
            "", icon=":material/close:", key="close_why", on_click=_close, type="tertiary", help="Close"
        )
    if len(case.rivals) or case.partner is not None:
        partner = case.rivals[0] if case.partner is None else case.partner
        pair = stage_of(np.array([[case.node, partner]]), np.ones(1), inside.a, inside.b)
        chart(
            close_up(match, stage, pair, Framing(width=280, small=True, quiet=True, turn=turn)),
            "close_up",
            still=True,
        )
    if not len(case.rivals):
        st.caption("Nothing on the other side looked enough like this node to be a candidate.")
        return
    st.caption(_verdict(inside, case))
    b = sides_of(match)[1]
    numbers = itertools.count(1)
    names = ["chosen " if rival == case.partner else f"rival {next(numbers)} " for rival in case.rivals]
    if b.labels:
        labels = [literal(str(b.labels[node])[:12]) for node in inside.b.ids[case.rivals]]
        names = [f"{name}<br>{label}" for name, label in zip(names, labels, strict=True)]
    patches = [patch(b, point, 64) for point in inside.b.points[case.rivals]] if b.picture else []
    chart(rivals_chart(case, names, patches), "rivals", toolbar=False)
