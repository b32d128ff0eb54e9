"""Below the first screen, for clouds: the first moved onto the second, and how far apart they then lie."""

from __future__ import annotations

import numpy as np
import streamlit as st

from pfp._clouds.distances import measure_distances
from pfp._core.inputs import Cloud
from pfp._matching.result import get_final_stage, get_sides
from pfp._plots import alignment
from pfp._plots.correspondences import draw_colour_transfer, select_rows
from pfp._plots.kinds import build_scene
from pfp._plots.scene import Framing
from pfp._ui import tab, widgets
from pfp._ui.controls import OneOf, Scope, declare
from pfp._ui.result.shown import Shown
from pfp._ui.views import chart, transform

TITLE = "Alignment: the first cloud moved onto the second"
_VIEWS = {"distance": "Distance", "overlay": "Aligned overlay", "colours": "Colours carried across"}
_VIEW = declare("alignment", Scope.VIEW, OneOf(_VIEWS), "distance")
CONTROLS = (_VIEW,)


def _measured(shown: Shown) -> np.ndarray:
    sample = get_sides(shown.match)[1].points
    whole = shown.input_pair.inputs()[1] if shown.input_pair else None
    target = whole if isinstance(whole, Cloud) else Cloud(name="", points=sample, rows=np.arange(len(sample)))
    return measure_distances(alignment.sample_aligned(shown.match), target)


def show(shown: Shown) -> None:
    match = shown.match
    picture, controls = st.columns([4, 3], gap="medium")
    with controls:
        view = widgets.draw_segments(_VIEW, "View")
        if view == "distance":
            distances = tab.get_memo("distances", 1).get(match, lambda: _measured(shown))
            chart(alignment.plot_overlay(match, distances), "overlay", picture)
            chart(alignment.plot_distances(distances), "histogram", toolbar=False)
            sampled = shown.input_pair is None and get_sides(match)[1].count > len(get_sides(match)[1].points)
            target = "the saved sample of the second, which overstates them" if sampled else "the second"
            st.caption(
                f"Distances from {len(distances):,} points of the first cloud to {target}. The median is "
                f"{np.median(distances):.3g}; the grey bar holds all beyond the scale."
            )
        elif view == "overlay":
            chart(alignment.plot_overlay(match), "overlay", picture)
            st.caption("The first cloud is blue, and the second brown.")
        else:
            stage = get_final_stage(match)
            scene = build_scene(match, stage, Framing(width=600, quiet=True))
            chart(
                scene.build_figure(
                    draw_colour_transfer(match, scene, stage, select_rows(scene, stage, 100, as_dots=True))
                ),
                "colours",
                picture,
            )
            st.caption("The first cloud is painted by position, and each partner takes its colour.")
        transform(match)
