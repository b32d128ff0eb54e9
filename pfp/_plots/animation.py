"""A figure with a play button and a slider. Every frame is sent at once, so it plays with no rerun."""

from __future__ import annotations

from typing import Any

import plotly.graph_objects as go

from pfp._plots.style import BLUE, CLEAR, apply_layout

Frame = tuple[str, list[dict[str, Any]]]  # its name on the slider, and its traces


def build_animation(frames: list[Frame], layout: dict[str, Any], height: int, milliseconds: int) -> go.Figure:
    """Build a figure that starts on the first frame, and plays each for `milliseconds`."""

    def describe_timing(duration: int) -> dict[str, Any]:
        timing = {"frame": {"duration": duration, "redraw": True}, "transition": {"duration": 0}}
        return timing | {"mode": "immediate", "fromcurrent": True}

    buttons = [
        {"label": "Play", "method": "animate", "args": [None, describe_timing(milliseconds)]},
        {"label": "Pause", "method": "animate", "args": [[None], describe_timing(0)]},
    ]
    steps = [
        {"label": name, "method": "animate", "args": [[str(k)], describe_timing(0)]}
        for k, (name, _) in enumerate(frames)
    ]
    menu = {
        "type": "buttons",
        "direction": "left",
        "buttons": buttons,
        "showactive": False,
        "bgcolor": "#dcebf7",
    }
    menu |= {
        "x": 0,
        "xanchor": "left",
        "y": 0,
        "yanchor": "top",
        "pad": {"t": 44},
        "font": {"color": "#10324f"},
    }
    # The steps' own labels would crowd, so only the current one is shown.
    slider = {
        "steps": steps,
        "x": 0.22,
        "len": 0.78,
        "y": 0,
        "pad": {"t": 26},
        "font": {"color": CLEAR, "size": 1},
    }
    slider |= {
        "ticklen": 0,
        "minorticklen": 0,
        "currentvalue": {"font": {"size": 16, "color": BLUE}, "offset": 6},
    }
    named = [{"name": str(k), "data": traces} for k, (_, traces) in enumerate(frames)]
    figure = go.Figure(frames[0][1], layout | {"updatemenus": [menu], "sliders": [slider]}, named)
    return apply_layout(figure, height, showlegend=False, margin_b=90)
