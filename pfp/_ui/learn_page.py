"""From "what is a matching" to Algorithm 1, one screen at a time."""

from __future__ import annotations

from collections.abc import Callable

import streamlit as st

from pfp._api.run import COMPILING
from pfp._solver.warm_up import warm_up
from pfp._studies.lessons.toy import Toy, generate_toy
from pfp._ui import learn_algorithm, learn_limbs, learn_limits, state, widgets
from pfp._ui.controls import OneOf, Range, Scope, declare

_CLEAR_DRAW = 16  # a first pair with no symmetry, so that X firms up completely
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
_ON_THE_TOY: dict[str, Callable[[Toy], None]] = {
    "matching": learn_algorithm.matching,
    "iterations": learn_algorithm.iterations,
    "projection": learn_algorithm.projection,
    "rounding": learn_algorithm.rounding,
    "parameters": learn_limits.parameters,
    "theorem": learn_limits.theorem,
}

_NUMBERED = {name: f"{number} · {title}" for number, (name, title) in enumerate(_TITLES.items(), 1)}
_CHAPTER = declare("chapter", Scope.VIEW, OneOf(_NUMBERED), "matching")
_NODES = declare("toy_nodes", Scope.VIEW, Range(6, 12), 9)
_FLIPPED = declare("toy_flipped", Scope.VIEW, Range(0, 3), 0)
_DELETED = declare("toy_deleted", Scope.VIEW, Range(0, 2), 0)
_DRAW = declare("toy_draw", Scope.VIEW, Range(0, 9999), _CLEAR_DRAW)


def render() -> None:
    names = list(_TITLES)
    with st.sidebar:
        chapter = widgets.draw(st.radio, _CHAPTER, "Lesson")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header(_TITLES[chapter], anchor=False)
        if following := names[names.index(chapter) + 1 :]:
            st.button(f"Next: {_TITLES[following[0]]}", on_click=state.choose, args=(_CHAPTER, following[0]))
    waiting = st.empty()
    warm_up(lambda: waiting.info(COMPILING))
    waiting.empty()
    if chapter == "failures":
        learn_limits.failures()
    elif chapter == "limbs":
        learn_limbs.limbs()
    else:
        _ON_THE_TOY[chapter](_toy(chapter))


def _toy(chapter: str) -> Toy:
    with st.sidebar:
        st.divider()
        # Slack columns appear only when a node is missing.
        deleted = _DELETED.narrow(_DELETED.parse, 1 if chapter == "projection" else 0)
        return generate_toy(
            widgets.draw(st.slider, _NODES, "Nodes"),
            widgets.draw(st.slider, _FLIPPED, "Edges changed in the copy"),
            widgets.draw(st.slider, deleted, "Nodes missing from the copy"),
            widgets.draw(st.number_input, _DRAW, "Random draw"),
        )
