"""From "what is a matching" to Algorithm 1, one screen at a time."""

from __future__ import annotations

from collections.abc import Callable

import streamlit as st

from pfp._api.run import COMPILING
from pfp._solver.warm_up import warm_up
from pfp._studies.lessons.toy import Toy, toy
from pfp._ui import learn_algorithm, learn_limbs, learn_limits, state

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


def render() -> None:
    names = list(_TITLES)
    titles = {name: f"{number} · {_TITLES[name]}" for number, name in enumerate(names, 1)}
    with st.sidebar:
        chapter = state.option(st.radio, "chapter", "Lesson", names, names[0], format_func=titles.get)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header(_TITLES[chapter], anchor=False)
        if following := names[names.index(chapter) + 1 :]:
            st.button(f"Next: {_TITLES[following[0]]}", on_click=state.choose, args=("chapter", following[0]))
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
        return toy(
            state.number(st.slider, "toy_nodes", "Nodes", 6, 12, 9),
            state.number(st.slider, "toy_flipped", "Edges changed in the copy", 0, 3, 0),
            # Slack columns appear only when a node is missing.
            state.number(
                st.slider, "toy_deleted", "Nodes missing from the copy", 0, 2, int(chapter == "projection")
            ),
            state.number(st.number_input, "toy_draw", "Random draw", 0, 9999, _CLEAR_DRAW),
        )
