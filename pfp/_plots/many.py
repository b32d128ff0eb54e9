"""Figures of many inputs: their view graph, one input with its tracks, the merged cloud and the mosaic."""

from __future__ import annotations

import base64
import io
from typing import Any

import networkx
import numpy as np
import PIL.Image
import plotly.graph_objects as go
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from pfp._formats.errors import truncate_text
from pfp._geometry.transforms import apply_homography
from pfp._matching.many import Many, find_shared_tracks, get_label, get_links, get_members
from pfp._plots.many_previews import Preview, choose_colour
from pfp._plots.style import (
    BLUE,
    CLEAR,
    CONFIDENCE,
    MARK,
    ORANGE,
    build_hidden_axes,
    build_layout,
    draw_dots,
    draw_rings,
    draw_segments,
    escape_text,
    sample_indices,
)

HEIGHT = 470
_SPACING = 1.75  # from one thumbnail to the next, which are 1 wide
_MAX_RING_INPUTS, _MAX_LABELS = 14, 30
_MAX_LINE_WIDTH = 9
_MAX_MARKERS, _MAX_MERGED_POINTS = 1500, 40_000
_MAX_MOSAIC_PIXELS = 1.5e6
_UNFADED = {"unselected": {"marker": {"opacity": 1}}}


def plot_view_graph(many: Many, previews: dict[int, Preview], shape: float) -> go.Figure:
    """Plot the view graph: a thumbnail for each input, and a line for each matched pair.

    `shape` is the figure's width over its height. A marker's custom data is its input, or two.
    """
    places = _place_inputs(many, shape)
    names = [escape_text(name) for name in many.names]
    counts = {link: len(find_shared_tracks(many, link.a, link.b)) for link in get_links(many)}
    most, traces = max([1, *counts.values()]), []
    thickest = _MAX_LINE_WIDTH if len(places) <= _MAX_LABELS else _MAX_LINE_WIDTH // 2
    styles = {
        link: int(np.ceil(thickest * max(count, 1) / most)) if link.kept else 0
        for link, count in counts.items()
    }
    for width in sorted(set(styles.values())):
        ends = np.array([(places[link.a], places[link.b]) for link in counts if styles[link] == width])
        line = {"color": BLUE, "width": width} if width else {"color": ORANGE, "width": 2, "dash": "dot"}
        traces.append(draw_segments(ends[:, 0], ends[:, 1], BLUE, 1, line=line, opacity=0.75, meta="links"))
    handles, owners, texts = [], [], []
    for link, count in counts.items():  # Streamlit reports clicks only on markers
        start, step = places[link.a], places[link.b] - places[link.a]
        length = np.linalg.norm(step)
        along = np.linspace(0.6, length - 0.6, int(np.clip(3000 / len(counts), 3, 6 * length))) / length
        handles += list(start + along[:, None] * step)
        owners += [[link.a, link.b]] * len(along)
        summary = f"{count:,} matches" if link.kept else "set aside, as it disagrees with the others"
        texts += [f"{names[link.a]} ↔ {names[link.b]}<br>{summary}"] * len(along)
    if handles:
        hover = {"hoverinfo": "text", "hovertext": texts, "customdata": owners, "meta": "handles"}
        traces.append(draw_dots(np.array(handles), CLEAR, 12, **hover))
    middles = np.array(list(places.values()))
    hover = {
        "hoverinfo": "text",
        "hovertext": [names[k] for k in places],
        "customdata": [[k] for k in places],
    }
    traces.append(draw_dots(middles, CLEAR, 30 if len(places) <= _MAX_LABELS else 12, **hover, meta="inputs"))
    if len(places) <= _MAX_LABELS:
        max_letters = 22 if len(places) < 9 else 12
        labels = [escape_text(truncate_text(many.names[k].rpartition("/")[2], max_letters)) for k in places]
        centres = {
            k: np.mean([places[j][1] for j in group]) for group in _list_readable_groups(many) for k in group
        }
        ups = [1 if places[k][1] > centres[k] + 0.1 else -1 for k in places]  # outside, clear of the links
        heights = [0.5 * previews[k].picture.height / max(previews[k].picture.size) for k in places]
        sides = ["top center" if up > 0 else "bottom center" for up in ups]
        words = {"mode": "text", "text": labels, "textposition": sides, "textfont": {"size": 12}}
        traces.append(draw_dots(middles + np.outer(np.multiply(ups, heights), [0, 1]), CLEAR, 1, **words))
    side = 160 if len(places) <= _MAX_LABELS else 80
    centred = {"sizex": 1, "sizey": 1, "xanchor": "center", "yanchor": "middle", "layer": "above"}
    images = [_place_image(previews[k].shrink(side), *place) | centred for k, place in places.items()]
    (left, low), (right, high) = middles.min(axis=0) - 0.8, middles.max(axis=0) + 0.8
    return _build_flat_figure(traces, images, (left, right), (low, high))


