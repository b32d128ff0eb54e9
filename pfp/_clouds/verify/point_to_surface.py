"""The point-to-surface inlier test, for points with no normals to trust, as in a sparse or warped cloud."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._geometry.estimation import principal_axes
from pfp._geometry.normals import Surface

_MIN_ROUGHNESS = 0.004  # in a cloud of unit size; scanners warp a surface by more than they roughen it
_BAND = 4.0  # times the tolerance
_PERTURBATION = 0.25  # of the RMS radius of the inliers


@dataclass(frozen=True)
class SurfaceInliers:
    """How aligned points lie on the other cloud's surface."""

    inlier_ratio: float  # the share of the points on the other's surface
    perturbed_ratio: float  # the share of those that survives a small shift
    net_overlap: float  # the share of the points on the other's surface, less the share just off it
    near_miss_ratio: float  # the points just off it, over the inliers that a small shift loses


def count_surface_inliers(points: np.ndarray, roughness: float, target: Surface) -> SurfaceInliers:
    """Count the inliers among (n, d) points, by their point-to-plane residuals and both clouds' noise."""
    tolerance = 3 * max(roughness, target.roughness, _MIN_ROUGHNESS)
    residuals = _measure_residuals(points, target, tolerance)
    inlier_ratio = float(np.mean(residuals < 1))
    near_misses = float(np.mean((residuals >= 1) & (residuals < _BAND)))
    perturbed_ratio = (
        _measure_perturbed(points[residuals < 1], target, tolerance)
        if inlier_ratio > 2 * near_misses
        else 1.0
    )
    near_miss_ratio = (near_misses + 1e-6) / max((1 - perturbed_ratio) * inlier_ratio, 1e-6)
    return SurfaceInliers(inlier_ratio, perturbed_ratio, inlier_ratio - near_misses, near_miss_ratio)


def _measure_residuals(points: np.ndarray, target: Surface, tolerance: float) -> np.ndarray:
    """Give each point's point-to-plane residual, in tolerances; infinite beyond the surface's edge."""
    limit = _BAND * tolerance + 2 * target.spacing
    distances, nearest = target.tree.query(points, distance_upper_bound=limit)
    nearest = np.minimum(nearest, len(target.points) - 1)
    residuals = np.abs(np.einsum("ij,ij->i", points - target.points[nearest], target.normals[nearest]))
    sideways = np.sqrt(np.maximum(distances**2 - residuals**2, 0))
    above = sideways < np.minimum(target.radii[nearest], 2 * target.spacing) + residuals / 2
    return np.where(above, residuals / tolerance, np.inf)


def _measure_perturbed(inliers: np.ndarray, target: Surface, tolerance: float) -> float:
    """Give the share of the inliers that survives a small shift, along the axis that loses fewest."""
    shifts = _PERTURBATION * np.sqrt(inliers.var(axis=0).sum()) * principal_axes(inliers).T
    few = inliers[:150]
    return max(
        float(np.mean(_measure_residuals(np.vstack([few + shift, few - shift]), target, tolerance) < 1))
        for shift in shifts
    )
