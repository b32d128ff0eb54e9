"""Below the first screen, for photographs: the first laid over the second."""

from __future__ import annotations

import streamlit as st

from pfp._plots import overlays
from pfp._ui import tab, widgets
from pfp._ui.controls import OneOf, Range, Scope, declare
from pfp._ui.result.shown import Shown
from pfp._ui.views import transform

TITLE = "Overlay: the first picture laid over the second"
_VIEW = declare("overlay", Scope.VIEW, OneOf({"blend": "Blend", "checkerboard": "Checkerboard"}), "blend")
_BLEND = declare("blend", Scope.VIEW, Range(0, 100), 50)
_SQUARES = declare("squares", Scope.VIEW, Range(2, 24), 8)
CONTROLS = _VIEW, _BLEND, _SQUARES


def show(shown: Shown) -> None:
    match = shown.match

    def align() -> tuple:
        a, b = overlays.decode_pictures(match)
        return overlays.warp_picture(match, a, b.size), b

    moved, b = tab.get_memo("overlay", 1).get(match, align)
    picture, controls = st.columns(2, gap="medium")
    with controls:
        if widgets.draw_segments(_VIEW, "Overlay") == "blend":
            share = widgets.draw(st.slider, _BLEND, "Share of the first image (%)", step=5)
            mixed = overlays.blend_pictures(moved, b, share / 100)
        else:
            mixed = overlays.draw_checkerboard(moved, b, widgets.draw(st.slider, _SQUARES, "Squares across"))
            st.caption("An edge that runs on unbroken from square to square shows a good alignment.")
        transform(match)
    picture.image(mixed, width=min(520, 520 * b.width // b.height), output_format="JPEG")
