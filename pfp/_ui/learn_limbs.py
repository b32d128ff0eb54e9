"""The chapter on why straight distances fail on a bent limb."""

from __future__ import annotations

import streamlit as st

from pfp._plots.lessons.limbs import plot_stick_figures
from pfp._studies.lessons.limbs import match_bent_figure
from pfp._ui import widgets
from pfp._ui.controls import Range, Scope, declare
from pfp._ui.views import draw_chart

_BEND = declare("bend", Scope.VIEW, Range(0, 180), 130)


def draw_limbs() -> None:
    """Draw the chapter that sets Euclidean against geodesic distances on a bent figure."""
    words, slider = st.columns([7, 3], gap="medium")
    words.markdown("""
The paper tells points apart by their distances to all the others. Bend an arm, and the hand comes closer to
the shoulder, so its **straight** distances now describe some other point. The way **along** the arm is as
long as ever. The solver is the same on both sides below: only the graphs differ.
""")
    with slider:
        problem = match_bent_figure(widgets.draw(st.slider, _BEND, "Bend the limbs, in degrees"))
    matchings = {"Straight distances": problem.straight, "Distances along the limbs": problem.along}
    for number, (column, (title, matching)) in enumerate(zip(st.columns(2), matchings.items(), strict=True)):
        right = sum(node == partner for node, partner in enumerate(matching.partners))
        before, after = matching.hand_to_shoulder
        column.markdown(
            f"**{title}: {right} of {len(matching.partners)} right**  \n"
            f"From hand to shoulder is {before:.1f} before bending, and {after:.1f} after."
        )
        draw_chart(plot_stick_figures(problem, matching), f"limbs_chart_{number}", column)
    st.markdown(
        "On a mesh the way leads along the surface, and in a molecule along the bonds. "
        "See it on [a creature in two poses](./?example=creature)."
    )
