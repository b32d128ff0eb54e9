"""Above the figure: the verdict, what it rests on, what to try next, and the other answers."""

from __future__ import annotations

import html
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from pfp._api.run import KINDS
from pfp._api.summary import describe_check, describe_evidence, describe_headline, describe_refusal
from pfp._matching.criteria import Evidence
from pfp._matching.decision import select_alternative
from pfp._matching.kind import NextStep
from pfp._matching.result import Match, get_rank, get_sides, is_checked
from pfp._plots.correspondences import draw_thumbnail
from pfp._plots.matrix_text import format_matrix
from pfp._ui import state
from pfp._ui.advice import reword_advice
from pfp._ui.controls import CONTROLS, OneOf, Scope, declare
from pfp._ui.messages import say
from pfp._ui.result import click_tools
from pfp._ui.result.shown import Shown, derive

_TOOLS = {"seeds": "pin", "regions": "box"}  # what supplies each option with the pointer
_ALTERNATIVE = declare("alternative", Scope.SELECTION, resets=("why", "probe"))


def _list_results(match: Match) -> dict[int, Match]:
    """List a result and its alternatives by rank. A saved result may itself be an alternative."""
    return dict(sorted({get_rank(one): one for one in (match, *match.alternatives)}.items()))


def _read_rank(match: Match) -> int:
    return state.read(_ALTERNATIVE.narrow(OneOf(list(_list_results(match))), get_rank(match)))


def select_answer(match: Match) -> Match:
    """Return the match itself, or the alternative that is selected."""
    if (rank := _read_rank(match)) == get_rank(match):
        return match
    number = [get_rank(other) for other in match.alternatives].index(rank) + 1
    return derive(match, ("alternative", number), lambda: select_alternative(match, number))


def _format_row(row: Evidence) -> str:
    mark = '<b class="holds">✓</b>' if row.holds else '<b class="fails">✗</b>'
    return f"{mark} {html.escape(describe_evidence(replace(row, text=row.text.rstrip('.'))))}"


def _list_rows(match: Match) -> list[str]:
    """Format the rows of evidence, those that fail first."""
    return [f"<div>{_format_row(row)}</div>" for row in sorted(match.evidence, key=lambda row: row.holds)]


def _format_disclosure(summary: str, parts: list[str], kind: str = "") -> str:
    return f'<details class="evidence {kind}"><summary>{summary}</summary>{"".join(parts)}</details>'


def _format_matrix(match: Match) -> str:
    """Format the transform, or else the fundamental matrix, as HTML."""
    if match.transform is not None:
        matrix = match.transform
        about = "This matrix maps the first onto the second, in homogeneous coordinates:"
    elif match.fundamental is not None:
        matrix = match.fundamental
        about = "The fundamental matrix F, with bᵀFa = 0 for every pair, in pixels:"
    else:
        return ""
    return f"<div>{about}</div><pre>{format_matrix(matrix, padded=True)}</pre>"


def _format_verdict(shown: Shown) -> str:
    """Format the verdict in one line, which opens to show all that it rests on."""
    match, parts = shown.match, _list_rows(shown.match)
    if match.found:
        parts = [f"<div>{html.escape(describe_check(match))}</div>", *parts, _format_matrix(match)]
    mark = (
        '<b class="fails">✗</b>' if not match.found else '<b class="holds">✓</b>' if is_checked(match) else ""
    )
    label = "<small>Example</small> " if shown.is_example else ""
    summary = f"{label}<strong>{mark} {describe_headline(match)}</strong> <u>Evidence</u>"
    return _format_disclosure(summary, parts, "headline")


def _merge_notices(match: Match) -> list[str]:
    """List the notices, with one for both files where each has the same."""
    a, b = (side.name for side in get_sides(match))
    notices = list(dict.fromkeys(match.notices))
    for notice in match.notices:
        text = notice.removeprefix(f"{a}: ")
        if a != b and notice in notices and text != notice and f"{b}: {text}" in notices:
            notices[notices.index(notice)] = f"{a} and {b}: {text}"
            notices.remove(f"{b}: {text}")
    return notices


def _draw_next_step(shown: Shown, step: NextStep, is_likeliest: bool) -> None:
    key = f"next_{step.setting}_{step.value}"
    button = partial(
        st.button, step.label, key=key, on_click=state.choose, type="primary" if is_likeliest else "secondary"
    )
    if step.value is not None:
        name = KINDS[shown.match.kind].noun if step.setting == "nodes" else step.setting
        button(args=(CONTROLS[name], step.value))
    elif (tool := _TOOLS.get(step.setting)) in click_tools.list_tools(shown):
        button(args=(click_tools.TOOL, tool))
    else:
        st.caption(f"{step.label}, under **More files** or in the sidebar.", width="content")


def _draw_alternatives(match: Match) -> None:
    """Draw a thumbnail of each alternative, with a button that makes it the result."""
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
                    st.html(_format_disclosure("<u>Evidence</u>", _list_rows(answer)))


def show(shown: Shown, whole: Match, status: Any) -> None:
    """Draw the verdict in `status`, and the rest in place. `shown` may hold an alternative of `whole`."""
    match = shown.match
    status.html(_format_verdict(shown))
    description = shown.input_pair.description if shown.input_pair else ""
    status.text(description or " ↔ ".join(side.name for side in get_sides(match)))
    with st.container(key="verdict"):
        if not match.found:
            reason = reword_advice(describe_refusal(match), match.kind)
            say(st.warning, reason[:1].upper() + reason[1:])
        for notice in _merge_notices(match):
            say(st.info, reword_advice(notice, match.kind))
        if shown.input_pair and not match.found and (steps := KINDS[match.kind].next_steps(match)):
            with st.container(horizontal=True, key="next_steps", gap="xsmall", vertical_alignment="center"):
                for step in steps:
                    _draw_next_step(shown, step, step is steps[0])
        if whole.alternatives:
            _draw_alternatives(whole)
