"""Animations of Algorithm 1. Every frame is sent at once, so they play in the browser with no rerun."""

from __future__ import annotations

from typing import Any

import numpy as np
import plotly.graph_objects as go

from pfp._plots.animation import Frame, build_animation
from pfp._plots.lessons import toy
from pfp._plots.style import BLUE, GREY, ORANGE, build_heading, build_panels, draw_segments, select_panel
from pfp._studies.lessons.toy import Toy
from pfp._studies.lessons.trace import Steps

_LISTING = (
    "Start with a flat X",
    "G ← A X B + λK",
    "Y ← the projection of G",
    "X ← (1 − α) X + α Y; X ← X / max X",
    "Once X stands still, round it",
)
_STRENGTHS = 6  # lines are drawn as this many traces, from faint to firm
_LONGEST_BAR = 2
_SIGNED = [[0, ORANGE], [0.5, "#f4f4f4"], [1, BLUE]]


def _draw_soft_assignment(problem: Toy, X: np.ndarray, panel: int) -> list[dict[str, Any]]:
    a, b = toy.place_nodes(problem)
    traces = []
    for strength in range(1, _STRENGTHS + 1):
        i, j = np.nonzero(np.ceil(X * _STRENGTHS - 0.04) == strength)
        firmness = strength / _STRENGTHS
        traces.append(
            draw_segments(a[i], b[j], BLUE, 0.5 + 2.5 * firmness, opacity=0.15 + 0.85 * firmness**2)
        )
    traces += [
        toy.draw_edges(a, problem.A, GREY, 2),
        toy.draw_edges(b, problem.B, GREY, 2),
        toy.draw_nodes(problem, 22),
    ]
    return [trace | select_panel(panel) for trace in traces]


def _build_indicator(problem: Toy, pairs: np.ndarray) -> np.ndarray:
    X = np.zeros(problem.K.shape)
    X[pairs[:, 0], pairs[:, 1]] = 1
    return X


def animate_iterations(problem: Toy, steps: Steps) -> go.Figure:
    """Animate each iteration's gradient, projection and step, beside the algorithm's listing."""

    def draw_frame(name: str, line: int, G: np.ndarray, Y: np.ndarray, X: np.ndarray) -> Frame:
        tops = float(G.max()) or 1, float(Y.max()) or 1, max(float(X.max()), 3 * float(X.min()))
        traces = [
            toy.draw_matrix(M, top) | select_panel(k)
            for k, (M, top) in enumerate(zip((G, Y, X), tops, strict=True))
        ]
        text = [f"<b>▸ {words}</b>" if k == line else f"   {words}" for k, words in enumerate(_LISTING)]
        font = {"size": 15, "color": [ORANGE if k == line else GREY for k in range(len(text))]}
        listing: dict[str, object] = {
            "type": "scatter",
            "x": [0] * len(text),
            "y": list(range(len(text))),
            "text": text,
            "textfont": font,
        }
        listing |= {"mode": "text", "textposition": "middle right", "hoverinfo": "skip", "cliponaxis": False}
        return name, [*traces, listing | select_panel(3), *_draw_soft_assignment(problem, X, 4)]

    G = Y = np.zeros(problem.K.shape)
    frames = [draw_frame("Start", 0, G, Y, steps.X[0])]
    for t in range(len(steps.G)):
        frames.append(draw_frame(f"Iteration {t + 1}: gradient", 1, G := steps.G[t], Y, steps.X[t]))
        frames.append(draw_frame(f"Iteration {t + 1}: projection", 2, G, Y := steps.Y[t], steps.X[t]))
        frames.append(draw_frame(f"Iteration {t + 1}: step", 3, G, Y, steps.X[t + 1]))
    frames.append(draw_frame("Rounded", 4, G, Y, _build_indicator(problem, steps.run.pairs)))

    layout = build_panels(["Gradient G", "Projected Y", "Soft assignment X"], gap=0.06)
    x, y = toy.build_matrix_axes(problem.letters, problem.numbers)
    for k in "123":
        layout[f"xaxis{k}"] |= x
        layout[f"yaxis{k}"] |= y | {"domain": [0.52, 1]}
    layout |= toy.build_ring_axes("5")
    layout["xaxis4"] = {"domain": [0, 0.42], "range": [0, 1], "visible": False}
    layout["yaxis4"] = {"domain": [0, 0.42], "range": [len(_LISTING) - 0.5, -0.5], "visible": False}
    layout["xaxis5"]["domain"], layout["yaxis5"]["domain"] = [0.46, 1], [0, 0.45]
    return build_animation(frames, layout, 570, 600)


