"""Normal estimation: the surface (in 2-D, the curve) that points lie on, by PCA of their neighbourhoods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

_NEIGHBOURS = {2: 6, 3: 12}  # by dimension
_MAX_THICKNESS = 0.42  # of a smooth neighbourhood, over its width
_MAX_INLIER_RADIUS = 2.2  # times the spacing
_MIN_POINTS_FOR_OUTLIERS = 50  # among fewer points, a lone one is as likely to belong as the rest


@dataclass(frozen=True, eq=False)
class Surface:
    """Points with their normals. Lengths are in the points' units."""

    points: np.ndarray  # (n, d)
    tree: KDTree
    normals: np.ndarray  # (n, d), of unit length and either sign
    smooth: np.ndarray  # (n,) whether the neighbours are near, and flat enough to give a normal
    interior: np.ndarray  # (n,) whether they surround the point, as they do not on a scan's boundary
    radii: np.ndarray  # (n,) the mean distance to the neighbours
    spacing: float  # the median of the radii
    roughness: float  # the median distance of a point from its neighbour's tangent plane
    inliers: np.ndarray  # the rows that statistical outlier removal keeps


def estimate_surface(points: np.ndarray) -> Surface:
    """Estimate normals by local PCA (Hoppe et al., 1992), for two or more distinct (n, d) points."""
    tree = KDTree(points)
    distances, nearest = tree.query(points, min(_NEIGHBOURS[points.shape[1]] + 1, len(points)))
    patches = points[nearest]
    eigenvalues, normals = fit_planes(patches)
    heights = np.einsum("ijk,ik->ij", points[nearest[:, 1:4]] - points[:, None], normals)
    radii = distances[:, 1:].mean(axis=1)
    spacing = float(np.median(radii))
    if len(points) < _MIN_POINTS_FOR_OUTLIERS:
        inliers = np.arange(len(points))
    else:
        inliers = np.flatnonzero(radii <= _MAX_INLIER_RADIUS * spacing)
    roughness = float(np.median(np.abs(heights[inliers])))
    smooth = (eigenvalues[:, 0] <= _MAX_THICKNESS**2 * eigenvalues[:, 1]) & (radii < 1.7 * spacing)
    interior = np.linalg.norm(patches[:, 1:].mean(axis=1) - points, axis=1) < radii / 3
    return Surface(points, tree, normals, smooth, interior, radii, spacing, roughness, inliers)


def fit_planes(patches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a plane to each of (n, k, d) patches by PCA.

    Returns the (n, d) eigenvalues of each patch's scatter, least first, and the (n, d) unit normals.
    """
    patches = patches - patches.mean(axis=1, keepdims=True)
    eigenvalues, axes = np.linalg.eigh(patches.mT @ patches)
    return np.maximum(eigenvalues, 0), axes[:, :, 0].copy()
