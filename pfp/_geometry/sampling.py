"""Even samples of a point cloud."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from pfp._core.jit import kernel

_BLOCK = 64


@kernel
def _take_farthest(points: np.ndarray, row: int, rows: np.ndarray, squared_gaps: np.ndarray) -> None:
    """Fill `rows` with the picks. Neighbouring rows are close in space, so a pick can skip most blocks."""
    n, d = points.shape
    blocks = (n + _BLOCK - 1) // _BLOCK
    nearest, radii = np.empty(n), np.empty(blocks)
    farthest = np.empty(blocks, np.int64)
    nearest[:] = np.inf
    for k in range(len(rows)):
        rows[k], squared_gaps[k] = row, nearest[row]
        nearest[row] = -1.0
        for block in range(blocks):
            top = block * _BLOCK
            apart = 0.0
            for axis in range(d):
                apart += (points[top, axis] - points[row, axis]) ** 2
            if k and block != row // _BLOCK and apart > (radii[block] + np.sqrt(squared_gaps[k])) ** 2:
                continue
            farthest[block], widest = top, 0.0
            for i in range(top, min(top + _BLOCK, n)):
                to_pick = to_top = 0.0
                for axis in range(d):
                    to_pick += (points[i, axis] - points[row, axis]) ** 2
                    to_top += (points[i, axis] - points[top, axis]) ** 2
                nearest[i], widest = min(nearest[i], to_pick), max(widest, to_top)
                if nearest[i] > nearest[farthest[block]]:
                    farthest[block] = i
            radii[block] = np.sqrt(widest)
        for i in farthest:
            if nearest[i] > nearest[row]:
                row = i


def sample_farthest_points(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Run farthest point sampling on (n, d) points.

    Returns up to `count` rows, each the farthest from those before it, and how far that is. Every prefix is
    an even sample. The first row is the farthest from the centroid, so pose plays no part.
    """
    order = KDTree(points).indices
    ordered = np.ascontiguousarray(points[order], dtype=np.float64)
    first = int(np.linalg.norm(ordered - ordered.mean(axis=0), axis=1).argmax())
    count = min(count, len(points))
    rows, squared_gaps = np.empty(count, np.int64), np.empty(count)
    _take_farthest(ordered, first, rows, squared_gaps)
    return order[rows], np.sqrt(squared_gaps)


def subsample(values: np.ndarray, max_count: int) -> np.ndarray:
    """Take rows at a regular stride, so that at most `max_count` remain."""
    return values[:: 1 + len(values) // max_count]
