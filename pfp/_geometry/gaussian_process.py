"""Smooth warps by Gaussian-process regression: a similarity plus a slowly varying displacement.

The length scale assumes that the source points are normalised to an RMS radius of about 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dtrtri
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pfp._geometry.estimation import fit_similarity
from pfp._geometry.sampling import sample_farthest_points
from pfp._geometry.transforms import Similarity

_INDUCING_POINTS = 160
_LENGTH_SCALE = 2.0
_TANGENT_WEIGHT = 0.01  # of an error within the tangent plane, against one along the normal
_BLOCK = 500  # points at a time, so that their kernel values stay in the cache
_MAX_NEWTON_STEPS = 40
_MAX_STEP = 0.5  # a longer one could leap over a bend
_TOLERANCE = 1e-9


def _evaluate_basis(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Evaluate the Matérn 5/2 kernel at each centre, then the affine terms: (n, centres + d + 1).

    That kernel is smooth, but able to bend locally when the pairs insist.
    """
    r = cdist(points, centres) * (np.sqrt(5) / _LENGTH_SCALE)
    return np.hstack([(1 + r + r * r / 3) * np.exp(-r), points, np.ones((len(points), 1))])


@dataclass(frozen=True, eq=False)
class GPWarp:
    """A kernel spline: the posterior mean of a Gaussian process, added to a similarity."""

    VOXELS: ClassVar[int] = 50_000  # for `warp_by_voxels`

    similarity: Similarity
    centres: np.ndarray  # (m, d) inducing points
    coefficients: np.ndarray  # (m + d + 1, d)

    @property
    def dimensions(self) -> int:
        return int(self.centres.shape[1])

    def __call__(self, points: np.ndarray) -> np.ndarray:
        blocks = np.split(points, range(_BLOCK, len(points), _BLOCK))
        return np.vstack(
            [
                self.similarity(part) + _evaluate_basis(part, self.centres) @ self.coefficients
                for part in blocks
            ]
        )

    def linearize(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the (n, d) images of (n, d) points, and the (n, d, d) Jacobians there."""
        (m, d), rate = self.centres.shape, np.sqrt(5) / _LENGTH_SCALE
        weights, linear = self.coefficients[:m], self.similarity.linear + self.coefficients[m:-1].T
        moments = (weights[:, :, None] * self.centres[:, None]).reshape(m, d * d)
        moved = points @ linear.T + self.similarity.shift + self.coefficients[-1]
        jacobians = np.empty((len(points), d, d))
        for top in range(0, len(points), _BLOCK):
            rows = slice(top, top + _BLOCK)
            r = cdist(points[rows], self.centres) * rate
            decay = np.exp(-r)
            slope = (1 + r) * decay  # the kernel's gradient is this times (centre − point) rate² / 3
            pull = slope @ weights
            moved[rows] += pull + (r * r * decay) @ weights / 3
            jacobians[rows] = (slope @ moments).reshape(-1, d, d) - pull[:, :, None] * points[rows, None]
        return moved, linear + jacobians * (rate**2 / 3)

    def inverse(self) -> InverseGPWarp:
        """Return the map in the opposite direction."""
        return InverseGPWarp(self)


@dataclass(frozen=True, eq=False)
class InverseGPWarp:
    """Inverts a `GPWarp` by Newton's method. A point for which that fails, as in a fold, goes to NaN."""

    VOXELS: ClassVar[int] = 25_000

    forward: GPWarp

    @property
    def dimensions(self) -> int:
        return self.forward.dimensions

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self.linearize(points)[0]

    def linearize(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the (n, d) preimages of (n, d) points, and the (n, d, d) Jacobians of the inverse there."""
        n, d = points.shape
        sources, inverses = self._guess_sources(points), np.empty((n, d, d))
        rows = np.arange(n)
        for _ in range(_MAX_NEWTON_STEPS):
            moved, jacobians = self.forward.linearize(sources[rows])
            inverses[rows] = np.linalg.inv(jacobians + 1e-12 * np.eye(d))
            steps = np.einsum("ijk,ik->ij", inverses[rows], points[rows] - moved)
            lengths = np.linalg.norm(steps, axis=1)
            scales = np.maximum(np.linalg.norm(sources[rows], axis=1), 1)
            sources[rows] += steps / np.maximum(lengths / (_MAX_STEP * scales), 1)[:, None]
            rows = rows[lengths**2 > _TOLERANCE * scales**2]  # convergence is quadratic
            if not len(rows):
                break
        sources[rows] = np.nan
        return sources, inverses

    def inverse(self) -> GPWarp:
        """Return the map in the opposite direction."""
        return self.forward

    def _guess_sources(self, points: np.ndarray) -> np.ndarray:
        """Start from the nearest moved centre, so that of several preimages the one on the cloud is found."""
        centres, pose = self.forward.centres, self.forward.similarity
        moved = self.forward(centres)
        nearest = KDTree(moved).query(points)[1]
        return centres[nearest] + (points - moved[nearest]) @ pose.inverse().linear.T


class GPWarpFitter:
    """Fits warps of one set of (n, d) points, with the subset-of-regressors (Nyström) approximation."""

    def __init__(self, points: np.ndarray, mirrored: bool) -> None:
        self.points, self._mirrored = points, mirrored
        self._centres = points[sample_farthest_points(points, _INDUCING_POINTS)[0]]
        count = len(self._centres)
        values, vectors = np.linalg.eigh(_evaluate_basis(self._centres, self._centres)[:, :count])
        self._whitening = np.eye(count + points.shape[1] + 1)
        self._whitening[:count, :count] = vectors / np.sqrt(np.maximum(values, 1e-9))
        self._features = _evaluate_basis(points, self._centres) @ self._whitening

    def fit(
        self, rows: np.ndarray, targets: np.ndarray, weights: np.ndarray, ridge: float
    ) -> tuple[GPWarp, np.ndarray]:
        """Fit the warp that takes these `rows` to the (k, d) `targets`, by weighted ridge regression.

        Returns:
            The warp, and the (n, d) leave-one-out predictions: where each point would go had its own pair
            been left out. That lets an outlier be undone, and keeps a warp from confirming its own pairs.
        """
        similarity = fit_similarity(self.points[rows], targets, self._mirrored, weights)
        moved = similarity(self.points)
        roots = np.sqrt(weights)[:, None]
        features = self._features[rows] * roots
        # Symmetric and triangular products take half the time of general ones.
        factor = cholesky(features.T @ features + ridge * np.eye(features.shape[1]), check_finite=False)
        right_side = features.T @ ((targets - moved[rows]) * roots)
        coefficients = cho_solve((factor, False), right_side, check_finite=False)
        moved += self._features @ coefficients
        whitened = dtrmm(1.0, dtrtri(factor)[0], features.T, trans_a=True, overwrite_b=True)
        leverage = np.minimum(np.einsum("ij,ij->j", whitened, whitened), 1 - 1e-9)
        moved[rows] = targets + (moved[rows] - targets) / (1 - leverage[:, None])
        return GPWarp(similarity, self._centres, self._whitening @ coefficients), moved

    def fit_to_planes(
        self, rows: np.ndarray, targets: np.ndarray, normals: np.ndarray, weights: np.ndarray, ridge: float
    ) -> tuple[GPWarp, np.ndarray]:
        """Fit as `fit` does, but with point-to-plane residuals along the (k, d) unit `normals`.

        Returns the warp and the (n, d) warped points. Nothing is left out.
        """
        similarity = fit_similarity(self.points[rows], targets, self._mirrored, weights)
        moved, roots = similarity(self.points), np.sqrt(weights)[:, None]
        features, offsets = self._features[rows] * roots, (targets - moved[rows]) * roots
        jacobian = (features[:, :, None] * normals[:, None, :]).reshape(len(rows), -1)
        tangential = _TANGENT_WEIGHT * features.T @ features + ridge * np.eye(features.shape[1])
        system = jacobian.T @ jacobian + np.kron(tangential, np.eye(normals.shape[1]))
        gradient = jacobian.T @ (offsets * normals).sum(axis=1)
        gradient += _TANGENT_WEIGHT * (features.T @ offsets).ravel()
        coefficients = cho_solve(cho_factor(system), gradient).reshape(-1, normals.shape[1])
        warp = GPWarp(similarity, self._centres, self._whitening @ coefficients)
        return warp, moved + self._features @ coefficients
