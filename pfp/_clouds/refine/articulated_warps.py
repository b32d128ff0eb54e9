"""The warps of articulated shapes. Each moves any point, by the part of the shape that is nearest to it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pfp._geometry.moving_least_squares import AffineMLS

_ROUNDING = 1e-9  # in a cloud of unit size


@dataclass(frozen=True, eq=False)
class PiecewiseAffineWarp:
    """Moves each point by the affine map of its nearest anchor's piece."""

    anchors: np.ndarray  # (n, d)
    pieces: np.ndarray  # (n,) the piece of each anchor
    linear: np.ndarray  # (p, d, d)
    shifts: np.ndarray  # (p, d)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        pieces = self.pieces[KDTree(self.anchors).query(points)[1]]
        return np.einsum("ijk,ik->ij", self.linear[pieces], points) + self.shifts[pieces]


@dataclass(frozen=True, eq=False)
class AtomWarp:
    """Takes each matched atom exactly to its partner, and other points along by moving least squares."""

    source: np.ndarray  # (k, d)
    target: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        moved = AffineMLS(self.source, self.target)(points)
        distances, nearest = KDTree(self.source).query(points)
        as_nearest = (distances < _ROUNDING) | np.isnan(moved[:, 0])  # on an atom, or far from them all
        moved[as_nearest] = self.target[nearest[as_nearest]]
        return moved
