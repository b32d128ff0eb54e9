"""Methods against each other: how their time grows, and how many pairs each gets right."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go

from pfp._plots.convergence import series_style
from pfp._plots.style import GREY, SERIES, on, panels, styled
from pfp._studies.growth import Scaling

_LOG_NODES = {"type": "log", "tickvals": [10, 30, 100, 300, 1000], "title": {"text": "Nodes", "standoff": 8}}


def _style(k: int) -> dict[str, Any]:
    """There are more methods than colours, so the markers differ too. The first method is drawn on top."""
    style = series_style(k)
    style["line"] |= {"width": 2 if k else 3.5, "dash": "solid" if k < len(SERIES) else "dot"}
    return style | {"marker": {"size": 7, "symbol": k % 7}, "zorder": int(k == 0)}


def growth_curves(growths: Mapping[str, Scaling]) -> go.Figure:
    """On these axes the slope of a time is its power of n."""
    traces = [
        _style(k)
        | on(panel)
        | {
            "x": [point.nodes for point in growth.points],
            "y": [getattr(point, measure) for point in growth.points],
            "name": title,
            "legendgroup": title,
            "showlegend": panel == 0,
            "hovertemplate": "%{x:,} nodes: %{y:.3~g}",
        }
        for k, (title, growth) in enumerate(growths.items())
        for panel, measure in enumerate(("seconds", "accuracy"))
    ]
    figure = go.Figure(traces, panels(["Time for a whole run (s)", "Nodes right (%)"])).update_xaxes(
        _LOG_NODES
    )
    figure.update_layout(yaxis={"type": "log", "dtick": 1}, yaxis2={"range": [-3, 103]})
    beside = {"orientation": "v", "x": 1.02, "y": 1, "yref": "paper", "yanchor": "top", "tracegroupgap": 0}
    return styled(figure, 400, legend=beside | {"font_size": 13}, hovermode="closest")


def ranking(values: Mapping[str, float], title: str, alone: float | None) -> go.Figure:
    """A bar for each method in the colour of its curves, and a line at what appearance alone gets."""
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": list(values),
        "x": list(values.values()),
        "marker": {"color": [series_style(k)["line"]["color"] for k in range(len(values))]},
        "texttemplate": "%{x:,.0f}",
        "textposition": "inside",
        "insidetextanchor": "start",
        "textfont": {"size": 15, "color": "white"},
        "hoverinfo": "skip",
    }
    figure = go.Figure([bars])
    if alone is not None:
        figure.add_vline(alone, line={"color": GREY, "dash": "dash", "width": 3})
        figure.add_annotation(
            x=alone, y=1, yref="paper", yanchor="bottom", text=f"Appearance alone: {alone:,}", showarrow=False
        )
    return styled(
        figure,
        80 + 32 * len(values),
        top=24,
        xaxis={"title": {"text": title, "standoff": 6}, "rangemode": "tozero", "automargin": True},
        yaxis={"autorange": "reversed", "automargin": True, "tickfont": {"size": 14}},
    )
