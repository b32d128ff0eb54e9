"""A stick figure and its bent copy, with the lines between matched nodes."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from pfp._plots.style import BLUE, GREY, ORANGE, bare_axes, dots, house_style, links, segments
from pfp._studies.lessons.limbs import Bending, Yardstick

_APART = np.array([14.0, -1.5])


def bent_figure(problem: Bending, yardstick: Yardstick) -> go.Figure:
    a, b = problem.stretched, problem.bent + _APART
    right = yardstick.partners == np.arange(len(a))
    traces = [
        segments(a[kept], b[yardstick.partners[kept]], colour, 1.2, name=name, showlegend=True, opacity=0.7)
        for kept, colour, name in ((right, BLUE, "right"), (~right, ORANGE, "wrong"))
    ]
    for places in (a, b):
        traces += [links(places, problem.links, GREY, 5), dots(places, GREY, 9)]
    return go.Figure(traces, house_style(300, 4) | bare_axes((-4.5, 21.5), (-11.5, 3.5)))
