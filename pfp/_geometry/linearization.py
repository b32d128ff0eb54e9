"""Evaluating a costly warp at very many points, by its first-order expansion in each occupied voxel."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pfp._geometry.sampling import subsample
from pfp._geometry.voxel_grid import hash_voxels

# Gives a warp's (n, d) values and (n, d, d) Jacobians at (n, d) points.
Linearize = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_SURVEYED_POINTS = 260_000  # when the voxel size is chosen
_BLOCK = 20_000  # points at a time


def warp_by_voxels(linearize: Linearize, points: np.ndarray, voxels: int) -> np.ndarray:
    """Map finite (n, d) points by a warp's tangent maps at the centroids of about `voxels` voxels.

    The error is of second order in the voxel size, and the cost hardly depends on the warp.
    """
    surveyed = subsample(points, _SURVEYED_POINTS)
    centre = np.median(subsample(surveyed, 1000), axis=0)
    size = _choose_voxel_size(surveyed - centre, voxels)
    keys = hash_voxels(points - centre, size)
    _, voxel, counts = np.unique(keys, return_inverse=True, return_counts=True)
    centroids = np.column_stack([np.bincount(voxel, axis) for axis in points.T]) / counts[:, None]
    values, jacobians = linearize(centroids)
    moved = np.empty_like(points)
    for top in range(0, len(points), _BLOCK):
        rows = slice(top, top + _BLOCK)
        offsets = points[rows] - centroids.take(voxel[rows], axis=0)
        moved[rows] = np.einsum("ijk,ik->ij", jacobians.take(voxel[rows], axis=0), offsets)
        moved[rows] += values.take(voxel[rows], axis=0)
    return moved


def _choose_voxel_size(points: np.ndarray, voxels: int) -> float:
    """Find the size at which centred points occupy about this many voxels, whatever their dimension."""
    size = float(np.quantile(np.abs(subsample(points, 1000)), 0.9)) / np.sqrt(voxels) * 4 or 1.0
    for _ in range(3):
        occupied = 1 + np.count_nonzero(np.diff(np.sort(hash_voxels(points, size))))
        size *= max(occupied / voxels, 0.1) ** (1 / points.shape[1])
    return size
