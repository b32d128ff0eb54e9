"""Still figures of the Learn page's two small graphs."""

from __future__ import annotations

from typing import Any

import numpy as np
import plotly.graph_objects as go

from pfp._plots.convergence import style_series
from pfp._plots.style import (
    BLUE,
    GREY,
    HEAT,
    ORANGE,
    apply_layout,
    build_panels,
    draw_dots,
    draw_segments,
    select_panel,
)
from pfp._studies.lessons.toy import Toy
from pfp._studies.lessons.trace import Contraction

_NODE = "#44506a"
Trace = dict[str, Any]


def place_nodes(problem: Toy) -> tuple[np.ndarray, np.ndarray]:
    """Place each graph on a ring, one turned a little so that lines between them do not run together."""

    def place_ring(count: int, centre: float, turn: float) -> np.ndarray:
        angles = np.pi / 2 - 2 * np.pi * (np.arange(count) + turn) / count
        return np.column_stack([centre + np.cos(angles), np.sin(angles)])

    return place_ring(len(problem.A), -1.7, 0.1), place_ring(len(problem.B), 1.7, 0.35)


def draw_edges(where: np.ndarray, present: np.ndarray, colour: str, width: float, **style: Any) -> Trace:
    """Draw the edges of the (n, n) matrix `present` between the (n, 2) positions `where`."""
    i, j = np.nonzero(np.triu(present))
    return draw_segments(where[i], where[j], colour, width, **style)


def draw_nodes(problem: Toy, size: int) -> Trace:
    """Draw both graphs' nodes, with their letters and numbers."""
    labels = {"text": problem.letters + problem.numbers, "textfont": {"color": "white", "size": 0.6 * size}}
    return draw_dots(np.vstack(place_nodes(problem)), _NODE, size, mode="markers+text", **labels)


def build_ring_axes(number: str = "") -> dict[str, Any]:
    """Build the hidden axes for the two rings, as Plotly's axes of this number."""
    return {
        f"xaxis{number}": {"visible": False, "range": [-2.95, 2.95], "constrain": "domain"},
        f"yaxis{number}": {"visible": False, "range": [-1.22, 1.22], "scaleanchor": f"x{number}"},
    }


def draw_matrix(values: np.ndarray, top: float, **style: Any) -> Trace:
    """Draw a matrix as a heat map from 0 to `top`."""
    heat = {"type": "heatmap", "z": np.round(values.astype(float), 4).tolist(), "zmin": 0, "zmax": top}
    appearance = {
        "colorscale": HEAT,
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
        "hovertemplate": "%{z}<extra></extra>",
    }
    return heat | appearance | style


def build_matrix_axes(rows: list[str], columns: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Build the x and y axes of a heat map with these labels, its first row on top."""

    def build_axis(labels: list[str]) -> dict[str, Any]:
        ticks = {
            "tickvals": list(range(len(labels))),
            "ticktext": labels,
            "tickfont": {"size": 13},
            "tickangle": 0,
        }
        return ticks | {"showgrid": False, "zeroline": False, "automargin": True}

    x = build_axis(columns) | {"range": [-0.5, len(columns) - 0.5]}
    y = build_axis(rows) | {"range": [len(rows) - 0.5, -0.5]}
    return x, y


def plot_assignment(problem: Toy, pairs: np.ndarray, height: int = 340, shaded: bool = False) -> go.Figure:
    """Plot an assignment, with the edges that it keeps and those that it breaks."""
    a, b = place_nodes(problem)
    X = np.zeros(problem.K.shape)
    X[pairs[:, 0], pairs[:, 1]] = 1
    links = draw_segments(a[pairs[:, 0]], b[pairs[:, 1]], GREY, 1.5, name="partners", showlegend=True)
    links["line"]["dash"] = "dot"
    traces = [links]
    for first, where, own, other in (
        (True, a, problem.A, X @ problem.B @ X.T),
        (False, b, problem.B, X.T @ problem.A @ X),
    ):
        traces.append(draw_edges(where, own * other, BLUE, 3.5, name="edge kept", showlegend=first))
        traces.append(
            draw_edges(where, own > other, ORANGE, 3.5, name="edge with no partner", showlegend=first)
        )
    circles = draw_nodes(problem, 32)
    if shaded:
        shades = np.concatenate(problem.shades)
        circles["marker"] |= {
            "color": shades,
            "colorscale": [[0, "black"], [1, "white"]],
            "cmin": 0,
            "cmax": 1,
        }
        circles["marker"]["line"] = {"color": GREY, "width": 1.5}
        circles["textfont"]["color"] = np.where(shades < 0.55, "white", "black").tolist()
    return apply_layout(go.Figure([*traces, circles], build_ring_axes()), height, top=4)


def plot_contraction(problem: Toy, run: Contraction) -> go.Figure:
    """Plot the measured changes against the theorem's bound, beside the X that they reach."""
    steps = list(range(1, len(run.changes) + 1))
    traces = [
        style_series(0) | {"x": steps, "y": np.maximum(run.changes, 1e-7), "name": "measured"},
        style_series(1) | {"x": steps, "y": run.promised, "name": "the theorem's bound", "mode": "lines"},
        draw_matrix(run.X, 1) | select_panel(1),
    ]
    x, y = build_matrix_axes(problem.letters, problem.numbers)
    figure = go.Figure(traces, build_panels(["‖ΔX‖ by iteration", "The X it reaches (bright is 1)"], gap=0.1))
    return apply_layout(
        figure, 400, yaxis={"type": "log", "exponentformat": "power", "range": [-7, 1]}, xaxis2=x, yaxis2=y
    )
