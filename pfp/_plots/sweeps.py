"""Trials across settings: curves, a heat map, and the paper's random-graph figure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import plotly.graph_objects as go

from pfp._plots.convergence import style_series
from pfp._plots.style import BLUE, GREY, HEAT, MARK, apply_layout, build_panels, select_panel
from pfp._studies.trials import MEASURES, Trial

Cells = Sequence[Trial | None]  # None where a trial is still to come
_LABELLED = {"α": ("0.1", "0.5", "1"), "λ": ("0", "0.1", "1", "10", "∞")}
_PERCENTAGES, _COUNTS = ("accuracy", "unchecked", "conserved"), ("right", "agreeing")


def _list_values(trials: Cells, measure: str) -> list[float | None]:
    return [None if trial is None else getattr(trial, measure) for trial in trials]


def list_measures(trials: Cells) -> list[str]:
    """List the measures that these trials have. In graphs every node is matched, so matches are left out."""
    known = [
        name
        for name in MEASURES
        if name not in _PERCENTAGES + _COUNTS or set(_list_values(trials, name)) - {None}
    ]
    return [name for name in known if name != "matches" or "conserved" not in known]


def _draw_clickable(size: int, colour: str | list[str], **trace: object) -> dict[str, object]:
    """Draw a marker for each cell, since Streamlit reports a click only on markers."""
    kept = {"marker": {"opacity": 1}}
    marker = {"size": size, "color": colour}
    return {"type": "scatter", "marker": marker, "unselected": kept, "showlegend": False} | trace


def plot_sweep(name: str, labels: Sequence[str], trials: Cells, chosen: int | None) -> go.Figure:
    """Plot a panel for each measure against the parameter `name`, with the trial `chosen` marked."""
    known = list_measures(trials)
    # The solver's own figure leads. What follows a check hardly varies, and is left to the table.
    measures = [
        one for one in known if known[0] not in _COUNTS or one not in ("accuracy", "unchecked", "matches")
    ]
    colours = [MARK if k == chosen else BLUE for k in range(len(trials))]
    traces = [
        _draw_clickable(11, colours, x=list(labels), y=_list_values(trials, measure), name=MEASURES[measure])
        | select_panel(k)
        | {"mode": "lines+markers", "line": {"color": BLUE}, "hovertemplate": f"{name} = %{{x}}: %{{y:.4~g}}"}
        for k, measure in enumerate(measures)
    ]
    if any(value is not None for value in _list_values(trials, "alone")):
        line = {"line": {"color": GREY, "dash": "dot"}, "showlegend": True, "name": "Appearance alone"}
        traces.append(traces[0] | line | {"y": _list_values(trials, "alone"), "mode": "lines"})
    figure = go.Figure(traces, build_panels([MEASURES[measure] for measure in measures], gap=0.055))
    figure.update_xaxes(
        type="category",
        title_text=name,
        title_standoff=10,
        range=[-0.6, len(labels) - 0.4],
        tickvals=[label for label in labels if label in _LABELLED[name]],
        tickangle=0,
    )
    return apply_layout(figure, 290, showlegend=True, hovermode="closest")


def plot_sweep_map(
    alphas: Sequence[str], lambdas: Sequence[str], trials: Cells, measure: str, chosen: int | None
) -> go.Figure:
    """Plot one measure as a heat map over α and λ. `trials` runs through λ for each α in turn."""
    x, y = list(lambdas) * len(alphas), [alpha for alpha in alphas for _ in lambdas]
    values = _list_values(trials, measure)
    heat = {"type": "heatmap", "x": x, "y": y, "z": values, "colorscale": HEAT, "xgap": 2, "ygap": 2}
    heat |= {
        "texttemplate": "%{z:.3~r}" if measure in (*_PERCENTAGES, "seconds") else "%{z:,.0f}",
        "textfont": {"size": 14},
        "hoverinfo": "skip",
        "hoverongaps": False,
    }
    if measure in _PERCENTAGES:
        heat |= {"zmin": 0, "zmax": 100}
    cells = _draw_clickable(52, "rgba(0,0,0,0)", x=x, y=y, mode="markers")
    figure = go.Figure([heat, cells | {"hovertemplate": "α = %{y}, λ = %{x}<extra></extra>"}])
    if chosen is not None:
        row, column = divmod(chosen, len(lambdas))
        figure.add_shape(
            x0=column - 0.5, x1=column + 0.5, y0=row - 0.5, y1=row + 0.5, line={"color": MARK, "width": 5}
        )
    axis = {"type": "category", "automargin": True, "showgrid": False, "tickfont": {"size": 14}}
    return apply_layout(
        figure,
        360,
        top=28,
        showlegend=False,
        xaxis=axis | {"title": "λ", "range": [-0.5, len(lambdas) - 0.5]},
        yaxis=axis | {"title": "α", "range": [-0.5, len(alphas) - 0.5]},
    )


def plot_against_size(
    sizes: Sequence[int], cases: Mapping[str, Mapping[str, Cells]], measure: str
) -> go.Figure:
    """Plot one measure against the nodes, with a panel for each case and a curve for each method."""
    traces = [
        style_series(k)
        | select_panel(panel)
        | {
            "x": list(sizes),
            "y": _list_values(trials, measure),
            "name": method,
            "legendgroup": method,
            "showlegend": panel == 0,
        }
        for panel, methods in enumerate(cases.values())
        for k, (method, trials) in enumerate(methods.items())
    ]
    figure = go.Figure(traces, build_panels(list(cases), gap=0.06))
    figure.update_xaxes(title_text="Nodes", title_standoff=10, range=[0, 1.08 * max(sizes)])
    figure.update_yaxes({"type": "log", "dtick": 1} if measure == "seconds" else {"rangemode": "tozero"})
    return apply_layout(
        figure, 250, yaxis_title_text="Excess error" if measure == "error" else MEASURES[measure]
    )
