"""Above the figure: the verdict, what it rests on, what to try next, and the other answers."""

from __future__ import annotations

import html
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from pfp._api.run import KINDS
from pfp._api.summary import describe_check, describe_evidence
from pfp._matching.criteria import Evidence
from pfp._matching.decision import select_alternative
from pfp._matching.kind import NextStep
from pfp._matching.result import Match, get_rank, get_sides
from pfp._plots.correspondences import draw_thumbnail
from pfp._ui import state
from pfp._ui.controls import CONTROLS, OneOf, Scope, declare
from pfp._ui.messages import say
from pfp._ui.result import click_tools
from pfp._ui.result.shown import Shown, derive
from pfp._ui.views import no_match

_TOOLS = {"seeds": "pin", "regions": "box"}  # what supplies each option with the pointer
_ALTERNATIVE = declare("alternative", Scope.SELECTION, resets=("why", "probe"))


def _list_results(match: Match) -> dict[int, Match]:
    """List a result and its alternatives by rank. A saved result may itself be an alternative."""
    return dict(sorted({get_rank(one): one for one in (match, *match.alternatives)}.items()))


def _read_rank(match: Match) -> int:
    return state.read(_ALTERNATIVE.narrow(OneOf(list(_list_results(match))), get_rank(match)))


def answer_of(match: Match) -> Match:
    """Return the match itself, or the alternative that is selected."""
    if (rank := _read_rank(match)) == get_rank(match):
        return match
    number = [get_rank(other) for other in match.alternatives].index(rank) + 1
    return derive(match, ("alternative", number), lambda: select_alternative(match, number))


def _row(row: Evidence) -> str:
    mark = '<b class="holds">✓</b>' if row.holds else '<b class="fails">✗</b>'
    return f"{mark} {html.escape(describe_evidence(replace(row, text=row.text.rstrip('.'))))}"


def _evidence(match: Match) -> str:
    """The row that matters most, and the others one click away."""
    first, *rest = map(_row, sorted(match.evidence, key=lambda row: row.holds))
    if not rest:
        return f'<div class="evidence">{first}</div>'
    more = f"<u>{len(rest)} more check{'s' * (len(rest) > 1)}</u>"
    others = "".join(f"<div>{row}</div>" for row in rest)
    return f'<details class="evidence"><summary>{first} · {more}</summary>{others}</details>'


def _next_step(shown: Shown, step: NextStep) -> None:
    button = partial(st.button, step.label, key=f"next_{step.setting}_{step.value}", on_click=state.choose)
    if step.value is not None:
        name = KINDS[shown.match.kind].noun if step.setting == "nodes" else step.setting
        button(args=(CONTROLS[name], step.value))
    elif (tool := _TOOLS.get(step.setting)) in click_tools.list_tools(shown):
        button(args=(click_tools.TOOL, tool))
    else:
        st.caption(f"{step.label}, under **More files** or in the sidebar.", width="content")


def _alternatives(match: Match) -> None:
    answers = _list_results(match)
    if not match.found:
        del answers[0]
    with st.container(horizontal=True, key="alternatives", gap="xsmall"):
        for number, answer in answers.items():
            is_chosen = number == _read_rank(match)
            with st.container(key=f"answer_{number}", border=True):
                st.image(derive(answer, "picture", partial(draw_thumbnail, answer)), width="stretch")
                st.button(
                    f"Alternative {number}" if number else "The best fit",
                    on_click=state.choose,
                    args=(_ALTERNATIVE, None if is_chosen or number == get_rank(match) else number),
                    type="primary" if is_chosen else "secondary",
                    width="stretch",
                )
                if answer.evidence:
                    st.html(_evidence(answer))


def show(shown: Shown, whole: Match, status: Any, description: str) -> None:
    """`whole` is the result as it came, of which `shown` may hold an alternative."""
    match = shown.match
    if match.found:
        names = " ↔ ".join(side.name for side in get_sides(match))
        status.text(description or f"{names}. {describe_check(match)}")
    else:
        no_match(match, status)
    with st.container(key="verdict"):
        if match.evidence:
            st.html(_evidence(match))
        for notice in match.notices:
            say(st.info, notice)
        if shown.input_pair and not match.found and (steps := KINDS[match.kind].next_steps(match)):
            with st.container(horizontal=True, key="next_steps", gap="xsmall", vertical_alignment="center"):
                for step in steps:
                    _next_step(shown, step)
        if whole.alternatives:
            _alternatives(whole)
