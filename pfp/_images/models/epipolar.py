"""Epipolar geometry: two views of a rigid scene.

Fitting it does not show that the scene has depth. A slight bend, a lens's radial distortion and two shifts
also move points along lines through one epipole, and two views cannot tell them from parallax.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pfp._geometry.two_view import epipolar_distances, estimate_fundamental
from pfp._images.models.local_motion import find_consistent_neighbours
from pfp._images.models.model import MIN_MATCHES, RANSAC_TRIALS, TOLERANCE, Model
from pfp._images.models.smooth import Smooth

_LINE_TOLERANCE = 1.5  # pixels
_MAX_JUMP_COST = 0.96  # of a jump in depth; it leaves room for nearly identical descriptors


@dataclass(frozen=True, eq=False)
class Epipolar(Model):
    """A (3, 3) fundamental matrix, with a smooth model of its inliers to place a point on its line."""

    name: ClassVar[str] = "epipolar"
    freedom: ClassVar[int] = 2
    matrix: np.ndarray
    motion: Smooth

    @classmethod
    def fit(cls, a: np.ndarray, b: np.ndarray, threshold: float = 1.0) -> Epipolar | None:
        """Fit the fundamental matrix by MAGSAC++. `threshold` is the keypoints' precision, in pixels."""
        if len(a) < MIN_MATCHES:
            return None
        if (matrix := estimate_fundamental(a, b, threshold, RANSAC_TRIALS)) is None:
            return None
        inliers = cls(matrix, Smooth(a, b)).errors(a, b) < _LINE_TOLERANCE * threshold
        return cls(matrix, Smooth(a[inliers], b[inliers])) if inliers.sum() >= MIN_MATCHES else None

    def __call__(self, a: np.ndarray) -> np.ndarray:
        return self.motion(a)

    def errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return epipolar_distances(self.matrix, a, b)

    def normalise_errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Combine the distance from the epipolar line with that from the neighbours' motion.

        A line is a weak test, so a match must also move like two of its neighbours. Leaving the general
        motion counts against it, but is not fatal: depth jumps at the edges of things.
        """
        noise = self.motion.noise
        residuals = self.errors(a, b) / np.clip(3 * noise, _LINE_TOLERANCE, TOLERANCE)
        close = np.flatnonzero(residuals < 1)
        predicted, neighbours = find_consistent_neighbours(a[close], b[close], self.motion.a, self.motion.b)
        jump = np.linalg.norm(predicted - b[close], axis=1) / max(TOLERANCE, 5 * noise)
        supported = np.count_nonzero(neighbours >= 0, axis=1) >= 2
        residuals[close] = np.where(
            supported, np.hypot(residuals[close], np.minimum(jump, _MAX_JUMP_COST)), np.inf
        )
        return residuals


MODEL = Epipolar
