"""Trials across settings: curves, a heat map, and the paper's random-graph figure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import plotly.graph_objects as go

from pfp._api.stages import TITLES
from pfp._plots.convergence import style_series
from pfp._plots.style import BLUE, CLEAR, GREY, HEAT, KEPT, MARK, apply_layout, build_panels, select_panel
from pfp._studies.measures import MEASURES, Measure, Trials, average_pairs, list_measures

_LABELLED = {"α": ("0.1", "0.5", "1"), "λ": ("0", "0.1", "1", "10", "∞")}
# The panels that have a curve for each stage. The others are of the solver alone.
_STAGED = {
    "right": "Right pairs",
    "agreeing": "Agreeing pairs",
    "unchecked": "Accuracy (%)",
    "conserved": "Edges conserved (%)",
}
_LINES = {
    "solver": {"color": BLUE, "width": 2.5},
    "appearance": {"color": GREY, "dash": "dot", "width": 2},
    "checked": {"color": KEPT, "dash": "dash", "width": 2},
}
_BAND = "rgba(43,155,230,0.18)"
_UNDIMMED = {"marker": {"opacity": 1}}  # by a click on another point


def _choose_panels(known: Mapping[str, Measure]) -> dict[str, str]:
    """Choose the panels and their titles. Every node of a graph is matched, so its accuracy adds nothing."""
    titles = {name: _STAGED.get(name, one.title) for name, one in known.items() if one.stage == "solver"}
    if "conserved" in titles:
        titles.pop("unchecked", None)
    elif "agreeing" in titles and "unchecked" in titles:
        titles["unchecked"] = "Agreement (%)"
    return titles or {"iterations": MEASURES["iterations"].title}


def _draw_band(labels: Sequence[str], means: Sequence[Any], spreads: Sequence[Any]) -> dict[str, Any]:
    """Draw one standard deviation on each side of the means."""
    points = [point for point in zip(labels, means, spreads, strict=True) if point[2] is not None]
    outline = [(x, y + spread) for x, y, spread in points] + [
        (x, y - spread) for x, y, spread in points[::-1]
    ]
    return {
        "type": "scatter",
        "x": [x for x, _ in outline],
        "y": [max(y, 0) for _, y in outline],
        "mode": "none",
        "fill": "toself",
        "fillcolor": _BAND,
        "hoverinfo": "skip",
        "name": "The solver ± 1 standard deviation",
    }


def plot_sweep(name: str, labels: Sequence[str], pairs: Sequence[Trials], chosen: int | None) -> go.Figure:
    """Plot a panel for each measure against the parameter `name`, with the setting `chosen` marked.

    Of several pairs, the curves are the means. Every axis starts at 0, so that a small change looks small.
    """
    known = list_measures([trial for trials in pairs for trial in trials])
    panels = _choose_panels(known)
    curves = list[dict[str, Any]]()
    bands = list[dict[str, Any]]()
    marker = {"size": 9, "color": [MARK if k == chosen else BLUE for k in range(len(labels))]}
    for panel, key in enumerate(panels):
        measure = known.get(key, MEASURES[key])
        for stage, line in _LINES.items():
            means, spreads = average_pairs(pairs, replace(measure, stage=stage))
            if stage != "solver" and set(means) == {None}:
                continue
            curve: dict[str, Any] = {"type": "scatter", "x": list(labels), "y": means, "line": line}
            curve |= {
                "legendgroup": stage,
                "customdata": spreads,
                "meta": TITLES[stage],
                "showlegend": panel == 0,
            }
            if stage == "solver":  # Streamlit reports a click only on markers
                curve |= {"mode": "lines+markers", "marker": marker, "unselected": _UNDIMMED}
                curve |= {"name": measure.title, "cliponaxis": False}
                curve |= {"hovertemplate": f"{name} = %{{x}}: %{{y:{measure.form}}}<extra></extra>"}
                if set(spreads) != {None}:
                    shown = {"showlegend": not bands}
                    bands.append(_draw_band(labels, means, spreads) | select_panel(panel) | shown)
            else:
                curve |= {"mode": "lines", "name": TITLES[stage] + (f": {panels[key]}" if panel else "")}
                curve |= {"hoverinfo": "skip"}  # or it would take the click on a marker that it passes
            curves.append(curve | select_panel(panel))
    figure = go.Figure(curves + bands, build_panels(list(panels.values()), gap=0.05))
    figure.update_xaxes(
        type="category",
        categoryarray=list(labels),
        title_text=name,
        title_standoff=10,
        range=[-0.6, len(labels) - 0.4],
        tickvals=[label for label in labels if label in _LABELLED[name]],
        tickangle=0,
    )
    figure.update_yaxes(rangemode="tozero")
    return apply_layout(figure, 290, showlegend=True, hovermode="closest")


def plot_sweep_map(
    alphas: Sequence[str],
    lambdas: Sequence[str],
    pairs: Sequence[Trials],
    measure: Measure,
    chosen: int | None,
) -> go.Figure:
    """Plot one measure as a heat map, with colours from 0. A pair's trials run through λ for each α."""
    places = [(row, column) for row in range(len(alphas)) for column in range(len(lambdas))]
    means, spreads = average_pairs(pairs, measure)
    texts = [
        " ± ".join(format(value, measure.form) for value in values if value is not None)
        for values in zip(means, spreads, strict=True)
    ]
    heat = {
        "type": "heatmap",
        "name": measure.title,
        "x": [lambdas[column] for _, column in places],
        "y": [alphas[row] for row, _ in places],
        "z": means,
        "customdata": spreads,
        "text": texts,
        "texttemplate": "%{text}",
        "textfont": {"size": 14},
        "colorscale": HEAT,
        "colorbar": {"title": {"text": measure.title, "side": "right"}},
        "zmin": 0,
        "zmax": 100 if measure.title.endswith("(%)") else max(filter(None, means), default=1),
        "xgap": 2,
        "ygap": 2,
        "hoverinfo": "skip",
    }
    # Streamlit reports no click on a heat map. An unseen bar fills each cell, on axes of its own.
    targets = {
        "type": "bar",
        "x": [column for _, column in places],
        "base": [row - 0.5 for row, _ in places],
        "y": [1] * len(places),
        "width": 1,
        "marker": {"color": CLEAR, "line": {"width": 0}},
        "hovertext": [f"α = {alphas[row]}, λ = {lambdas[column]}" for row, column in places],
        "hoverinfo": "text",
        "meta": "targets",
    }
    figure = go.Figure([heat, targets | select_panel(1)])
    if chosen is not None:
        row, column = places[chosen]
        box = {"x0": column - 0.5, "x1": column + 0.5, "y0": row - 0.5, "y1": row + 0.5}
        for colour, width in ("black", 7), (MARK, 3):  # gold alone is lost on the highest cells
            figure.add_shape(**box, line={"color": colour, "width": width})
    axis = {"type": "category", "automargin": True, "showgrid": False, "tickfont": {"size": 14}}
    across, up = ({"range": [-0.5, len(labels) - 0.5], "fixedrange": True} for labels in (lambdas, alphas))
    return apply_layout(
        figure,
        360,
        top=10,
        showlegend=False,
        barmode="overlay",
        hovermode="closest",
        xaxis=axis | across | {"title": "λ"},
        yaxis=axis | up | {"title": "α"},
        xaxis2=across | {"overlaying": "x", "visible": False},
        yaxis2=up | {"overlaying": "y", "visible": False},
    )


def plot_against_size(
    sizes: Sequence[int], cases: Mapping[str, Mapping[str, Trials]], measure: str
) -> go.Figure:
    """Plot one measure against the nodes, with a panel for each case and a curve for each method."""
    traces = [
        style_series(k)
        | select_panel(panel)
        | {
            "x": list(sizes),
            "y": [MEASURES[measure].read(trial) for trial in trials],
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
        figure, 250, yaxis_title_text="Excess error" if measure == "error" else MEASURES[measure].title
    )
