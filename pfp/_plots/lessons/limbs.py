"""A stick figure and its bent copy, with the lines between matched nodes."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from pfp._plots.style import (
    BLUE,
    GREY,
    ORANGE,
    build_hidden_axes,
    build_layout,
    draw_dots,
    draw_edges,
    draw_segments,
)
from pfp._studies.lessons.limbs import Bending, DistanceMatching

_APART = np.array([14.0, -1.5])


def plot_stick_figures(problem: Bending, matching: DistanceMatching) -> go.Figure:
    """Plot both poses, with the pairs that one kind of distance gives, right and wrong."""
    a, b = problem.stretched, problem.bent + _APART
    right = matching.partners == np.arange(len(a))
    traces = [
        draw_segments(
            a[kept], b[matching.partners[kept]], colour, 1.2, name=name, showlegend=True, opacity=0.7
        )
        for kept, colour, name in ((right, BLUE, "right"), (~right, ORANGE, "wrong"))
    ]
    for places in (a, b):
        traces += [draw_edges(places, problem.links, GREY, 5), draw_dots(places, GREY, 9)]
    return go.Figure(traces, build_layout(300, 4) | build_hidden_axes((-4.5, 21.5), (-11.5, 3.5)))
