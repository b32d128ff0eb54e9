"""Similarities: a rotation, a uniform scale and a translation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Similarity:
    linear: np.ndarray  # the scale times an orthogonal matrix
    shift: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return points @ self.linear.T + self.shift

    @property
    def scale(self) -> float:
        return float(np.linalg.norm(self.linear[0]))

    @property
    def mirrored(self) -> bool:
        return bool(np.linalg.det(self.linear) < 0)

    @property
    def matrix(self) -> np.ndarray:
        return np.block([[self.linear, self.shift[:, None]], [np.zeros(len(self.shift)), 1.0]])

    def inverse(self) -> Similarity:
        linear = self.linear.T / self.scale**2
        return Similarity(linear, -linear @ self.shift)


def fit_similarity(
    source: np.ndarray, target: np.ndarray, mirrored: bool | None = False, weights: np.ndarray | None = None
) -> Similarity:
    """The best similarity of the given handedness; None takes a mirror image only if it fits clearly better.

    The scale is the ratio of the two spreads, which wrong pairs do not shrink as they would least squares'.
    """
    weights = np.full(len(source), 1 / len(source)) if weights is None else weights / weights.sum()
    centre_source, centre_target = weights @ source, weights @ target
    source, target = source - centre_source, target - centre_target
    U, strengths, Vt = np.linalg.svd((target.T * weights) @ source)
    best_is_mirrored = bool(np.linalg.det(U @ Vt) < 0)
    if mirrored is None:
        mirrored = best_is_mirrored and strengths[-1] > 1e-9 * strengths[0]
    if mirrored != best_is_mirrored:
        U[:, -1] *= -1
    spread_source, spread_target = (weights @ (points**2).sum(axis=1) for points in (source, target))
    scale = np.sqrt(spread_target / spread_source) if min(spread_source, spread_target) > 1e-24 else 1.0
    linear = scale * U @ Vt
    return Similarity(linear, centre_target - linear @ centre_source)
