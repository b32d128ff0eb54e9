"""One look for every figure. Colours are of middling lightness, so they show on light and dark alike."""

from __future__ import annotations

import colorsys
import html
from typing import Any

import numpy as np
import plotly.graph_objects as go

# Blue against orange, and a scale that brightens as it goes, survive the common kinds of colour blindness.
# Orange always means wrong, and gold (MARK) always what is chosen or current, so no scale or series has them.
BLUE, ORANGE, GREY = "#2b9be6", "#f0740a", "#8a919c"
CONFIDENCE = ("#8047c9", "#4a74e0", "#1f9fb0", "#45b565", "#a4d43b")
SERIES = (BLUE, "#8b6be0", "#14a37f", "#cc79a7", "#7fb041", GREY, "#56c4d6", "#8c6d5a", "#4a5fc1", "#a8447f")
DASHES = ("solid", "dash", "dot", "dashdot")
EDGE = "rgba(138,145,156,0.45)"
KEPT, LOST = "#19c28b", "#e0526e"  # edges
_HUES, _RINGS = 30, 3
MARK, CANDIDATE = "#f5b800", "#a95ee0"  # what the user chose, and what competed with it
PIN = "#ff4f9a"
HEAT = "Viridis"
CLEAR = "rgba(0,0,0,0)"
CONFIG = {"displaylogo": False, "modeBarButtonsToRemove": ["select2d", "lasso2d", "sendChartToCloud"]}


def escape_text(text: object) -> str:
    """Escape users' text, since Plotly reads tags in any text."""
    return html.escape(str(text), quote=False)


def build_layout(height: int, top: int = 30, legend: int = 14) -> dict[str, Any]:
    """Build the layout that every figure shares. `top` is its margin, and `legend` a font size."""
    below = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"}
    return {
        "height": height,
        "margin": {"l": 4, "r": 4, "t": top, "b": 4},
        "paper_bgcolor": CLEAR,
        "plot_bgcolor": CLEAR,
        "font": {"size": 14},
        "modebar": {"bgcolor": CLEAR, "color": GREY, "activecolor": BLUE},
        "legend": below | {"font": {"size": legend}, "itemsizing": "constant"},
    }


def apply_layout(figure: go.Figure, height: int, top: int = 30, **layout: Any) -> go.Figure:
    """Apply the shared layout to a figure, and then `layout`.

    Updating a figure is slow, so one that follows a slider is made with `build_layout` instead.
    """
    return figure.update_layout(build_layout(height, top)).update_layout(**layout)


def build_hidden_axes(x: tuple[float, float], y: tuple[float, float]) -> dict[str, Any]:
    """Build hidden axes with equal units, for pictures."""
    return {
        "xaxis": {"visible": False, "range": x},
        "yaxis": {"visible": False, "range": y, "scaleanchor": "x"},
    }


def build_panels(titles: list[str], gap: float = 0.07) -> dict[str, Any]:
    """Lay out a row of titled panels, on the axes x, x2, x3... and y, y2, y3..."""
    width = (1 - gap * (len(titles) - 1)) / len(titles)
    layout: dict[str, Any] = {"annotations": []}
    for k, title in enumerate(titles):
        left = k * (width + gap)
        axis = {"automargin": True, "tickfont": {"size": 13}, "zeroline": False}
        layout[f"xaxis{k + 1}"] = axis | {
            "domain": [left, min(left + width, 1)],
            "anchor": select_panel(k)["yaxis"],
        }
        layout[f"yaxis{k + 1}"] = axis | {"anchor": select_panel(k)["xaxis"]}
        layout["annotations"].append(build_heading(title, left + width / 2, 1))
    return layout


