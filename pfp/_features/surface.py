"""The surface (in 2-D, the curve) that a cloud's points lie on, as far as their neighbours show it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

_NEIGHBOURS = {2: 6, 3: 12}
_STRAY_BEYOND = 2.2  # times the usual distance to the neighbours


@dataclass(frozen=True, eq=False)
class Surface:
    points: np.ndarray
    tree: KDTree
    normals: np.ndarray  # of unit length and either sign
    reach: np.ndarray  # the mean distance from each point to its neighbours
    roughness: float  # how far a point usually lies from the tangent plane of the next

    @property
    def core(self) -> np.ndarray:
        """The rows that are not strays. Too few points cannot be told from strays."""
        if len(self.points) < 50:
            return np.arange(len(self.points))
        return np.flatnonzero(self.reach <= _STRAY_BEYOND * np.median(self.reach))


def surface_of(points: np.ndarray) -> Surface:
    """`points` are distinct, and at least two."""
    tree = KDTree(points)
    distances, nearest = tree.query(points, min(_NEIGHBOURS[points.shape[1]] + 1, len(points)))
    patches = points[nearest]
    patches -= patches.mean(axis=1, keepdims=True)
    normals = np.linalg.eigh(patches.transpose(0, 2, 1) @ patches).eigenvectors[:, :, 0].copy()
    heights = np.einsum("ij,ij->i", points - points[nearest[:, 1]], normals[nearest[:, 1]])
    return Surface(points, tree, normals, distances[:, 1:].mean(axis=1), float(np.median(np.abs(heights))))
