"""The chapters on the theorem, and on where the algorithm fails."""

from __future__ import annotations

import streamlit as st

from pfp._matching.settings import Settings
from pfp._plots.lessons.contraction import plot_contraction
from pfp._studies.lessons.contraction import run_contraction
from pfp._studies.lessons.mirror import build_leaning_trees
from pfp._studies.lessons.symmetry import build_dodecahedra
from pfp._studies.lessons.toy import Toy
from pfp._ui import state, widgets
from pfp._ui.controls import OneOf, Scope, declare
from pfp._ui.input_pair import build_pair, load_example
from pfp._ui.views import draw_chart, show_presets_side_by_side

# Each failure: its title, what goes wrong, and what `auto` does about it.
_FAILURES = {
    "symmetric": (
        "Symmetry",
        "A dodecahedron matches itself in 120 ways, all equally right. X has no reason to prefer one, so it "
        "stays a blend of them, and rounding takes pieces from each. A pair counts as right here if it is "
        "part of the nearest of the 120.",
        "If edges are lost between graphs that are the same, it singles out a node to break the tie and "
        "solves again.",
    ),
    "mirror": (
        "A mirror image",
        "A shape and its mirror image have the same distances. The tree has swayed, but to a distance "
        "graph the better story is that it was flipped, so left is matched with right.",
        "It starts from several proper alignments and refuses an answer that turns the shape over.",
    ),
    "zoom": (
        "Zoom",
        "A close-up stretches every distance, so edges of equal length no longer join the same things. "
        "The edge term then pulls good matches apart.",
        "It joins each keypoint only to its neighbours, who stay neighbours at any zoom, and checks "
        "the result.",
    ),
    "partial": (
        "Partial overlap",
        "The paper matches every node of the smaller graph, partner or not. The distances then lay one "
        "outline over the other, wherever the shared part really is.",
        "It compares local shape on local graphs, and leaves points with no partner unmatched.",
    ),
}

_FAILURE = declare(
    "failure", Scope.VIEW, OneOf({name: case[0] for name, case in _FAILURES.items()}), "symmetric"
)
_EPSILON = declare("toy_epsilon", Scope.VIEW, OneOf((0.1, 0.3, 0.6, 0.9, 1.5, 3.0, 6.0, 15.0)), 0.6)


def draw_theorem(problem: Toy) -> None:
    """Draw the chapter on the convergence theorem, with the weights scaled to a chosen ε."""
    words, figure = st.columns([3, 7], gap="medium")
    words.markdown("""
The paper proves that the steps shrink by a factor 1 − α + αε each time, where ε = ‖A ⊗ B‖. That means
convergence **if ε < 1**.

Shrink the weights until it is, and the promise is kept, but X settles on a blur. The sharp answers come where
the theorem says nothing.

Nor does it promise the best matching, or cover the division by max X. That FastPFP converges on real graphs
is an observation.
""")
    with words:
        epsilon = widgets.draw(st.select_slider, _EPSILON, "Scale the weights until ε is")
    run = run_contraction(problem, epsilon, alpha=0.5)
    verdict = "the theorem applies" if epsilon < 1 else "the bound grows, so it promises nothing"
    figure.markdown(
        f"**Scaled to ε = {epsilon:g}, {verdict}.** Unscaled, the lesson's graphs have ε = {run.norm:.1f}."
    )
    draw_chart(plot_contraction(problem, run), "theorem_chart", figure)


def turn_case(direction: int) -> bool:
    """Go to the next failure, or with -1 to the one before, and say whether there was one."""
    cases = list(_FAILURES)
    position = cases.index(state.read(_FAILURE)) + direction
    if is_inside := 0 <= position < len(cases):
        state.choose(_FAILURE, cases[position])
    return is_inside


def draw_failures() -> None:
    case = widgets.draw_segments(_FAILURE, "Case")
    for column, lead, text in zip(
        st.columns(2), ("The trouble.", "What auto does."), _FAILURES[case][1:], strict=True
    ):
        column.markdown(f"**{lead}** {text}")
    builders = {"symmetric": build_dodecahedra, "mirror": build_leaning_trees}
    input_pair = build_pair(("lesson", case), builders[case]) if case in builders else load_example(case)
    settings = {preset: Settings(preset=preset) for preset in ("paper", "auto")}
    show_presets_side_by_side(input_pair, settings, f"failure_{case}", turn=case != "mirror")
