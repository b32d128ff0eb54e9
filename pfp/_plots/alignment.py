"""The first cloud moved onto the second."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from pfp._matching.result import Match, sides_of
from pfp._plots.kinds.clouds import MOST_POINTS, SHADES, bounds, lit, point_size, shaded, space, turns
from pfp._plots.style import GREY, HEAT, dots, spread, styled

_WIDTH, _HEIGHT = 620, 420
_TINTS = ([[0, "#0d4573"], [1, "#8fd0ff"]], [[0, "#4a3a2c"], [1, "#ead9c2"]])
_BINS = 40


def drawn_points(match: Match) -> np.ndarray:
    """The points of the aligned cloud that are drawn."""
    assert match.aligned is not None
    if match.transform is not None:  # this sample is even, and covers a mesh's faces
        return match.transfer(sides_of(match)[0].points)
    return match.aligned[spread(len(match.aligned), MOST_POINTS)]


def scale_top(distances: np.ndarray) -> float:
    """Where the colours end: past the overlap's distances, and short of what only one cloud saw."""
    return float(min(np.quantile(distances, 0.99), 8 * np.quantile(distances, 0.3)) or distances.max() or 1)


def overlay(match: Match, distances: np.ndarray | None = None) -> go.Figure:
    """Each cloud in a colour, or the first in the colours of `distances`, one for each of `drawn_points`."""
    clouds, upright = (drawn_points(match), sides_of(match)[1].points), turns(match)[1]
    centre, size = bounds(np.vstack(clouds) @ upright)
    moved, target = ((points @ upright - centre) / size for points in clouds)
    reach = np.clip(np.abs(np.vstack([moved, target])).max(axis=0), 0.3, 1.25) * 1.05
    layout, pixels = space(reach, _WIDTH, _HEIGHT)
    first, second = (point_size(points, len(points), pixels / size) for points in clouds)
    light = [lit(points, upright) for points in clouds]
    if distances is None:
        traces = [
            shaded(target, light[1], _TINTS[1], 0.8 * second),
            shaded(moved, light[0], _TINTS[0], 0.6 * first),
        ]
    else:
        coloured = dots(
            moved, distances, first, hoverinfo=None, hovertemplate="%{marker.color:.3g}<extra></extra>"
        )
        bar = {"title": "Distance", "thickness": 12, "len": 0.8, "tickformat": ".2~g"}
        coloured["marker"] |= {"colorscale": HEAT, "cmin": 0, "cmax": scale_top(distances), "colorbar": bar}
        traces = [shaded(target, light[1], SHADES[0], 0.4 * second), coloured]
    return styled(go.Figure(traces, layout), _HEIGHT, top=0)


def histogram(distances: np.ndarray) -> go.Figure:
    """In the colours of the overlay. The last, grey bar holds all that lie beyond."""
    top = scale_top(distances)
    counts, edges = np.histogram(distances, _BINS, (0, top))
    middles, step = (edges[:-1] + edges[1:]) / 2, top / _BINS
    bar = {"type": "bar", "width": step, "showlegend": False, "hovertemplate": "%{y:.1f}%<extra></extra>"}
    colours = {"color": middles, "colorscale": HEAT, "cmin": 0, "cmax": top}
    traces = [
        bar | {"x": middles, "y": 100 * counts / len(distances), "marker": colours},
        bar | {"x": [top + 1.5 * step], "y": [100 * np.mean(distances > top)], "marker": {"color": GREY}},
    ]
    axes = {"xaxis": {"title": "Distance, in the second cloud's units", "tickformat": ".2~g"}}
    return styled(go.Figure(traces, axes | {"yaxis": {"title": "Points (%)"}}), 210, top=4)
