"""Change detection between two registered scans, by M3C2 distances (Lague, Brodu and Leroux, 2013)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from pfp._clouds.preprocess.cloud import PreprocessedCloud, VoxelLevel
from pfp._geometry.transforms import Similarity

_MIN_CORE_POINTS = 500
_AVERAGED = 6  # points of each scan, around a core point
_NEIGHBOURS = 16  # core points, over which a distance is smoothed
_MIN_SPREAD = 0.01  # voxels; even a scan with no noise is not compared more finely
_MAX_DISTANCE = 4.0  # voxels; beyond this the other scan has not looked
_BIAS_WEIGHT = 1.5  # noise averages out, so a distance of one sign all around says more than its size alone


@dataclass(frozen=True, eq=False)
class Partners:
    """The place on b's surface that is nearest to each of some core points."""

    points: np.ndarray  # (n, d), each the mean of a few
    noise: np.ndarray  # (n,) the standard error of a distance to it
    is_covered: np.ndarray  # (n,) whether b has a surface there; if not, a distance means nothing


@dataclass(frozen=True, eq=False)
class CorePoints:
    """Places spread evenly over a's surface, at which it is compared with b."""

    points: np.ndarray  # (n, d), each the mean of a few
    normals: np.ndarray  # (n, d), of either sign
    spreads: np.ndarray  # (n,) the standard deviation of those few along the normal
    neighbours: sparse.csr_array  # (n, n): 1 for a neighbour whose normal points the same way, or else −1
    target: KDTree  # of all of b's points
    voxel_size: float  # b's

    @classmethod
    def from_clouds(
        cls, a: PreprocessedCloud, b: PreprocessedCloud, levels: tuple[VoxelLevel, VoxelLevel], count: int
    ) -> CorePoints | None:
        """Take a core point in up to `count` of a's smooth voxels. Gives None if those are too few."""
        voxels = levels[0].surface
        rows = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(voxels.smooth))[:count])
        if len(rows) < _MIN_CORE_POINTS:
            return None
        normals = voxels.normals[rows]
        points, spreads = _average(a.points[a.tree.query(voxels.points[rows], _AVERAGED)[1]], normals)
        spreads = np.maximum(spreads, max(np.median(spreads), _MIN_SPREAD * levels[0].voxel_size))
        nearest = KDTree(points).query(points, _NEIGHBOURS)[1]
        signs = np.where(np.einsum("ijk,ik->ij", normals[nearest], normals) < 0, -1.0, 1.0)
        starts = _NEIGHBOURS * np.arange(len(rows) + 1)
        neighbours = sparse.csr_array((signs.ravel(), nearest.ravel(), starts), shape=(len(rows), len(rows)))
        return cls(points, normals, spreads, neighbours, b.tree, levels[1].voxel_size)

    def move(self, pose: Similarity, rows: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """Give some of the core points and their normals under a pose."""
        return pose(self.points[rows]), self.normals[rows] @ pose.linear.T / pose.scale

    def find_partners(self, pose: Similarity, rows: np.ndarray | slice = slice(None)) -> Partners:
        """Find the nearest place on b's surface for some of the core points, under a pose."""
        points, normals = self.move(pose, rows)
        limit = _MAX_DISTANCE * self.voxel_size
        distances, nearest = self.target.query(points, _AVERAGED, distance_upper_bound=limit)
        is_near = np.isfinite(distances[:, -1])
        means, spreads = _average(self.target.data[np.where(is_near[:, None], nearest, 0)], normals)
        heights = np.einsum("ij,ij->i", means - points, normals)
        sideways = np.linalg.norm(means - points - heights[:, None] * normals, axis=1)
        # Past the edge of b, or in a shadow, all of the nearest points lie to one side.
        is_covered = is_near & (sideways < 0.7 * distances[:, -1])
        return Partners(
            means, np.hypot(spreads, pose.scale * self.spreads[rows]) / _AVERAGED**0.5, is_covered
        )

    def smooth_scores(self, scores: np.ndarray, is_covered: np.ndarray) -> np.ndarray:
        """Turn (n,) signed distances, in standard errors, into each neighbourhood's error.

        That counts their mean size and the size of their mean. It is NaN outside the overlap.
        """
        scores, unsigned = np.where(is_covered, scores, 0), abs(self.neighbours)
        counts = unsigned @ is_covered.astype(float)
        counts[~is_covered | (counts <= _NEIGHBOURS / 2)] = np.nan
        return (unsigned @ np.abs(scores) + _BIAS_WEIGHT * np.abs(self.neighbours @ scores)) / counts


def _average(patches: np.ndarray, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the mean of each of (n, k, d) patches, and its standard deviation along a normal."""
    return patches.mean(axis=1), np.einsum("ijk,ik->ij", patches, normals).std(axis=1, ddof=1)
