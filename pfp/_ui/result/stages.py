"""The three stages side by side, each a button that draws it."""

from __future__ import annotations

import streamlit as st

from pfp._api.run import KINDS
from pfp._api.stages import TITLES, Count, what_the_graphs_add
from pfp._matching.result import is_checked
from pfp._ui import state
from pfp._ui.result.shown import Shown

_LACKING = {
    "appearance": "nothing to compare",
    "solver": "did not run",
    "checked": "this preset has no check",
}


def _chosen(shown: Shown) -> str:
    stages, asked = shown.match.stages, state.value("stage")
    if asked == "unchecked" or (asked is None and state.value("candidates") == "1" and not shown.match.found):
        asked = "solver"  # as the first release's addresses have it
    usual = shown.selection.opens_on if shown.selection and shown.match.found else "checked"
    return next((name for name in (asked, usual, "checked") if name in stages), "solver")


def _draw(name: str) -> None:
    state.choose("stage", name)
    state.write_address()


def _figure(count: Count) -> int:
    return count.pairs if count.good is None else count.good


def _label(shown: Shown, name: str) -> str:
    if (count := shown.counts.get(name)) is None:
        lacking = "not in this file" if shown.selection is None and name == "appearance" else _LACKING[name]
        return f"*{TITLES[name]}* **–** {lacking}"
    if name == "checked" and not shown.match.found:
        words = "no reliable match"
    elif count.good is None or (name == "checked" and not shown.known):
        words = "matches" if name == "checked" else "pairs, unchecked"
    else:
        words = f"{'right' if shown.known else 'agree with the check'}, of {count.pairs:,}"
    change = _figure(count) - _figure(shown.before.counts.get(name, count))
    arrow = f" :green-badge[▲ {change:,}]" if change > 0 else f" :red-badge[▼ {-change:,}]" if change else ""
    return f"*{TITLES[name]}* **{_figure(count):,}** {words}{arrow}"


def cards(shown: Shown) -> str:
    """Gives the name of the stage to draw."""
    kind, chosen = KINDS[shown.match.kind], _chosen(shown)
    about = {
        "appearance": f"Each node alone, by {kind.appearance}: the best one-to-one choice by K, or λ = ∞.",
        "solver": "The same candidates, with the graphs: a pair gains when its neighbours match too.",
        "checked": "The result: what the check kept of the solver's pairs, and what it added.",
    }
    with st.container(key="stages"):
        for column, name in zip(st.columns(3), TITLES, strict=True):
            column.button(
                _label(shown, name),
                key=f"stage_{name}",
                on_click=_draw,
                args=(name,),
                type="primary" if name == chosen else "secondary",
                disabled=name not in shown.counts,
                width="stretch",
                help=about[name],
            )
    return chosen


def lesson(shown: Shown) -> str:
    """What the figures on the cards say."""
    if sentence := what_the_graphs_add(shown.counts, shown.known):
        return sentence
    if shown.judge is None and not is_checked(shown.match):
        return "With no check and no known answer, nothing says which of these pairs are right."
    return ""
