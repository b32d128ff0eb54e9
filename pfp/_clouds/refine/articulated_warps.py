"""The warps of articulated shapes. Each moves any point, by the part of the shape that is nearest to it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.spatial import KDTree

from pfp._geometry.moving_least_squares import AffineMLS

_ROUNDING = 1e-9  # in a cloud of unit size


@dataclass(frozen=True, eq=False)
class PiecewiseAffineWarp:
    """Moves each point by the affine map of its nearest anchor's piece."""

    VOXELS: ClassVar[int] = 60_000  # for `warp_by_voxels`

    anchors: np.ndarray  # (n, d)
    pieces: np.ndarray  # (n,) the piece of each anchor
    linear: np.ndarray  # (p, d, d)
    shifts: np.ndarray  # (p, d)

    @property
    def dimensions(self) -> int:
        return int(self.anchors.shape[1])

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self.linearize(points)[0]

    def linearize(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the (n, d) images of (n, d) points, and the (n, d, d) Jacobians there."""
        pieces = self.pieces[KDTree(self.anchors).query(points)[1]]
        linear = self.linear[pieces]
        return np.einsum("ijk,ik->ij", linear, points) + self.shifts[pieces], linear

    def inverse(self) -> PiecewiseAffineWarp:
        """Return the warp that undoes the map of the piece whose moved anchor is nearest.

        It is exact at the anchors. Between pieces, where the warp tears or folds, it is out by that step.
        """
        moved = np.einsum("ijk,ik->ij", self.linear[self.pieces], self.anchors) + self.shifts[self.pieces]
        linear = np.linalg.pinv(self.linear)
        return PiecewiseAffineWarp(moved, self.pieces, linear, -np.einsum("ijk,ik->ij", linear, self.shifts))


@dataclass(frozen=True, eq=False)
class AtomWarp:
    """Takes each matched atom exactly to its partner, and other points along by moving least squares."""

    VOXELS: ClassVar[int] = AffineMLS.VOXELS

    source: np.ndarray  # (k, d)
    target: np.ndarray

    @property
    def dimensions(self) -> int:
        return int(self.source.shape[1])

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self._snap_to_atoms(points, AffineMLS(self.source, self.target)(points))

    def linearize(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the (n, d) images of (n, d) points, and the (n, d, d) Jacobians there."""
        moved, jacobians = AffineMLS(self.source, self.target).linearize(points)
        return self._snap_to_atoms(points, moved), np.nan_to_num(jacobians)

    def inverse(self) -> AtomWarp:
        """Return the warp in the opposite direction, which is exact at the matched atoms."""
        return AtomWarp(self.target, self.source)

    def _snap_to_atoms(self, points: np.ndarray, moved: np.ndarray) -> np.ndarray:
        distances, nearest = KDTree(self.source).query(points)
        as_nearest = (distances < _ROUNDING) | np.isnan(moved[:, 0])  # on an atom, or far from them all
        moved[as_nearest] = self.target[nearest[as_nearest]]
        return moved
