"""What the user has put on the inputs: pins, boxes, and a point to follow."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfp._matching.result import Match, sides_of
from pfp._plots.scene import Scene, Traces
from pfp._plots.style import MARK, PIN, dots, rings, segments, tags


def pins(scene: Scene, in_a: np.ndarray, in_b: np.ndarray) -> Traces:
    if not len(in_a):
        return []
    ends, numbers = (scene.at(0, in_a), scene.at(1, in_b)), [str(k + 1) for k in range(len(in_a))]
    return [segments(*ends, PIN, 2), *(tags(at, numbers, PIN, meta="pins") for at in ends)]


def waiting(scene: Scene, side: int, point: np.ndarray) -> Traces:
    """The first half of a pin."""
    return [dots(scene.at(side, point), PIN, 7), rings(scene.at(side, point), PIN, 20, meta="waiting")]


def boxes(scene: Scene, regions: Sequence[Sequence[float] | None]) -> Traces:
    traces = []
    for side, box in enumerate(regions):
        if box is not None:
            corners = scene.at(side, np.array(box)[[[0, 1], [2, 1], [2, 3], [0, 3]]])
            traces.append(segments(corners, np.roll(corners, 1, axis=0), PIN, 2.5, meta="box"))
    return traces


def followed(scene: Scene, point: np.ndarray, landing: np.ndarray) -> Traces:
    start, end = scene.at(0, point), scene.at(1, landing)
    both = np.vstack([start, end])
    return [segments(start, end, MARK, 2.5), dots(both, MARK, 5), rings(both, MARK, 18, meta="followed")]


def epipolar_line(scene: Scene, match: Match, point: np.ndarray) -> Traces:
    """Where a point of the first picture can lie in the second, whatever its depth."""
    if match.fundamental is None or (size := sides_of(match)[1].size) is None:
        return []
    line, (width, height) = match.fundamental @ [*point, 1], size
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]]) - 0.5
    here, following = corners @ line[:2] + line[2], np.roll(np.arange(4), -1)
    crossed = np.flatnonzero((here > 0) != (here[following] > 0))
    if len(crossed) != 2:
        return []
    along = (here[crossed] / (here[crossed] - here[following[crossed]]))[:, None]
    ends = scene.at(1, corners[crossed] + along * (corners[following[crossed]] - corners[crossed]))
    trace = segments(ends[:1], ends[1:], MARK, 2, meta="epipolar", name="epipolar line", showlegend=True)
    trace["line"]["dash"] = "dash"
    return [trace]
