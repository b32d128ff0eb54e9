"""Traces for what the user has put on the inputs: pins, boxes, and a point to follow."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfp._matching.result import Match, get_sides
from pfp._plots.scene import Scene, Traces
from pfp._plots.style import MARK, PIN, draw_dots, draw_rings, draw_segments, draw_tags


def draw_pins(scene: Scene, in_a: np.ndarray, in_b: np.ndarray) -> Traces:
    """Draw numbered pins, from their (k, d) positions in each input."""
    if not len(in_a):
        return []
    ends = (scene.place_points(0, in_a), scene.place_points(1, in_b))
    numbers = [str(k + 1) for k in range(len(in_a))]
    return [draw_segments(*ends, PIN, 2), *(draw_tags(at, numbers, PIN, meta="pins") for at in ends)]


def draw_half_pin(scene: Scene, side: int, point: np.ndarray) -> Traces:
    """Draw the first end of a pin that still lacks its second."""
    return [
        draw_dots(scene.place_points(side, point), PIN, 7),
        draw_rings(scene.place_points(side, point), PIN, 20, meta="waiting"),
    ]


def draw_boxes(scene: Scene, regions: Sequence[Sequence[float] | None]) -> Traces:
    """Draw each input's region, given as (x0, y0, x1, y1) in pixels, or None."""
    traces = []
    for side, box in enumerate(regions):
        if box is not None:
            corners = scene.place_points(side, np.array(box)[[[0, 1], [2, 1], [2, 3], [0, 3]]])
            traces.append(draw_segments(corners, np.roll(corners, 1, axis=0), PIN, 2.5, meta="box"))
    return traces


def draw_transfer(scene: Scene, point: np.ndarray, landing: np.ndarray) -> Traces:
    """Draw a point of a, joined to where it lands in b."""
    start, end = scene.place_points(0, point), scene.place_points(1, landing)
    both = np.vstack([start, end])
    return [
        draw_segments(start, end, MARK, 2.5),
        draw_dots(both, MARK, 5),
        draw_rings(both, MARK, 18, meta="followed"),
    ]


def draw_epipolar_line(scene: Scene, match: Match, point: np.ndarray) -> Traces:
    """Draw the epipolar line of a point of a, clipped to picture b; nothing if it misses that picture."""
    if match.fundamental is None or (size := get_sides(match)[1].size) is None:
        return []
    line, (width, height) = match.fundamental @ [*point, 1], size
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]]) - 0.5
    here, following = corners @ line[:2] + line[2], np.roll(np.arange(4), -1)
    crossed = np.flatnonzero((here > 0) != (here[following] > 0))
    if len(crossed) != 2:
        return []
    along = (here[crossed] / (here[crossed] - here[following[crossed]]))[:, None]
    ends = scene.place_points(1, corners[crossed] + along * (corners[following[crossed]] - corners[crossed]))
    trace = draw_segments(ends[:1], ends[1:], MARK, 2, meta="epipolar", name="epipolar line", showlegend=True)
    trace["line"]["dash"] = "dash"
    return [trace]
