"""Figures of cloud a registered onto cloud b, and of the distances that remain."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from pfp._matching.result import Match, get_sides
from pfp._plots.kinds.clouds import (
    MAX_POINTS,
    SHADES,
    build_view,
    choose_point_size,
    choose_rotations,
    compute_shading,
    draw_shaded_points,
    measure_bounds,
)
from pfp._plots.style import GREY, HEAT, apply_layout, draw_dots, sample_indices

_WIDTH, _HEIGHT = 620, 420
_TINTS = ([[0, "#0d4573"], [1, "#8fd0ff"]], [[0, "#4a3a2c"], [1, "#ead9c2"]])
_BINS = 40


def sample_aligned(match: Match) -> np.ndarray:
    """Return the (k, d) points of the aligned cloud that are drawn."""
    assert match.aligned is not None
    if match.transform is not None:  # this sample is even, and covers a mesh's faces
        return match.transfer(get_sides(match)[0].points)
    return match.aligned[sample_indices(len(match.aligned), MAX_POINTS)]


def _choose_colour_limit(distances: np.ndarray) -> float:
    """Choose the top of the colour scale: past the overlap's distances, short of what one cloud lacks."""
    return float(min(np.quantile(distances, 0.99), 8 * np.quantile(distances, 0.3)) or distances.max() or 1)


def plot_overlay(match: Match, distances: np.ndarray | None = None) -> go.Figure:
    """Plot both clouds in one frame, each in its own colour.

    Given `distances`, one for each point of `sample_aligned`, the first cloud is coloured by them.
    """
    clouds, upright = (sample_aligned(match), get_sides(match)[1].points), choose_rotations(match)[1]
    centre, size = measure_bounds(np.vstack(clouds) @ upright)
    moved, target = ((points @ upright - centre) / size for points in clouds)
    reach = np.clip(np.abs(np.vstack([moved, target])).max(axis=0), 0.3, 1.25) * 1.05
    layout, pixels = build_view(reach, _WIDTH, _HEIGHT)
    first, second = (choose_point_size(points, len(points), pixels / size) for points in clouds)
    light = [compute_shading(points, upright) for points in clouds]
    if distances is None:
        traces = [
            draw_shaded_points(target, light[1], _TINTS[1], 0.8 * second),
            draw_shaded_points(moved, light[0], _TINTS[0], 0.6 * first),
        ]
    else:
        coloured = draw_dots(
            moved, distances, first, hoverinfo=None, hovertemplate="%{marker.color:.3g}<extra></extra>"
        )
        bar = {"title": "Distance", "thickness": 12, "len": 0.8, "tickformat": ".2~g"}
        coloured["marker"] |= {
            "colorscale": HEAT,
            "cmin": 0,
            "cmax": _choose_colour_limit(distances),
            "colorbar": bar,
        }
        traces = [draw_shaded_points(target, light[1], SHADES[0], 0.4 * second), coloured]
    return apply_layout(go.Figure(traces, layout), _HEIGHT, top=0)


def plot_distances(distances: np.ndarray) -> go.Figure:
    """Plot a histogram of distances in the overlay's colours.

    The last, grey bar holds all that lie beyond.
    """
    top = _choose_colour_limit(distances)
    counts, edges = np.histogram(distances, _BINS, (0, top))
    middles, step = (edges[:-1] + edges[1:]) / 2, top / _BINS
    bar = {"type": "bar", "width": step, "showlegend": False, "hovertemplate": "%{y:.1f}%<extra></extra>"}
    colours = {"color": middles, "colorscale": HEAT, "cmin": 0, "cmax": top}
    traces = [
        bar | {"x": middles, "y": 100 * counts / len(distances), "marker": colours},
        bar | {"x": [top + 1.5 * step], "y": [100 * np.mean(distances > top)], "marker": {"color": GREY}},
    ]
    axes = {"xaxis": {"title": "Distance, in the second cloud's units", "tickformat": ".2~g"}}
    return apply_layout(go.Figure(traces, axes | {"yaxis": {"title": "Points (%)"}}), 210, top=4)
