"""How runs converged."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from pfp._plots.style import DASHES, GREY, MARK, SERIES, heading, literal, on, panels, styled
from pfp._solver import Iteration

_STILL = 1e-8  # where a change of exactly 0 is drawn on the log scale
_TITLES = "Largest change, max |ΔX|", "Objective"
_LOG = {"type": "log", "exponentformat": "power", "dtick": 1}


def series_style(k: int) -> dict[str, Any]:
    """Dashes as well as colours tell series apart."""
    line = {"color": SERIES[k % len(SERIES)], "width": 2.5, "dash": DASHES[k % len(DASHES)]}
    return {"type": "scatter", "mode": "lines+markers", "line": line, "marker": {"size": 6}}


def curves(history: Sequence[Iteration], **style: Any) -> list[dict[str, Any]]:
    """The largest change, then the objective."""
    shared = series_style(0) | {"x": [step.number for step in history], "showlegend": False} | style
    changes = [max(step.delta, _STILL) for step in history]
    return [shared | {"y": changes}, shared | {"y": [step.objective for step in history]}]


def convergence(runs: Mapping[str, Sequence[Iteration]], height: int = 260) -> go.Figure:
    """Several runs, in two panels side by side."""
    traces = []
    for k, (name, history) in enumerate(runs.items()):
        change, objective = curves(history, **series_style(k), name=literal(name), legendgroup=str(k))
        traces += [change | on(0) | {"showlegend": len(runs) > 1}, objective | on(1)]
    figure = go.Figure(traces, panels(list(_TITLES), gap=0.1))
    longest = max(map(len, runs.values()), default=0)
    figure.update_xaxes(title_text="Iteration", title_standoff=12, dtick=1 if longest <= 8 else None)
    return styled(figure, height, yaxis=_LOG | {"tickfont": {"size": 11}})


def _stacked_panels(longest: int) -> dict[str, Any]:
    """The layout for the two curves of a run, one above the other. Fixed margins are quicker."""
    layout: dict[str, Any] = {"annotations": [], "margin": {"l": 42, "r": 6, "t": 22, "b": 36}}
    axis = {"tickfont": {"size": 11}, "zeroline": False, "fixedrange": True}
    for k, (title, rows) in enumerate(zip(_TITLES, ([0.58, 1], [0, 0.42]), strict=True)):
        anchors = on(k)
        along: dict[str, Any] = {"anchor": anchors["yaxis"], "dtick": 1 if longest <= 8 else None}
        along |= {"range": [0.5, longest + 0.5], "showticklabels": bool(k), "showgrid": False}
        along |= {"title": {"text": "Iteration" * k, "font": {"size": 12}, "standoff": 4}}
        up = {"domain": rows, "anchor": anchors["xaxis"], "nticks": 5} | ({} if k else _LOG)
        number = anchors["xaxis"][1:]
        layout |= {f"xaxis{number}": axis | along, f"yaxis{number}": axis | up}
        layout["annotations"].append(heading(title, 0.5, rows[1]) | {"font": {"size": 13}})
    return layout


def convergence_beside(history: Sequence[Iteration], before: Sequence[Iteration]) -> dict[str, Any]:
    """One run over the faint curves of the run before it, for the viewer."""
    faint = {"line": {"color": GREY, "width": 2}, "mode": "lines", "opacity": 0.55, "name": "previous run"}
    earlier = curves(before, **faint, meta="previous") if before else []
    own = curves(
        history, name="this run", marker={"size": 4}, mode="lines" + "+markers" * (len(history) < 40)
    )
    traces = [trace | on(k % 2) for k, trace in enumerate(earlier + own)]
    return {"traces": traces, "layout": _stacked_panels(max(len(history), len(before))), "now": MARK}
