"""Piecewise-rigid ICP: warps a shape by a blend of rigid motions, one for each geodesic patch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfp._clouds.descriptors.geodesic_shape import GeodesicShape
from pfp._geometry.estimation import solve_procrustes
from pfp._geometry.neighbours import top_k

_EXTREMITIES = 8  # samples of b. The distances to them tell apart limbs that touch.
_ANCHORS = 24  # samples of a, whose distances predict those


@dataclass(frozen=True, eq=False)
class PiecewiseFit:
    """An affine map for each node of a, and each node's nearest in the other shape, both ways."""

    linear: np.ndarray
    shifts: np.ndarray
    # Each node's position in b, followed by its geodesic distances to b's extremities.
    embedding_a: np.ndarray
    embedding_b: np.ndarray
    forward: np.ndarray
    backward: np.ndarray

    @property
    def pairs(self) -> np.ndarray:
        rows_a, rows_b = np.arange(len(self.forward)), np.arange(len(self.backward))
        return np.column_stack([np.r_[rows_a, self.backward], np.r_[self.forward, rows_b]])

    def move(self, points: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Move (n, d) points, each by the map of its node."""
        return np.einsum("ijk,ik->ij", self.linear[nodes], points) + self.shifts[nodes]


def fit_patches(
    patches: np.ndarray, source: np.ndarray, target: np.ndarray, pairs: np.ndarray, handedness: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Solve the weighted Procrustes problem of each of (s, n) patches, from (k, 2) pairs of nodes.

    Gives the rotations, the shifts, and the share of each patch's variance that they leave unexplained.
    """
    d, (starts, ends) = source.shape[1], (source[pairs[:, 0]], target[pairs[:, 1]])
    products = (ends[:, :, None] * starts[:, None]).reshape(-1, d * d)
    terms = np.column_stack([np.ones(len(pairs)), (starts**2 + ends**2).sum(axis=1), starts, ends, products])
    sums = patches @ np.column_stack([np.bincount(pairs[:, 0], term, len(source)) for term in terms.T])
    squares, centres, goals, cross = np.split(sums[:, 1:] / sums[:, :1], [1, 1 + d, 1 + 2 * d], axis=1)
    covariances = cross.reshape(-1, d, d) - goals[:, :, None] * centres[:, None]
    rotations, strengths = solve_procrustes(covariances, handedness)
    variances = squares[:, 0] - (centres**2 + goals**2).sum(axis=1)
    return (
        rotations,
        goals - np.einsum("ijk,ik->ij", rotations, centres),
        1 - 2 * strengths.sum(axis=1) / variances,
    )


def fit_piecewise_rigid(
    a: GeodesicShape, b: GeodesicShape, pairs: np.ndarray, radii: Sequence[float], handedness: int
) -> PiecewiseFit:
    """Refine (k, 2) pairs of nodes, in a round for each radius: fit the patches, then pair nearest nodes."""
    d = a.points.shape[1]
    ends = b.geodesics[:_EXTREMITIES].T / np.sqrt(_EXTREMITIES)
    embedding_b = np.hstack([b.points, ends]).astype(np.float32)
    anchors = np.column_stack([a.geodesics[:_ANCHORS].T, np.ones(len(a.points))])
    for radius in radii:
        patches = a.weigh_patches(radius)
        rotations, shifts, _ = fit_patches(patches, a.points, b.points, pairs, handedness)
        blend = a.weigh_patches(0.7 * radius).T
        blend = blend / blend.sum(axis=1, keepdims=True)
        linear = (blend @ rotations.reshape(-1, d * d)).reshape(-1, d, d)
        shifts = blend @ shifts
        moved = np.einsum("ijk,ik->ij", linear, a.points) + shifts
        known = anchors[pairs[:, 0]]
        ridge = 1e-4 * len(pairs) * np.eye(known.shape[1])
        to_ends = anchors @ np.linalg.solve(known.T @ known + ridge, known.T @ ends[pairs[:, 1]])
        embedding_a = np.hstack([moved, to_ends]).astype(np.float32)
        fit = PiecewiseFit(linear, shifts, embedding_a, embedding_b, *_find_nearest(embedding_a, embedding_b))
        pairs = fit.pairs
    return fit


def _find_nearest(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find each row's nearest in the other, both ways. The extra columns make a·b into −|a − b|² / 2."""
    left = np.column_stack([a, -(a**2).sum(axis=1) / 2, np.ones(len(a), np.float32)])
    right = np.column_stack([b, np.ones(len(b), np.float32), -(b**2).sum(axis=1) / 2])
    forward, backward = top_k(left, right, 1)
    return forward.indices[:, 0], backward.indices[:, 0]
