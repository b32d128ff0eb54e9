"""Voxel-grid downsampling, which evens out a cloud's density.

A scanner puts most of its points near itself. Counted by voxels, a far wall weighs as much as the near floor.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from pfp._geometry.estimation import principal_axes
from pfp._geometry.normals import fit_planes

MAX_VOXELS = 24_000
_MAX_POINTS = 400_000
_MAX_SURVEYED = 60_000  # points by which occupied voxels are counted
_MAX_INDEX = 2**20 - 1  # so that three indices fit one integer
_MIN_POINTS_FOR_OUTLIERS = 200


class VoxelGrid:
    """A cloud of unit size, ready to be downsampled at any voxel size.

    The voxels follow the cloud's principal axes, so its pose plays no part.

    Args:
        points: (n, d).
        rows: those of the points to use, in random order.

    Attributes:
        rows: those that remain after outlier removal and, for a large cloud, a first fine downsampling.
        min_voxel_size: the smallest worth using. Voxels of single points even nothing out, and keep noise.
    """

    def __init__(self, points: np.ndarray, rows: np.ndarray) -> None:
        rows = rows[:_MAX_POINTS]
        points = points[rows]
        self._axes = principal_axes(points[:_MAX_SURVEYED])
        self.rows = rows
        self._points = points @ self._axes
        self._weights = np.ones(len(rows))
        self._count_voxels(self._points[:_MAX_SURVEYED])
        size = self.find_voxel_size(min(MAX_VOXELS, 0.6 * len(rows)))
        if len(rows) > 2 * MAX_VOXELS:
            self._points, self._weights, members = self._average_voxels(size)
            order = np.argsort(members)
            self._points, self._weights = self._points[order], self._weights[order]
            self.rows = rows[members[order]]
        kept = ~self._find_outliers(size)
        self.rows, self._points, self._weights = self.rows[kept], self._points[kept], self._weights[kept]
        self._count_voxels(self._points)
        self.min_voxel_size = self.find_voxel_size(
            min(MAX_VOXELS, 0.8 * len(self.rows), 0.2 * len(rows) + 800)
        )

    def find_voxel_size(self, count: float) -> float:
        """Find the voxel size at which about `count` voxels are occupied."""
        return float(np.exp(np.interp(np.log(count), np.log(self._counts), np.log(self._sizes))))

    def downsample(self, voxel_size: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the (m, d) centroids of the occupied voxels, and the (m,) row of the point nearest each."""
        centroids, _, members = self._average_voxels(voxel_size)
        return centroids @ self._axes.T, self.rows[members]

    def _count_voxels(self, points: np.ndarray) -> None:
        """Tabulate the number of occupied voxels, halving their size each time."""
        self._sizes, self._counts = [4.0], [1]
        while self._counts[-1] < min(0.85 * len(points), 1.2 * MAX_VOXELS) and len(self._sizes) < 20:
            self._sizes.append(self._sizes[-1] / 2)
            keys = np.sort(hash_voxels(points, self._sizes[-1]))
            self._counts.append(1 + int(np.count_nonzero(np.diff(keys))))

    def _average_voxels(self, size: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each occupied voxel's centroid, its total weight, and its point nearest the centroid."""
        voxel = np.unique(hash_voxels(self._points, size), return_inverse=True)[1]
        weights = np.bincount(voxel, self._weights)
        sums = np.column_stack([np.bincount(voxel, axis * self._weights) for axis in self._points.T])
        centroids = sums / weights[:, None]
        offsets = self._points - centroids[voxel]
        # Of two points both are as near, and rounding must not be what chooses.
        squares = np.einsum("ij,ij->i", offsets, offsets) * np.linspace(1, 1.01, len(voxel))
        least, members = np.full(len(centroids), np.inf), np.empty(len(centroids), np.int64)
        np.minimum.at(least, voxel, squares)
        nearest = np.flatnonzero(squares == least[voxel])
        members[voxel[nearest]] = nearest
        return centroids, weights, members

    def _find_outliers(self, size: float) -> np.ndarray:
        """Mark lone points that fill a volume. The far points of a scan are lone too, but lie on surfaces."""
        voxel = np.unique(hash_voxels(self._points, 2 * size), return_inverse=True)[1]
        lone = np.flatnonzero(np.bincount(voxel, self._weights)[voxel] == 1)
        outliers = np.zeros(len(voxel), bool)
        if len(voxel) >= _MIN_POINTS_FOR_OUTLIERS and len(lone) > 10:
            points = self._points[lone]
            eigenvalues = fit_planes(points[KDTree(points).query(points, 9)[1]])[0]
            outliers[lone] = eigenvalues[:, 0] > 0.06 * eigenvalues[:, -1]
        return outliers


def hash_voxels(points: np.ndarray, size: float) -> np.ndarray:
    """Pack the indices of each point's voxel into one integer."""
    indices = np.clip(np.rint(points / size), -_MAX_INDEX, _MAX_INDEX).astype(np.int64)
    return np.einsum("ij,j->i", indices, 2 ** (21 * np.arange(points.shape[1], dtype=np.int64)[::-1]))
