"""From "what is a matching" to Algorithm 1, one step at a time."""

from __future__ import annotations

from typing import Any

import streamlit as st

from pfp._api.run import COMPILING
from pfp._solver.warm_up import warm_up
from pfp._ui import learn_algorithm, learn_board, learn_graphs, learn_limbs, learn_limits, state, widgets
from pfp._ui.controls import OneOf, Scope, declare
from pfp._ui.messages import say

_TITLES = {
    "matching": "What is a matching?",
    "iterations": "Watch it run",
    "projection": "Inside a projection",
    "rounding": "Rounding",
    "parameters": "What α and λ do",
    "theorem": "What the theorem promises",
    "failures": "Where it fails",
    "limbs": "When limbs move",
}
_WITH_OWN_INPUTS = {"failures": learn_limits.draw_failures, "limbs": learn_limbs.draw_limbs}

_NUMBERED = {name: f"{number} · {title}" for number, (name, title) in enumerate(_TITLES.items(), 1)}
_CHAPTER = declare(
    "chapter", Scope.VIEW, OneOf(_NUMBERED), "matching", resets=learn_algorithm.CHAPTER_CONTROLS
)


def _apply_event(event: dict[str, Any]) -> None:
    if "chapter" in event:
        if state.read(_CHAPTER) == "failures" and learn_limits.turn_case(event["direction"]):
            return
        state.choose(_CHAPTER, None if event["chapter"] == _CHAPTER.default else event["chapter"])
    elif "edit" in event:
        learn_graphs.edit_graph(event)
    else:
        learn_algorithm.apply_event(learn_graphs.read_choice().problem, event)


def render() -> None:
    """Draw the Learn page: apply the board's events, and draw the chosen chapter."""
    events = learn_board.take_events()
    for event in events:
        _apply_event(event)
    choice = learn_graphs.read_choice()
    messages = st.container(key="lesson_messages")
    with st.sidebar:
        chapter = widgets.draw(st.radio, _CHAPTER, "Lesson", label_visibility="collapsed")
        if chapter not in _WITH_OWN_INPUTS:
            learn_graphs.draw_graph_controls()
            for mistake in choice.mistakes:
                say(messages.error, mistake)
    bar = {"chapter": chapter, "chapters": list(_TITLES.items()), "is_editable": not choice.mistakes}
    if chapter in learn_algorithm.BUILDERS:
        learn_algorithm.draw_chapter(chapter, choice.problem, bar, events)
        return
    learn_board.draw_board(bar)
    waiting = st.empty()
    warm_up(lambda: waiting.info(COMPILING))
    waiting.empty()
    if chapter in _WITH_OWN_INPUTS:
        _WITH_OWN_INPUTS[chapter]()
    else:
        learn_limits.draw_theorem(choice.problem)