def _draw_sums(sums: np.ndarray, axis: str) -> dict[str, Any]:
    """Draw sums as bars. A long bar is cut short, so that those near 1 stay readable; its label is true."""
    labels = {
        "text": [f"{value:.2f}" for value in sums],
        "textangle": 0,
        "textposition": "inside",
        "constraintext": "none",
    }
    appearance = {
        "marker": {"color": "#8cc8f2"},
        "textfont": {"color": "#1c2330", "size": 13},
        "hoverinfo": "skip",
    }
    return {"type": "bar", axis: np.minimum(sums, _LONGEST_BAR).tolist()} | labels | appearance


def animate_projection(problem: Toy, states: list[np.ndarray]) -> go.Figure:
    """Animate one projection. `states` is Y at the start, then after each shift and each clip."""
    n, m = problem.K.shape
    positions = list(range(n))

    def draw_frame(k: int, Y: np.ndarray) -> Frame:
        action = "shift until every sum is 1" if k % 2 else "clip negatives to 0"
        name = f"Sweep {(k + 1) // 2}: {action}" if k else "The gradient, before any sweep"
        top = float(np.abs(Y).max())
        heat = toy.draw_matrix(
            Y, top, zmin=-top, colorscale=_SIGNED, texttemplate="%{z:.2f}", textfont={"color": "#1c2330"}
        )
        rows = _draw_sums(Y.sum(axis=1), "x") | select_panel(1) | {"y": positions, "orientation": "h"}
        return name, [heat, rows, _draw_sums(Y.sum(axis=0), "y") | select_panel(2) | {"x": positions}]

    x, y = toy.build_matrix_axes(problem.letters, problem.numbers + ["slack"] * (n - m))
    sums = {
        "range": [0, _LONGEST_BAR],
        "tickvals": [1],
        "showgrid": True,
        "gridcolor": ORANGE,
        "gridwidth": 2,
        "zeroline": False,
    }
    layout = {
        "xaxis": x | {"domain": [0, 0.76], "side": "top"},
        "yaxis": y | {"domain": [0.24, 1]},
        "xaxis2": sums | {"domain": [0.79, 1], "anchor": "y2"},
        "yaxis2": y | {"domain": [0.24, 1], "visible": False},
        "xaxis3": x | {"domain": [0, 0.76], "visible": False},
        "yaxis3": sums | {"domain": [0, 0.21], "anchor": "x3"},
        "annotations": [build_heading("Row sums", 0.89, 1), build_heading("← Column sums", 0.88, 0.03)],
    }
    return build_animation([draw_frame(k, Y) for k, Y in enumerate(states)], layout, 570, 700)


def animate_rounding(problem: Toy, X: np.ndarray, picks: np.ndarray) -> go.Figure:
    """Animate the greedy rounding of X, which takes the (k, 2) `picks` in order."""

    def draw_frame(count: int) -> Frame:
        rows, columns = picks[:count].T
        free = X.astype(float)
        free[rows], free[:, columns] = np.nan, np.nan
        free[rows, columns] = X[rows, columns]
        taken = {
            "type": "scatter",
            "mode": "markers",
            "x": columns.tolist(),
            "y": rows.tolist(),
            "hoverinfo": "skip",
        }
        taken["marker"] = {"symbol": "square-open", "size": 28, "color": ORANGE, "line": {"width": 3}}
        name = (
            f"Pick {count}: {problem.letters[rows[-1]]} with {problem.numbers[columns[-1]]}"
            if count
            else "X, before any pick"
        )
        heat = toy.draw_matrix(free, 1, texttemplate="%{z:.2f}", hoverongaps=False)
        return name, [
            heat,
            taken,
            *_draw_soft_assignment(problem, _build_indicator(problem, picks[:count]), 1),
        ]

    x, y = toy.build_matrix_axes(problem.letters, problem.numbers)
    layout = {"xaxis": x | {"domain": [0, 0.48], "side": "top"}, "yaxis": y} | toy.build_ring_axes("2")
    layout["xaxis2"]["domain"] = [0.5, 1]
    return build_animation([draw_frame(count) for count in range(len(picks) + 1)], layout, 500, 900)
