"""Even samples of a point cloud."""

from __future__ import annotations

import numpy as np


def farthest_first(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to `count` rows, each the farthest from those before it, and how far that is.

    Every prefix is an even sample. The first row is the farthest from the centroid, so pose plays no part.
    """
    count = min(count, len(points))
    centred = points - points.mean(axis=0)
    squares = np.einsum("ij,ij->i", centred, centred)
    lifted = np.vstack([-2 * centred.T, squares])  # a row of squared distances is then one product
    nearest = np.full(len(points), np.inf)
    rows, gaps = np.empty(count, np.int64), np.empty(count)
    row = squares.argmax()
    for k in range(count):
        rows[k], gaps[k] = row, nearest[row]
        np.minimum(nearest, np.append(centred[row], 1) @ lifted + squares[row], out=nearest)
        nearest[row] = -np.inf
        row = nearest.argmax()
    return rows, np.sqrt(np.maximum(gaps, 0))
