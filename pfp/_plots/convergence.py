"""Convergence plots: the largest change in X, and the objective, by iteration."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from pfp._plots.style import (
    DASHES,
    GREY,
    MARK,
    SERIES,
    apply_layout,
    build_heading,
    build_panels,
    escape_text,
    select_panel,
)
from pfp._solver import Iteration

_MIN_DRAWN_CHANGE = 1e-8  # where a change of exactly 0 is drawn on the log scale
_TITLES = "Largest change, max |ΔX|", "Objective"
_TOOLTIPS = (
    "The largest change of an entry of the assignment X.<br>The solver stops when it is small.",
    "What the solver maximises: how well the edges agree,<br>plus λ times how alike the partners look.",
)
_LOG = {"type": "log", "exponentformat": "power", "dtick": 1}


def style_series(k: int) -> dict[str, Any]:
    """Return the style of series k. Dashes as well as colours tell series apart."""
    line = {"color": SERIES[k % len(SERIES)], "width": 2.5, "dash": DASHES[k % len(DASHES)]}
    return {"type": "scatter", "mode": "lines+markers", "line": line, "marker": {"size": 6}}


def draw_curves(history: Sequence[Iteration], **style: Any) -> list[dict[str, Any]]:
    """Draw a run as two traces: the largest change, then the objective."""
    shared = style_series(0) | {"x": [step.number for step in history], "showlegend": False} | style
    changes = [max(step.delta, _MIN_DRAWN_CHANGE) for step in history]
    return [shared | {"y": changes}, shared | {"y": [step.objective for step in history]}]


def plot_convergence(runs: Mapping[str, Sequence[Iteration]], height: int = 260) -> go.Figure:
    """Plot several runs, by name, in two panels side by side."""
    traces = []
    for k, (name, history) in enumerate(runs.items()):
        change, objective = draw_curves(
            history, **style_series(k), name=escape_text(name), legendgroup=str(k)
        )
        traces += [change | select_panel(0) | {"showlegend": len(runs) > 1}, objective | select_panel(1)]
    figure = go.Figure(traces, build_panels(list(_TITLES), gap=0.1))
    longest = max(map(len, runs.values()), default=0)
    figure.update_xaxes(title_text="Iteration", title_standoff=12, dtick=1 if longest <= 8 else None)
    return apply_layout(figure, height, yaxis=_LOG | {"tickfont": {"size": 11}})


def _lay_out_panels(longest: int) -> dict[str, Any]:
    """Lay out the two curves of a run side by side, in a low strip. Fixed margins are quicker."""
    layout: dict[str, Any] = {"annotations": [], "margin": {"l": 36, "r": 4, "t": 18, "b": 30}}
    axis = {"tickfont": {"size": 11}, "zeroline": False, "fixedrange": True}
    titles = "Convergence, max |ΔX|", "Objective"
    for k, (title, columns) in enumerate(zip(titles, ([0, 0.44], [0.56, 1]), strict=True)):
        anchors = select_panel(k)
        along: dict[str, Any] = {"anchor": anchors["yaxis"], "dtick": 1 if longest <= 6 else None}
        along |= {"domain": columns, "range": [0.5, longest + 0.5], "showgrid": False, "nticks": 5}
        along |= {"title": {"text": "Iteration", "font": {"size": 11}, "standoff": 0}}
        up = {"anchor": anchors["xaxis"], "nticks": 4} | (
            {} if k else _LOG | {"dtick": None, "minorloglabels": "none"}
        )
        number = anchors["xaxis"][1:]
        layout |= {f"xaxis{number}": axis | along, f"yaxis{number}": axis | up}
        heading = build_heading(title, sum(columns) / 2, 1)
        layout["annotations"].append(heading | {"font": {"size": 12}, "hovertext": _TOOLTIPS[k]})
    return layout


def draw_viewer_curves(history: Sequence[Iteration], before: Sequence[Iteration]) -> dict[str, Any]:
    """Draw a run over the faint curves of the run before it, as the viewer's traces and layout."""
    faint = {"line": {"color": GREY, "width": 2}, "mode": "lines", "opacity": 0.55, "name": "previous run"}
    earlier = draw_curves(before, **faint, meta="previous") if before else []
    own = draw_curves(
        history, name="this run", marker={"size": 4}, mode="lines+markers" if len(history) < 40 else "lines"
    )
    traces = [trace | select_panel(k % 2) for k, trace in enumerate(earlier + own)]
    return {"traces": traces, "layout": _lay_out_panels(max(len(history), len(before))), "now": MARK}
