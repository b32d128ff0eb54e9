"""Smooth warps by Gaussian-process regression: a similarity plus a slowly varying displacement.

The length scale assumes that the source points are normalised to an RMS radius of about 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from pfp._geometry.estimation import fit_similarity
from pfp._geometry.sampling import sample_farthest_points
from pfp._geometry.transforms import Similarity

_INDUCING_POINTS = 160
_LENGTH_SCALE = 2.0
_TANGENT_WEIGHT = 0.01  # of an error within the tangent plane, against one along the normal
_BLOCK = 20_000  # points at a time


def _evaluate_basis(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Evaluate the Matérn 5/2 kernel at each centre, then the affine terms: (n, centres + d + 1).

    That kernel is smooth, but able to bend locally when the pairs insist.
    """
    r = cdist(points, centres) * (np.sqrt(5) / _LENGTH_SCALE)
    return np.hstack([(1 + r + r * r / 3) * np.exp(-r), points, np.ones((len(points), 1))])


@dataclass(frozen=True, eq=False)
class GPWarp:
    """A kernel spline: the posterior mean of a Gaussian process, added to a similarity."""

    similarity: Similarity
    centres: np.ndarray  # (m, d) inducing points
    coefficients: np.ndarray  # (m + d + 1, d)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        blocks = np.split(points, range(_BLOCK, len(points), _BLOCK))
        return np.vstack(
            [
                self.similarity(part) + _evaluate_basis(part, self.centres) @ self.coefficients
                for part in blocks
            ]
        )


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
        features = self._features[rows]
        weighted = features.T * weights
        factor = cho_factor(weighted @ features + ridge * np.eye(len(weighted)), check_finite=False)
        influence = cho_solve(factor, np.eye(len(weighted)), check_finite=False) @ weighted
        coefficients = influence @ (targets - moved[rows])
        moved += self._features @ coefficients
        leverage = np.minimum(np.einsum("ij,ji->i", features, influence), 1 - 1e-9)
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
