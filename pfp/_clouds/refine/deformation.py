"""A cloud's verified deformation, between the inputs' own coordinates and in either direction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._clouds.refine.articulated_warps import AtomWarp, PiecewiseAffineWarp
from pfp._geometry.gaussian_process import GPWarp, InverseGPWarp
from pfp._geometry.linearization import warp_by_voxels
from pfp._geometry.transforms import Affine

NonrigidWarp = GPWarp | InverseGPWarp | PiecewiseAffineWarp | AtomWarp

_MAX_EXACT_POINTS = 250_000


@dataclass(frozen=True, eq=False)
class Deformation:
    """A non-rigid warp between working coordinates, with the maps into and out of those.

    Flat clouds have only two working coordinates. The third, across their plane, goes through unwarped.
    """

    to_working: Affine
    warp: NonrigidWarp
    to_target: Affine

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Map (n, d) points. A row that is not finite becomes NaN."""
        if not np.isfinite(points).all():
            finite = np.isfinite(points).all(axis=1)
            moved = np.full(points.shape, np.nan)
            moved[finite] = self(points[finite])
            return moved
        working, warp = self.to_working(points), self.warp
        warped = working[:, : warp.dimensions]
        if len(points) > _MAX_EXACT_POINTS:
            warped[:] = warp_by_voxels(warp.linearize, warped, warp.VOXELS)
        elif len(points):
            warped[:] = warp(warped)
        return self.to_target(working)

    def compute_jacobians(self, points: np.ndarray) -> np.ndarray:
        """Give the (n, d, d) local linear maps at finite (n, d) points."""
        (n, d), k = points.shape, self.warp.dimensions
        jacobians = np.tile(np.eye(d), (n, 1, 1))
        if n:
            jacobians[:, :k, :k] = self.warp.linearize(self.to_working(points)[:, :k])[1]
        return self.to_target.linear @ jacobians @ self.to_working.linear

    def inverse(self) -> Deformation:
        """Return the map in the opposite direction."""
        return Deformation(self.to_target.inverse(), self.warp.inverse(), self.to_working.inverse())
