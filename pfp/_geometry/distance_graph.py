"""The paper's graphs: every node joined to every other by its distance."""

from __future__ import annotations

import numpy as np

from pfp._core.jit import kernel
from pfp._core.limits import require_dense

DISTANCE_RANK = 32  # eigenpairs that stand in for a large distance matrix inside the solver's loop


@kernel
def _fill_distances(axes: np.ndarray, squares: np.ndarray, distances: np.ndarray) -> None:
    """Fill in all pairwise distances. SciPy's cdist takes five times as long, and gives float64."""
    for i in range(len(distances)):
        for k in range(len(axes)):
            axis, own = axes[k], axes[k, i]
            for j in range(axis.size):
                squares[j] += (axis[j] - own) * (axis[j] - own)
        row = distances[i]
        for j in range(row.size):
            row[j], squares[j] = np.sqrt(np.float32(squares[j])), 0.0


def build_distance_graph(points: np.ndarray) -> np.ndarray:
    """Build the (n, n) float32 distances of (n, d) points, over their maximum, so units play no part."""
    require_dense(len(points), len(points), "a complete distance graph")
    centred = points - points.mean(axis=0)
    centred /= np.abs(centred).max() or 1.0
    distances = np.empty((len(points), len(points)), np.float32)
    _fill_distances(np.ascontiguousarray(centred.T, np.float64), np.zeros(len(points)), distances)
    distances /= distances.max() or 1.0
    return distances
