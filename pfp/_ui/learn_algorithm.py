"""The chapters that build up Algorithm 1."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import streamlit as st

from pfp._plots.lessons import playback, toy
from pfp._studies.lessons.toy import Toy, find_optimum
from pfp._studies.lessons.trace import record_projection, record_steps
from pfp._ui import state, widgets
from pfp._ui.controls import OneOf, Range, Scope, declare, declare_memory
from pfp._ui.views import chart

_ANSWER = declare("answer", Scope.VIEW)
_ITERATION = declare("toy_iteration", Scope.VIEW)
_BY_HAND = declare_memory("matching by hand", Scope.VIEW, (None, []))  # the graphs, and the letters' order


def beside(text: str) -> tuple[Any, Any]:
    """A narrow column holding the text, and a wide one for what it explains."""
    words, figure = st.columns([3, 7], gap="medium")
    words.markdown(text)
    return words, figure


def matching(problem: Toy) -> None:
    m = len(problem.B)
    _, figure = beside(f"""
The right graph is a copy of the left, with its nodes renamed and perhaps some damage. A **matching** gives
each number its own letter.

A good one lays edges on edges. Its **error** counts each edge left with no partner, once from either end.

Swap partners and bring the error down. There are {math.perm(len(problem.A), m):,} matchings of these few
nodes, and each further node multiplies that, so trying them all is no plan.
""")
    key = problem.A.tobytes(), problem.B.tobytes()
    if state.read(_BY_HAND)[0] != key:
        state.choose(_BY_HAND, (key, list(range(len(problem.A)))))
    letters = state.read(_BY_HAND)[1]  # letters[j] goes with number j; those past the end are unmatched
    answers = {
        "Yours": np.column_stack([letters[:m], np.arange(m)]),
        "FastPFP": record_steps(problem).run.pairs,
        "True optimum": find_optimum(problem),
    }

    def swap() -> None:
        i, j = (
            letters.index(problem.letters.index(state.get_widget_value(name)))
            for name in ("swap_one", "swap_other")
        )
        letters[i], letters[j] = letters[j], letters[i]
        state.choose(_ANSWER, None)

    with figure:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.selectbox("Swap the partners of", problem.letters, key="swap_one", width=150)
            st.selectbox("and", problem.letters, index=2, key="swap_other", width=80)
            st.button("Swap", on_click=swap, type="primary")
        canvas = st.empty()
        with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
            for label, pairs in zip(("Your error", "FastPFP's", "The least"), answers.values(), strict=True):
                st.metric(label, f"{problem.error(pairs):g}", width="content")
            shown = widgets.draw_segments(_ANSWER.narrow(OneOf(list(answers)), "Yours"), "Show")
        chart(toy.plot_assignment(problem, answers[shown]), "by_hand_chart", canvas)


def iterations(problem: Toy) -> None:
    _, figure = beside("""
FastPFP puts off deciding. It keeps a table **X** of how much it believes each letter goes with each number.

**A** and **B** hold a 1 for each edge, so the **gradient** AXB scores a pair by how strongly its neighbours
are believed to match. At first that only favours busy nodes. K, how alike two nodes look, is 0 here.

The **projection** makes the pairs compete, since each node has one unit of belief to give. Then X takes a
**step** towards the winners.

Press Play, or drag the slider. Bright is large.
""")
    chart(playback.animate_iterations(problem, record_steps(problem)), "iterations_chart", figure)


def projection(problem: Toy) -> None:
    words, figure = beside("""
Every row and column should sum to 1, with nothing negative. Either rule alone is easy: **shift** each row and
column by a constant, or **clip** the negatives (orange). Each undoes the other a little, so they take turns.

With more letters than numbers, **slack** columns take the belief that has nowhere to go.

Thirty sweeps do not find the nearest such table. They do wipe out the weak pairs, which is what matters.
""")
    steps = record_steps(problem)
    last = max(len(steps.G), 2)
    with words:
        control = _ITERATION.narrow(Range(1, last), min(3, last))
        iteration = widgets.draw(st.slider, control, "The projection of iteration")
    chart(
        playback.animate_projection(problem, record_projection(steps, min(iteration, len(steps.G)) - 1)),
        "projection_chart",
        figure,
    )


def rounding(problem: Toy) -> None:
    _, figure = beside("""
X ends nearly decided, but not quite. **Greedy rounding** takes its largest entry, strikes out that row and
that column, and repeats.

Early picks are the surest. That order is the **confidence** behind the 10%, 20% and 100% views on the Match
page.

The Hungarian method would find the best total instead. On a nearly decided X the two seldom differ.
""")
    run = record_steps(problem).run
    chart(playback.animate_rounding(problem, run.X, run.pairs), "rounding_chart", figure)