def build_heading(text: str, x: float, y: float) -> dict[str, Any]:
    """Build a title annotation at these shares of the figure's width and height."""
    where = {"x": x, "y": y, "xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
    return where | {"text": text, "showarrow": False, "font": {"size": 15}}


def select_panel(panel: int) -> dict[str, str]:
    """Return the keys that put a trace on a panel, counted from 0."""
    suffix = panel + 1 if panel else ""
    return {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}


def build_trace(points: np.ndarray, **style: Any) -> dict[str, Any]:
    """Build a 2-D or 3-D trace of (k, d) points."""
    coordinates = dict(zip("xyz", np.ascontiguousarray(points.T, dtype=np.float32), strict=False))
    return {"type": "scatter3d" if points.shape[1] == 3 else "scatter", **coordinates, **style}


def draw_segments(
    starts: np.ndarray, ends: np.ndarray, colour: str, width: float, **style: Any
) -> dict[str, Any]:
    """Draw many lines as one trace with gaps; a trace for each line would bring the browser to a crawl."""
    points = np.stack([starts, ends, np.full(starts.shape, np.nan)], axis=1).reshape(-1, starts.shape[1])
    width *= 1.5 if starts.shape[1] == 3 else 1  # WebGL draws thinner
    plain = {
        "mode": "lines",
        "line": {"color": colour, "width": width},
        "hoverinfo": "skip",
        "showlegend": False,
    }
    return build_trace(points, **plain | style)


def draw_edges(
    places: np.ndarray, edges: np.ndarray, colour: str, width: float, **style: Any
) -> dict[str, Any]:
    """Draw (e, 2) edges between nodes at the (n, d) `places`."""
    return draw_segments(places[edges[:, 0]], places[edges[:, 1]], colour, width, **style)


def draw_dots(points: np.ndarray, colour: Any, size: float, **style: Any) -> dict[str, Any]:
    """Draw (k, d) points as dots `size` pixels across, in one colour or one for each."""
    marker = {"color": colour, "size": size * (0.45 if points.shape[1] == 3 else 1), "line": {"width": 0}}
    return build_trace(
        points, **{"mode": "markers", "marker": marker, "hoverinfo": "skip", "showlegend": False} | style
    )


def draw_rings(points: np.ndarray, colour: str, size: float, **style: Any) -> dict[str, Any]:
    """Draw (k, d) points as open circles."""
    trace = draw_dots(points, colour, size, **style)
    trace["marker"] |= {"symbol": "circle-open", "line": {"width": 2.5, "color": colour}}
    return trace


def draw_tags(points: np.ndarray, texts: list[str], colour: str, **style: Any) -> dict[str, Any]:
    """Draw (k, d) points as discs with a number on each."""
    font = {"color": "white" if points.shape[1] == 2 else colour, "size": 12 if points.shape[1] == 2 else 16}
    place = "middle center" if points.shape[1] == 2 else "top center"
    return draw_dots(
        points, colour, 17, mode="markers+text", text=texts, textfont=font, textposition=place, **style
    )


_WHEEL = np.array(
    [
        "#" + bytes(round(255 * part) for part in colorsys.hls_to_rgb(hue / _HUES, light, 0.9)).hex()
        for light in np.linspace(0.78, 0.46, _RINGS)
        for hue in range(_HUES)
    ]
)


def colour_by_position(points: np.ndarray, among: np.ndarray) -> list[str]:
    """Give each point a hue by its direction from the middle of `among`, paler towards that middle."""
    low, high = among.min(axis=0), among.max(axis=0)
    x, y = ((2 * points - low - high) / np.maximum(high - low, 1e-12))[:, [0, -1]].T
    hues = np.rint(_HUES * np.arctan2(y, x) / (2 * np.pi)).astype(int) % _HUES
    return _WHEEL[np.minimum(_RINGS * np.hypot(x, y), _RINGS - 1).astype(int) * _HUES + hues].tolist()


def sample_indices(count: int, limit: int) -> np.ndarray:
    """Return at most `limit` indices, evenly through `count`."""
    return np.arange(count) if count <= limit else np.linspace(0, count - 1, limit).astype(int)
