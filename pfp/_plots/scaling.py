"""Methods against each other: how their time grows, and how many pairs each gets right."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go

from pfp._plots.convergence import style_series
from pfp._plots.style import GREY, SERIES, apply_layout, build_panels, select_panel
from pfp._studies.scaling import Scaling

_LOG_NODES = {"type": "log", "tickvals": [10, 30, 100, 300, 1000], "title": {"text": "Nodes", "standoff": 8}}


def _style_method(k: int) -> dict[str, Any]:
    """Return the style of method k. There are more methods than colours, so the markers differ too.

    The first method is drawn on top.
    """
    style = style_series(k)
    style["line"] |= {"width": 2 if k else 3.5, "dash": "solid" if k < len(SERIES) else "dot"}
    return style | {"marker": {"size": 7, "symbol": k % 7}, "zorder": int(k == 0)}


def plot_scaling(scalings: Mapping[str, Scaling]) -> go.Figure:
    """Plot each method's time and accuracy against the nodes.

    On log-log axes, a time's slope is its power of n.
    """
    traces = [
        _style_method(k)
        | select_panel(panel)
        | {
            "x": [point.nodes for point in scaling.points],
            "y": [getattr(point, measure) for point in scaling.points],
            "name": title,
            "legendgroup": title,
            "showlegend": panel == 0,
            "hovertemplate": "%{x:,} nodes: %{y:.3~g}",
        }
        for k, (title, scaling) in enumerate(scalings.items())
        for panel, measure in enumerate(("seconds", "accuracy"))
    ]
    figure = go.Figure(traces, build_panels(["Time for a whole run (s)", "Nodes right (%)"])).update_xaxes(
        _LOG_NODES
    )
    figure.update_layout(yaxis={"type": "log", "dtick": 1}, yaxis2={"range": [-3, 103]})
    beside = {"orientation": "v", "x": 1.02, "y": 1, "yref": "paper", "yanchor": "top", "tracegroupgap": 0}
    return apply_layout(figure, 400, legend=beside | {"font_size": 13}, hovermode="closest")


def plot_ranking(values: Mapping[str, float], title: str, alone: float | None) -> go.Figure:
    """Plot a bar for each method in the colour of its curves, and a line at what appearance alone gets."""
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": list(values),
        "x": list(values.values()),
        "marker": {"color": [style_series(k)["line"]["color"] for k in range(len(values))]},
        "texttemplate": "%{x:,.0f}",
        "textposition": "inside",
        "insidetextanchor": "start",
        "textfont": {"size": 15, "color": "white"},
        "hoverinfo": "skip",
    }
    figure = go.Figure([bars])
    if alone is not None:
        figure.add_vline(alone, name="Appearance alone", line={"color": GREY, "dash": "dash", "width": 3})
        figure.add_annotation(
            x=alone, y=1, yref="paper", yanchor="bottom", text=f"Appearance alone: {alone:,}", showarrow=False
        )
    return apply_layout(
        figure,
        80 + 32 * len(values),
        top=24,
        xaxis={"title": {"text": title, "standoff": 6}, "rangemode": "tozero", "automargin": True},
        yaxis={"autorange": "reversed", "automargin": True, "tickfont": {"size": 14}},
    )
