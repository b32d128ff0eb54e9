"""The figure of the convergence theorem."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from pfp._formats.errors import truncate_text
from pfp._plots.convergence import style_series
from pfp._plots.style import HEAT, apply_layout, build_panels, escape_text, select_panel
from pfp._studies.lessons.contraction import Contraction
from pfp._studies.lessons.toy import Toy


def _build_axis(labels: Sequence[str]) -> dict[str, Any]:
    texts = [escape_text(truncate_text(label, 12)) for label in labels]
    return {"tickvals": list(range(len(labels))), "ticktext": texts, "showgrid": False}


def plot_contraction(problem: Toy, run: Contraction) -> go.Figure:
    """Plot the measured changes against the theorem's bound, beside the X that they reach."""
    steps = list(range(1, len(run.changes) + 1))
    heat = {"type": "heatmap", "z": run.X.astype(float).round(4).tolist(), "zmin": 0, "zmax": 1}
    heat |= {"colorscale": HEAT, "showscale": False, "xgap": 1, "ygap": 1, "hoverinfo": "z"}
    if max(problem.shape) <= 6:
        heat["texttemplate"] = "%{z:.2f}"
    traces = [
        style_series(0) | {"x": steps, "y": np.maximum(run.changes, 1e-7), "name": "measured"},
        style_series(1) | {"x": steps, "y": run.promised, "name": "the theorem's bound", "mode": "lines"},
        heat | select_panel(1),
    ]
    figure = go.Figure(
        traces, build_panels(["‖ΔX‖ by iteration", "The X it reaches (bright is 1)"], gap=0.16)
    )
    return apply_layout(
        figure,
        400,
        yaxis={"type": "log", "exponentformat": "power", "range": [-7, 1]},
        xaxis2=_build_axis(problem.b.labels),
        yaxis2=_build_axis(problem.a.labels) | {"autorange": "reversed"},
    )