def _list_readable_groups(many: Many) -> list[list[int]]:
    return [group for group in many.groups if get_members(many)[group[0]].side]


def _place_inputs(many: Many, shape: float) -> dict[int, np.ndarray]:
    """Place every input, packing the groups in rows of the width that lets the thumbnails be largest."""
    groups = _list_readable_groups(many)
    layouts = [_arrange_group(many, group) for group in groups]
    sizes = [np.ptp(layout, axis=0) + _SPACING * 0.9 for layout in layouts]

    def pack_groups(width: float) -> tuple[float, list[np.ndarray]]:
        """Put each group at the highest place, and then the leftmost, where there is room."""
        corners: list[np.ndarray] = []
        for size in sizes:
            lows = np.reshape(corners, (-1, 2))
            highs = lows + np.reshape(sizes[: len(corners)], (-1, 2))
            spots = np.vstack([[0, 0], np.c_[highs[:, 0], lows[:, 1]], np.c_[lows[:, 0], highs[:, 1]]])
            spots = np.vstack([spots, [0, highs[:, 1].max(initial=0)]])
            taken = ((spots[:, None] < highs - 1e-9) & (spots[:, None] + size > lows + 1e-9)).all(axis=2)
            free = spots[~taken.any(axis=1) & ((spots[:, 0] == 0) | (spots[:, 0] + size[0] <= width))]
            corners.append(free[np.lexsort(free.T)[0]])
        return float((np.add(corners, sizes).max(axis=0) / [shape, 1]).max()), corners

    usual = np.sqrt(shape * np.prod(sizes, axis=1).sum())
    corners = min((pack_groups(usual * factor) for factor in (0.8, 1.0, 1.3, 1.6)), key=lambda one: one[0])[1]
    return {
        k: (corner + place - layout.min(axis=0)) * [1, -1]
        for group, layout, corner in zip(groups, layouts, corners, strict=True)
        for k, place in zip(group, layout, strict=True)
    }


def _arrange_group(many: Many, group: list[int]) -> np.ndarray:
    """Arrange a group on a ring, or a larger one on a Fermat spiral: evenly, and with no three in a line.

    Each input takes the seat nearest to its place in a Kamada-Kawai layout, by linear assignment.
    """
    count, steps = len(group), np.arange(len(group))
    if count <= _MAX_RING_INPUTS:
        offset = {3: 0.25, 4: 0.5}.get(count, 0)  # so that a triangle or a square stands on a side
        angles = 2 * np.pi * (steps + offset) / count
        radii = _SPACING / 2 / np.sin(np.pi / max(count, 2))
    else:
        angles = np.pi * (3 - np.sqrt(5)) * steps
        radii = 0.55 * _SPACING * np.sqrt(steps + 0.5)
    seats = (radii * np.array([np.cos(angles), np.sin(angles)])).T
    if count < 4:
        return seats
    network = networkx.empty_graph(group)
    pairs = [(link.a, link.b) for link in get_links(many) if link.kept and link.a in group]
    network.add_weighted_edges_from(
        (*pair, (1 + len(find_shared_tracks(many, *pair))) ** -0.5) for pair in pairs
    )
    wished = networkx.kamada_kawai_layout(network)
    return seats[linear_sum_assignment(cdist([wished[k] for k in group], seats, "sqeuclidean"))[1]]


