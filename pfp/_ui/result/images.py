"""Below the first screen, for photographs: the first laid over the second."""

from __future__ import annotations

import streamlit as st

from pfp._plots import overlays
from pfp._ui import state, tab
from pfp._ui.result.shown import Shown
from pfp._ui.views import transform

TITLE = "Overlay: the first picture laid over the second"
NAMES = "overlay", "blend", "squares"
_VIEWS = {"blend": "Blend", "checkerboard": "Checkerboard"}


def show(shown: Shown) -> None:
    match = shown.match

    def align() -> tuple:
        a, b = overlays.pictures_of(match)
        return overlays.aligned(match, a, b.size), b

    moved, b = tab.memo("overlay", 1).get(match, align)
    picture, controls = st.columns(2, gap="medium")
    with controls:
        if state.segment("overlay", "Overlay", list(_VIEWS), "blend", format_func=_VIEWS.get) == "blend":
            share = state.number(st.slider, "blend", "Share of the first image (%)", 0, 100, 50, step=5)
            mixed = overlays.blended(moved, b, share / 100)
        else:
            mixed = overlays.checkerboard(
                moved, b, state.number(st.slider, "squares", "Squares across", 2, 24, 8)
            )
            st.caption("An edge that runs on unbroken from square to square shows a good alignment.")
        transform(match)
    picture.image(mixed, width=min(520, 520 * b.width // b.height), output_format="JPEG")
