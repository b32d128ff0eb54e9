"""Warps that interpolate matches by robust moving least squares: each point gets a fit of its own."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from scipy.spatial import KDTree

from pfp._geometry.estimation import LocalAffines, fit_local_affines, irls
from pfp._geometry.linearization import warp_by_voxels
from pfp._geometry.sampling import subsample

_AFFINE_NEIGHBOURS = 12
_MAX_EXTRAPOLATION = 2.5  # a point this many neighbourhoods away from every match has no support
_AFFINE_REGULARIZATION = 0.003
_BLOCK = 20_000  # points at a time
_MAX_EXACT_POINTS = 20_000

_QUADRATIC_NEIGHBOURS = 14
# The last three keep the quadratic terms quiet where the neighbours do not determine them.
_QUADRATIC_RIDGE = np.diag([1e-9, 1e-5, 1e-5, 0.003, 0.003, 0.003])
_CAUCHY_WIDTH = 2.0  # a neighbour this many pixels off the fit counts half


@dataclass(frozen=True, eq=False)
class AffineMLS:
    """Moves each point by an affine map fitted robustly to the nearest matches, in any dimension and unit.

    `source` and `target` are the (n, d) ends of the matches. A point far from them all goes to NaN. A fit is
    slow, so among very many points the neighbours share one.
    """

    VOXELS: ClassVar[int] = 8000  # for `warp_by_voxels`

    source: np.ndarray
    target: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        finite = np.isfinite(points[:, 0])
        if np.count_nonzero(finite) <= _MAX_EXACT_POINTS:
            return self.linearize(points)[0]
        moved = np.full(points.shape, np.nan)
        moved[finite] = warp_by_voxels(self.linearize, points[finite], self.VOXELS)
        return moved

    def linearize(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the (n, d) images of (n, d) points, and the (n, d, d) linear parts of their fits."""
        source, target = self.source, self.target
        (count, d), moved = source.shape, np.full(points.shape, np.nan)
        linear = np.full((len(points), d, d), np.nan)
        if count <= d or not np.ptp(source, axis=0).any():
            return moved, linear
        tree = KDTree(source)
        k = min(_AFFINE_NEIGHBOURS, count)
        determinant = self._find_handedness()
        spacing = np.median(tree.query(subsample(source, 500), [k])[0])
        finite = np.flatnonzero(np.isfinite(points[:, 0]))
        for rows in np.split(finite, range(_BLOCK, len(finite), _BLOCK)):
            distances, nearest = tree.query(points[rows], k)
            radii = np.sqrt(source[nearest].var(axis=1).sum(axis=1))
            supported = (distances[:, 0] <= _MAX_EXTRAPOLATION * np.maximum(radii, spacing)) & (radii > 0)
            rows, nearest = rows[supported], nearest[supported]
            offsets = (source[nearest] - points[rows, None]) / radii[supported, None, None]
            anchors = target[nearest[:, :1]]
            maps = _fit_around_origin(offsets, target[nearest] - anchors, determinant)
            moved[rows] = (anchors + maps(np.zeros_like(anchors)))[:, 0]
            linear[rows] = maps.linear / radii[supported, None, None]
        return moved, linear

    def _find_handedness(self) -> int:
        """Return −1 if the matches show a mirror image, else 1. A flat set has no handedness."""
        source, target = (points - points.mean(axis=0) for points in (self.source, self.target))
        extents = np.linalg.svd(source, compute_uv=False)
        return -1 if np.linalg.det(source.T @ target) < 0 and extents[-1] > 0.01 * extents[0] else 1


def _fit_around_origin(offsets: np.ndarray, targets: np.ndarray, determinant: int) -> LocalAffines:
    """Fit an affine map to each of (m, k, d) sets by IRLS, for use near the origin."""

    def fit(weights: np.ndarray) -> LocalAffines:
        return fit_local_affines(offsets, targets, weights, _AFFINE_REGULARIZATION, determinant, 1e-12)

    def reweight(maps: LocalAffines) -> np.ndarray:
        errors = np.linalg.norm(maps(offsets) - targets, axis=2)
        # Geman-McClure, with a floor on the width far below any unit that the targets may be in.
        width = 2 * (np.median(errors, axis=1, keepdims=True) + np.finfo(np.float32).tiny)
        return 1 / (1 + (errors / width) ** 2) ** 2

    weights = reweight(irls(fit, reweight, np.ones(offsets.shape[:2]), rounds=7))
    # Nearness counts only in the last fit, or an outlier close by would win.
    return fit(weights / (0.05 + (offsets**2).sum(axis=2)))


@dataclass(frozen=True, eq=False)
class LocalQuadratics:
    """The fits of a `QuadraticMLS` at n points, each to its k nearest matches."""

    neighbours: np.ndarray  # (n, k) rows of the matches
    offsets: np.ndarray  # (n, k, 2) from the point to each, as a share of the distance to the farthest
    weights: np.ndarray  # (n, k) by distance; 0 for a match at the point itself
    # (n, 6, 2) of 1, x, y, x², xy and y² in the offsets; the first is the prediction.
    coefficients: np.ndarray


@dataclass(frozen=True, eq=False)
class QuadraticMLS:
    """Moves each point of an image by a quadratic fitted robustly to the nearest matches.

    `source` and `target` are the (n, 2) ends of the matches, in pixels. Matches within a pixel of a point
    are left out of its fit, so that the warp can verify the very matches it is made of.
    """

    source: np.ndarray
    target: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        distinct, inverse = np.unique(points @ [1, 1j], return_inverse=True)
        return self.fit_at(np.column_stack([distinct.real, distinct.imag])).coefficients[inverse, 0]

    def fit_at(self, points: np.ndarray) -> LocalQuadratics:
        """Fit a quadratic around each of the (n, 2) points, by IRLS with Cauchy weights."""
        count = min(_QUADRATIC_NEIGHBOURS + 1, len(self.source))
        distances, nearest = KDTree(self.source).query(points, count)
        radii = distances[:, -1:] + 1e-9
        nearness = np.exp(-2 * (distances / radii) ** 2)
        nearness[distances < 1] = 0
        offsets, targets = (self.source[nearest] - points[:, None]) / radii[..., None], self.target[nearest]
        x, y = offsets[..., 0], offsets[..., 1]
        terms = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1)

        def fit(size: int, weights: np.ndarray) -> np.ndarray:
            weighted = terms[:, :size] * weights[:, None]
            system = weighted @ terms[:, :size].mT + _QUADRATIC_RIDGE[:size, :size]
            return np.linalg.solve(system, weighted @ targets)

        def reweight(coefficients: np.ndarray) -> np.ndarray:
            residuals = terms[:, : coefficients.shape[1]].mT @ coefficients - targets
            return nearness / (1 + np.einsum("ijk,ijk->ij", residuals, residuals) / _CAUCHY_WIDTH**2)

        # Affine at first: a curved fit would bend to reach an outlier.
        affine = irls(partial(fit, 3), reweight, nearness, rounds=1)
        quadratic = irls(partial(fit, 6), reweight, reweight(affine), rounds=1)
        return LocalQuadratics(nearest, offsets, nearness, quadratic)
