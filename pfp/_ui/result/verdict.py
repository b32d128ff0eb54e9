"""Above the figure: the verdict, what it rests on, what to try next, and the other answers."""

from __future__ import annotations

import html
from functools import partial
from typing import Any

import streamlit as st

from pfp._api.run import KINDS
from pfp._api.summary import check_summary
from pfp._matching.criteria import Evidence
from pfp._matching.decision import select_alternative
from pfp._matching.kind import NextStep
from pfp._matching.result import Match, sides_of
from pfp._plots.answers import answer_picture
from pfp._ui import state
from pfp._ui.messages import say
from pfp._ui.result import steering
from pfp._ui.result.shown import Shown, derived
from pfp._ui.views import no_match

_TOOLS = {"seeds": "pin", "regions": "box"}  # what supplies each option with the pointer


def _number(match: Match) -> int:
    return state.index("alternative", len(match.alternatives) + 1) or 0


def answer_of(match: Match) -> Match:
    """The match itself, or the alternative that the address names."""
    number = _number(match)
    return (
        derived(match, ("alternative", number), lambda: select_alternative(match, number))
        if number
        else match
    )


def _row(row: Evidence) -> str:
    mark = '<b class="holds">✓</b>' if row.holds else '<b class="fails">✗</b>'
    return f"{mark} {html.escape(row.text.rstrip('.'))}"


def _evidence(match: Match) -> str:
    """The row that matters most, and the others one click away."""
    first, *rest = map(_row, sorted(match.evidence, key=lambda row: row.holds))
    if not rest:
        return f'<div class="evidence">{first}</div>'
    more = f"<u>{len(rest)} more check{'s' * (len(rest) > 1)}</u>"
    others = "".join(f"<div>{row}</div>" for row in rest)
    return f'<details class="evidence"><summary>{first} · {more}</summary>{others}</details>'


def _choose(name: str, value: object) -> None:
    state.choose(name, value)
    state.choose("why", None)
    state.write_address()


def _next_step(shown: Shown, step: NextStep) -> None:
    button = partial(st.button, step.label, key=f"next_{step.setting}_{step.value}", on_click=_choose)
    if step.value is not None:
        name = KINDS[shown.match.kind].noun if step.setting == "nodes" else step.setting
        button(args=(name, step.value))
    elif (tool := _TOOLS.get(step.setting)) in steering.tools_for(shown):
        button(args=("tool", tool))
    else:
        st.caption(f"{step.label}, under **More files** or in the sidebar.", width="content")


def _alternatives(match: Match) -> None:
    answers = dict(enumerate([match, *match.alternatives]))
    if not match.found:
        del answers[0]
    with st.container(horizontal=True, key="alternatives", gap="xsmall"):
        for number, answer in answers.items():
            is_chosen = number == _number(match)
            with st.container(key=f"answer_{number}", border=True):
                st.image(derived(answer, "picture", partial(answer_picture, answer)), width="stretch")
                st.button(
                    f"Alternative {number}" if number else "The best fit",
                    on_click=_choose,
                    args=("alternative", None if is_chosen else number or None),
                    type="primary" if is_chosen else "secondary",
                    width="stretch",
                )
                if answer.evidence:
                    st.html(_evidence(answer))


def show(shown: Shown, whole: Match, status: Any, description: str) -> None:
    """`whole` is the result as it came, of which `shown` may hold an alternative."""
    match = shown.match
    if match.found:
        names = " ↔ ".join(side.name for side in sides_of(match))
        status.text(description or f"{names}. {check_summary(match)}")
    else:
        no_match(match, status)
    with st.container(key="verdict"):
        if match.evidence:
            st.html(_evidence(match))
        for notice in match.notices:
            say(st.info, notice)
        if shown.selection and not match.found and (steps := KINDS[match.kind].next_steps(match)):
            with st.container(horizontal=True, key="next_steps", gap="xsmall", vertical_alignment="center"):
                for step in steps:
                    _next_step(shown, step)
        if whole.alternatives:
            _alternatives(whole)
