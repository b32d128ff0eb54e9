"""Smooth deformations: a similarity, plus a displacement that varies slowly from place to place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pfp._clouds.alignment.rigid import Similarity, fit_similarity
from pfp._geometry.sampling import farthest_first

_CENTRES = 160
_LENGTH = 2.0  # over which the displacement varies, for a cloud of unit size
_SIDEWAYS_WEIGHT = 0.01
_BLOCK = 20_000


def _kernel(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Matérn 5/2: smooth, but able to bend locally when the pairs insist."""
    r = cdist(points, centres) * (np.sqrt(5) / _LENGTH)
    return np.hstack([(1 + r + r * r / 3) * np.exp(-r), points, np.ones((len(points), 1))])


@dataclass(frozen=True, eq=False)
class Spline:
    pose: Similarity
    centres: np.ndarray
    coefficients: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        blocks = np.split(points, range(_BLOCK, len(points), _BLOCK))
        return np.vstack(
            [self.pose(part) + _kernel(part, self.centres) @ self.coefficients for part in blocks]
        )


def strain_between(before: np.ndarray, after: np.ndarray) -> float:
    """How unevenly the distances between nearby points change: the spread of their log ratios."""
    near = KDTree(before).query(before, min(9, len(before)))[1][:, 1:]
    old, new = (np.linalg.norm(points[near] - points[:, None], axis=2) for points in (before, after))
    return float(np.std(np.log(np.maximum(new, 1e-12) / np.maximum(old, 1e-12))))


class SplineFitter:
    """Fits splines that move one set of points, by Gaussian-process regression on a few centres."""

    def __init__(self, points: np.ndarray, mirrored: bool) -> None:
        self.points, self._mirrored = points, mirrored
        self._centres = points[farthest_first(points, _CENTRES)[0]]
        count = len(self._centres)
        values, vectors = np.linalg.eigh(_kernel(self._centres, self._centres)[:, :count])
        self._whitening = np.eye(count + points.shape[1] + 1)
        self._whitening[:count, :count] = vectors / np.sqrt(np.maximum(values, 1e-9))
        self._features = _kernel(points, self._centres) @ self._whitening

    def fit(
        self, rows: np.ndarray, targets: np.ndarray, weights: np.ndarray, stiffness: float
    ) -> tuple[Spline, np.ndarray]:
        """The spline, and where it would put each point had that point's own pair been left out.

        Leaving it out lets a wrong pair be undone, and keeps a spline from vouching for itself.
        """
        pose = fit_similarity(self.points[rows], targets, self._mirrored, weights)
        moved = pose(self.points)
        features = self._features[rows]
        weighted = features.T * weights
        factor = cho_factor(weighted @ features + stiffness * np.eye(len(weighted)), check_finite=False)
        influence = cho_solve(factor, np.eye(len(weighted)), check_finite=False) @ weighted
        coefficients = influence @ (targets - moved[rows])
        moved += self._features @ coefficients
        leverage = np.minimum(np.einsum("ij,ji->i", features, influence), 1 - 1e-9)
        moved[rows] = targets + (moved[rows] - targets) / (1 - leverage[:, None])
        return Spline(pose, self._centres, self._whitening @ coefficients), moved

    def fit_to_planes(
        self,
        rows: np.ndarray,
        targets: np.ndarray,
        normals: np.ndarray,
        weights: np.ndarray,
        stiffness: float,
    ) -> tuple[Spline, np.ndarray]:
        """As `fit`, but each point may slide in the plane through its target. Nothing is left out."""
        pose = fit_similarity(self.points[rows], targets, self._mirrored, weights)
        moved, roots = pose(self.points), np.sqrt(weights)[:, None]
        features, offsets = self._features[rows] * roots, (targets - moved[rows]) * roots
        across = (features[:, :, None] * normals[:, None, :]).reshape(len(rows), -1)
        sideways = _SIDEWAYS_WEIGHT * features.T @ features + stiffness * np.eye(features.shape[1])
        system = across.T @ across + np.kron(sideways, np.eye(normals.shape[1]))
        pull = across.T @ (offsets * normals).sum(axis=1) + _SIDEWAYS_WEIGHT * (features.T @ offsets).ravel()
        coefficients = cho_solve(cho_factor(system), pull).reshape(-1, normals.shape[1])
        return Spline(
            pose, self._centres, self._whitening @ coefficients
        ), moved + self._features @ coefficients
