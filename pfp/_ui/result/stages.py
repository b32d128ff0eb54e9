"""The three stages side by side, each a button that draws it."""

from __future__ import annotations

from typing import Any

from pfp._api.run import KINDS
from pfp._api.stages import TITLES, Count, describe_graph_gain
from pfp._matching.result import is_checked
from pfp._plots.viewer_payload import list_stages
from pfp._ui.controls import OneOf, Scope, declare, parse_switch
from pfp._ui.result.shown import Shown
from pfp._ui.session import Session

_LACKING = {
    "appearance": "nothing to compare",
    "solver": "did not run",
    "checked": "this preset has no check",
}
STAGE = declare("stage", Scope.FOCUS, OneOf((*TITLES, "unchecked", "keypoints")), None)
_CANDIDATES = declare("candidates", Scope.VIEW, parse_switch, False)


def read_stage(shown: Shown, session: Session) -> str:
    """Read the name of the stage to draw."""
    stages, asked = list_stages(shown.match), session.read(STAGE)
    if asked == "unchecked" or (asked is None and session.read(_CANDIDATES) and not shown.match.found):
        asked = "solver"  # as the first release's addresses have it
    usual = shown.input_pair.opens_on if shown.input_pair and shown.match.found else "checked"
    return next(name for name in (asked, usual, "checked", "solver", *stages) if name in stages)


def _get_figure(count: Count) -> int:
    return count.pairs if count.good is None else count.good


def _build_card(shown: Shown, name: str) -> dict[str, Any]:
    """Build what the viewer shows on one stage's card."""
    if (count := shown.counts.get(name)) is None:
        saved = shown.input_pair is None and name == "appearance"
        return {"figure": "–", "words": "not in this file" if saved else _LACKING[name], "lacking": True}
    if name == "checked" and not shown.match.found:
        words = "matches"
    elif count.good is None or (name == "checked" and not shown.known):
        words = "matches" if name == "checked" else "unchecked"
    else:
        words = f"right, of {count.pairs:,}" if shown.known else "confirmed"
    doubtful = name != "checked" and not shown.match.found and count.pairs
    return {
        "figure": f"{_get_figure(count):,}",
        "words": words,
        "change": _get_figure(count) - _get_figure(shown.before.counts.get(name, count)),
        "warning": "Unchecked candidates, not matches. Some or all are wrong." if doubtful else "",
    }


def build_cards(shown: Shown) -> dict[str, dict[str, Any]]:
    """Build each stage's button: its title, its figure, what that counts, and a tooltip."""
    looks = KINDS[shown.match.kind].appearance
    about = {
        "appearance": f"Each node alone, by {looks}: the best one-to-one choice by K, or λ = ∞.",
        "solver": "The same candidates, with the graphs: a pair gains when its neighbours match too.",
        "checked": "The result: what the check kept of the solver's pairs, and what it added.",
    }
    for name, count in shown.counts.items():
        if name != "checked" and count.good is not None and not shown.known:
            about[name] += f" Of its {count.pairs:,} pairs, {count.good:,} agree with the checked result."
    return {
        name: {"title": title, "about": about[name]} | _build_card(shown, name)
        for name, title in TITLES.items()
    }


def describe_lesson(shown: Shown) -> str:
    """Say what the figures on the cards show."""
    if sentence := describe_graph_gain(shown.counts, shown.known):
        # To someone who dropped two networks, "the graphs" would be their files.
        return sentence.replace("the graphs", "the edges") if shown.match.kind == "graph" else sentence
    if shown.judge is None and not is_checked(shown.match):
        return "With no check and no known answer, nothing says which of these pairs are right."
    return ""
