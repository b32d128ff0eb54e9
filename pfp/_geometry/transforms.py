"""The `Warp` interface, and the warps that are a matrix: affine maps, similarities and homographies.

Points are rows throughout: an array of n points in d dimensions has the shape (n, d).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

_MIN_DEPTH = 1e-12  # a homogeneous coordinate this small means that the point is on the horizon


class Warp(Protocol):
    """A map from the coordinates of one input to those of another."""

    def __call__(self, points: np.ndarray, /) -> np.ndarray:
        """Map (n, d) points to their (n, d) positions in the other input."""


def warp_distances(one: Warp, other: Warp, probes: np.ndarray) -> np.ndarray:
    """Measure how far apart two warps put each of the (n, d) probes. Returns (n,), in the target's units."""
    return np.linalg.norm(one(probes) - other(probes), axis=1)


@dataclass(frozen=True, eq=False)
class Affine:
    """The map x → `linear` x + `shift`, with shapes (d, d) and (d,)."""

    linear: np.ndarray
    shift: np.ndarray

    @classmethod
    def from_anchor(cls, linear: np.ndarray, source: np.ndarray, target: np.ndarray) -> Self:
        """Make the map with this linear part that takes the point `source` to the point `target`."""
        return cls(linear, target - linear @ source)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return points @ self.linear.T + self.shift

    @property
    def scale(self) -> float:
        """The geometric mean of the factors by which it stretches lengths."""
        return float(abs(np.linalg.det(self.linear)) ** (1 / len(self.shift)))

    @property
    def mirrored(self) -> bool:
        """Whether it includes a reflection."""
        return bool(np.linalg.det(self.linear) < 0)

    @property
    def matrix(self) -> np.ndarray:
        """The (d + 1, d + 1) matrix that acts on homogeneous column vectors."""
        return np.block([[self.linear, self.shift[:, None]], [np.zeros(len(self.shift)), 1.0]])

    @property
    def similarity(self) -> Similarity:
        """The nearest similarity, by polar decomposition."""
        U, _, Vt = np.linalg.svd(self.linear)
        return Similarity(self.scale * U @ Vt, self.shift)

    def inverse(self) -> Affine:
        """Return the map in the opposite direction."""
        linear = np.linalg.inv(self.linear)
        return Affine(linear, -linear @ self.shift)


class Similarity(Affine):
    """An affine map whose linear part is a scale times a rotation, or times a reflection."""

    @property
    def scale(self) -> float:
        return float(np.linalg.norm(self.linear[0]))

    @property
    def similarity(self) -> Similarity:
        return self

    def inverse(self) -> Similarity:
        linear = self.linear.T / self.scale**2
        return Similarity(linear, -linear @ self.shift)

    def rescale(self, scale: float, about: np.ndarray) -> Similarity:
        """Return the similarity with another scale that takes the point `about` to where this one does."""
        return Similarity.from_anchor(self.linear * (scale / self.scale), about, self(about))


@dataclass(frozen=True, eq=False)
class Homography:
    """A projective map, given by the (d + 1, d + 1) matrix that acts on homogeneous column vectors."""

    matrix: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return apply_homography(self.matrix, points)

    def inverse(self) -> Self:
        """Return the map in the opposite direction."""
        return type(self)(np.linalg.inv(self.matrix))


@dataclass(frozen=True, eq=False)
class CameraHomography:
    """A projective map that takes the points on or beyond its horizon to NaN."""

    matrix: np.ndarray  # (d + 1, d + 1)
    visible: np.ndarray  # (m, d) points known to be in front of the camera

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return apply_homography(self.matrix, points, self.visible)

    @property
    def front(self) -> float:
        """The sign of the last homogeneous coordinate before the horizon."""
        return _find_front(self.matrix, self.visible)


def apply_homography(matrix: np.ndarray, points: np.ndarray, visible: np.ndarray | None = None) -> np.ndarray:
    """Map (n, d) points by a (d + 1, d + 1) homogeneous matrix. Points on the horizon go very far away.

    With `visible`, (m, d) points known to be in front of the camera, the points on or beyond the horizon
    become NaN instead. If it is empty, the front is where the last homogeneous coordinate is positive.
    """
    rays = points @ matrix[:, :-1].T + matrix[:, -1]
    depths = rays[:, -1:]
    if visible is None:
        return rays[:, :-1] / np.where(np.abs(depths) > _MIN_DEPTH, depths, _MIN_DEPTH)
    return rays[:, :-1] / np.where(_find_front(matrix, visible) * depths > 0, depths, np.nan)


def _find_front(matrix: np.ndarray, visible: np.ndarray) -> float:
    return float(np.sign(np.median(visible @ matrix[-1, :-1] + matrix[-1, -1]))) if len(visible) else 1.0


def homography_jacobians(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Compute the (n, 2, 2) Jacobians of a 3 × 3 homography at (n, 2) points: its local linear maps."""
    depths = points @ matrix[2, :2] + matrix[2, 2]
    slopes = matrix[:2, :2] - apply_homography(matrix, points)[:, :, None] * matrix[2, :2]
    return slopes / np.where(np.abs(depths) > _MIN_DEPTH, depths, _MIN_DEPTH)[:, None, None]
