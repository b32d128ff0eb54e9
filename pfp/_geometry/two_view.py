"""What can relate two photographs: a homography, epipolar geometry, or a smooth bend.

Each model is fitted to trusted matches, says where a point of a should lie in b, and measures in b's pixels
how far a pair is from that.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import cv2
import numpy as np
from scipy.spatial import KDTree

_NEAREST = 12  # matches that describe the motion around a point
_TRIALS = 3000


def mapped(transform: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Points under a 3 × 3 projective map. Those on its horizon go very far away."""
    rays = points @ transform[:, :2].T + transform[:, 2]
    return rays[:, :2] / np.where(np.abs(rays[:, 2:]) > 1e-12, rays[:, 2:], 1e-12)


@dataclass(frozen=True, eq=False)
class Homography:
    """A flat scene, a distant one, or a camera that only turned."""

    name: ClassVar[str] = "homography"
    tolerance: ClassVar[float] = 2.8
    matrix: np.ndarray

    @classmethod
    def fit(cls, a: np.ndarray, b: np.ndarray) -> Homography | None:
        matrix = cv2.findHomography(a, b, cv2.USAC_MAGSAC, cls.tolerance, maxIters=_TRIALS, confidence=0.999)[
            0
        ]
        return None if matrix is None or matrix.size == 0 else cls(matrix)

    def predict(self, a: np.ndarray) -> np.ndarray:
        return mapped(self.matrix, a)

    def errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.predict(a) - b, axis=1)


@dataclass(frozen=True, eq=False)
class Smooth:
    """Something that bends: around each point, an affine map of the nearest matches."""

    name: ClassVar[str] = "smooth"
    tolerance: ClassVar[float] = 3.0
    a: np.ndarray
    b: np.ndarray

    @classmethod
    def fit(cls, a: np.ndarray, b: np.ndarray) -> Smooth | None:
        for slack in (3, 1.5):  # wrong matches bias their neighbours' maps, so the worst go first
            kept = cls(a, b).errors(a, b) < slack * cls.tolerance
            a, b = a[kept], b[kept]
            if len(a) < 5:
                return None
        return cls(a, b)

    def around(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The nearest matches: their offsets from each point in a, their places in b, and their weights."""
        distances, nearest = KDTree(self.a).query(points, min(_NEAREST + 1, len(self.a)))
        weights = np.exp(-2 * (distances / (distances[:, -1:] + 1e-9)) ** 2)
        weights[distances < 1] = 0  # a match may not vouch for itself
        return self.a[nearest] - points[:, None], self.b[nearest], weights

    def predict(self, a: np.ndarray) -> np.ndarray:
        return _affine_maps(*self.around(a))[:, 2]

    def errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        distinct, inverse = np.unique(a @ [1, 1j], return_inverse=True)
        return np.linalg.norm(
            self.predict(np.column_stack([distinct.real, distinct.imag]))[inverse] - b, axis=1
        )


@dataclass(frozen=True, eq=False)
class Epipolar:
    """A rigid scene with depth. A line is a weak test, so a pair must also move like some of its neighbours."""

    name: ClassVar[str] = "epipolar"
    tolerance: ClassVar[float] = 1.5
    matrix: np.ndarray
    motion: Smooth

    @classmethod
    def fit(cls, a: np.ndarray, b: np.ndarray) -> Epipolar | None:
        try:
            matrix = cv2.findFundamentalMat(a, b, cv2.USAC_MAGSAC, 1.0, 0.999, _TRIALS)[0]
        except cv2.error:  # some versions raise when every sample is degenerate
            return None
        if matrix is None or matrix.shape != (3, 3):
            return None
        kept = _off_line(matrix, a, b) < cls.tolerance
        return cls(matrix, Smooth(a[kept], b[kept])) if kept.sum() >= 8 else None

    def predict(self, a: np.ndarray) -> np.ndarray:
        return self.motion.predict(a)

    def errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        errors = _off_line(self.matrix, a, b)
        close = np.flatnonzero(errors < self.tolerance)
        offsets, places, weights = self.motion.around(a[close])
        expected = places - offsets @ _affine_maps(offsets, places, weights)[:, :2]
        gaps = np.linalg.norm(expected - b[close, None], axis=2)
        alike = (weights > 0) & (gaps < 2 + 0.1 * np.linalg.norm(places - b[close, None], axis=2))
        errors[close[alike.sum(axis=1) < 2]] = np.inf
        return errors


Model = Homography | Epipolar | Smooth


def _off_line(fundamental: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    lines = a @ fundamental[:, :2].T + fundamental[:, 2]
    return np.abs((lines[:, :2] * b).sum(axis=1) + lines[:, 2]) / (np.hypot(*lines[:, :2].T) + 1e-300)


def _affine_maps(offsets: np.ndarray, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(n, 3, 2) maps from (dx, dy, 1) to b, by least squares that discounts the neighbours which disagree."""
    design = np.concatenate([offsets, np.ones_like(offsets[..., :1])], axis=2)
    ridge = np.diag([1e-3, 1e-3, 1e-9])  # neighbours may lie on a line
    trust = weights
    for _ in range(3):
        weighted = design.transpose(0, 2, 1) * trust[:, None]
        maps = np.linalg.solve(weighted @ design + ridge, weighted @ places)
        misses = design @ maps - places
        trust = weights / (1 + np.einsum("ijk,ijk->ij", misses, misses) / 4)
    return maps