def plot_tracks(many: Many, k: int, preview: Preview, chosen: int) -> go.Figure:
    """Plot input k with a marker for each of its tracks. A marker's custom data is that track."""
    member, tracks = get_members(many)[k], np.flatnonzero(many.tracks[:, k] >= 0)
    tracks = np.union1d(tracks[sample_indices(len(tracks), _MAX_MARKERS)], tracks[tracks == chosen])
    lengths = (many.tracks[tracks] >= 0).sum(axis=1)
    tracks = tracks[np.argsort(lengths, kind="stable")]
    lengths = np.sort(lengths)
    nodes = many.tracks[tracks, k]
    places = preview.places[np.searchsorted(member.nodes.ids, nodes)]
    shades = (len(CONFIDENCE) - 1) * (lengths - 2) // max(lengths.max(initial=0) - 2, 1)
    texts = [f"in {length} inputs" for length in lengths.tolist()]
    if many.kind == "graph":
        labels = [escape_text(get_label(member, node)) for node in nodes.tolist()]
        texts = [f"{label}: {text}" for label, text in zip(labels, texts, strict=True)]
    hover = {"hoverinfo": "text", "hovertext": texts, "customdata": tracks[:, None].tolist(), "meta": "nodes"}
    traces = [draw_dots(places, np.array(CONFIDENCE)[shades].tolist(), 6, **hover, **_UNFADED)]
    traces.append(draw_rings(places[tracks == chosen], MARK, 20, meta="chosen", **_UNFADED))
    width, height = preview.picture.size
    image = _place_image(preview.picture, -0.5, -0.5) | {"sizex": width, "sizey": height, "layer": "below"}
    return _build_flat_figure(traces, [image], (0, width), (height, 0), height=400)


def plot_merged_cloud(many: Many, group: list[int]) -> go.Figure:
    """Plot a group's clouds in their common frame, each in its own colour."""
    clouds = []
    for k in group:
        side = get_members(many)[k].side
        assert side
        sample = side.points[: _MAX_MERGED_POINTS // len(group)]
        clouds.append(apply_homography(np.asarray(many.transforms[k]), sample))
    middle = np.vstack(clouds).mean(axis=0)  # single precision would ruin map coordinates
    named = {"showlegend": len(group) <= _MAX_RING_INPUTS, "meta": "scan"}
    traces = [
        draw_dots(
            points - middle,
            choose_colour(many, k),
            3,
            name=escape_text(truncate_text(many.names[k], 24)),
            **named,
        )
        for k, points in zip(group, clouds, strict=True)
    ]
    hidden = {"visible": False}
    scene = {"aspectmode": "data", "xaxis": hidden, "yaxis": hidden, "zaxis": hidden, "dragmode": "orbit"}
    axes = {"scene": scene} if len(middle) == 3 else {"xaxis": hidden, "yaxis": hidden | {"scaleanchor": "x"}}
    return go.Figure(traces, build_layout(HEIGHT, top=4, legend=12) | axes)


def plot_mosaic(many: Many, group: list[int]) -> go.Figure:
    """Plot a group's mosaic, at a size that suits the screen."""
    from pfp._plots.many_mosaic import stitch_mosaic  # late: only photographs need OpenCV

    picture = stitch_mosaic(many, group, _MAX_MOSAIC_PIXELS)
    width, height = picture.size
    image = _place_image(picture, 0, 0) | {"sizex": width, "sizey": height}
    return _build_flat_figure([draw_dots(np.empty((0, 2)), CLEAR, 1)], [image], (0, width), (height, 0))


def _place_image(picture: PIL.Image.Image, x: float, y: float) -> dict[str, Any]:
    picture.save(stream := io.BytesIO(), "WEBP", quality=85, method=0)
    source = f"data:image/webp;base64,{base64.b64encode(stream.getvalue()).decode()}"
    return {"source": source, "x": x, "y": y, "xref": "x", "yref": "y"}


def _build_flat_figure(
    traces: list[Any], images: list[Any], x: Any, y: Any, height: int = HEIGHT
) -> go.Figure:
    layout = {"images": images, "hovermode": "closest", "dragmode": "pan"}
    return go.Figure(traces, build_layout(height, top=4) | build_hidden_axes(x, y) | layout)
