"""The homography: a flat scene, a distant one, or a camera that only turned."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from pfp._geometry import transforms
from pfp._geometry.transforms import apply_homography
from pfp._geometry.two_view import estimate_homography, sampson_errors
from pfp._images.models.local_motion import measure_mirroring
from pfp._images.models.model import MIN_MATCHES, RANSAC_TRIALS, TOLERANCE, Model

_RANSAC_THRESHOLD = 1.5  # tighter than the tolerance, or the fit settles between two nearby planes


@dataclass(frozen=True, eq=False)
class Homography(transforms.Homography, Model):
    """A (3, 3) projective map from a to b."""

    name: ClassVar[str] = "homography"

    @classmethod
    def fit(cls, a: np.ndarray, b: np.ndarray, trials: int = RANSAC_TRIALS) -> Self | None:
        """Fit by graph-cut RANSAC (OpenCV's USAC), mirrored if the matches are."""
        if len(a) < MIN_MATCHES:
            return None
        # OpenCV never fits a reflection.
        mirror = np.array([-1 if measure_mirroring(a, b) > 0.5 else 1, 1, 1])
        matrix = estimate_homography(a * mirror[:2], b, "gc_ransac", _RANSAC_THRESHOLD, trials, 0.999)
        return None if matrix is None else cls(matrix * mirror)

    @classmethod
    def fit_least_squares(cls, a: np.ndarray, b: np.ndarray) -> Self | None:
        """Fit by least squares, to matches that are all inliers."""
        matrix = estimate_homography(a, b) if len(a) >= MIN_MATCHES else None
        return None if matrix is None else cls(matrix)

    def sampson_errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Measure each match's Sampson error, or its transfer error if that is less."""
        return sampson_errors(self.matrix, a, b)

    def normalise_errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Combine the forward and backward transfer errors, as a share of the tolerance.

        Where b is the smaller view, a few of its pixels span many keypoints of a, so the error in a counts
        too.
        """
        forward, backward = self.errors(a, b), self.inverse().errors(b, a)
        return np.maximum(forward, np.sqrt(forward * backward)) / TOLERANCE


def homographies_agree(one: np.ndarray, other: np.ndarray, points: np.ndarray, share: float) -> bool:
    """Say whether two homographies agree at these points of a, to within a share of their extent."""
    back = apply_homography(np.linalg.inv(other) @ one, points)
    return bool(np.median(np.linalg.norm(back - points, axis=1)) < share * np.ptp(points, axis=0).max())


MODEL = Homography
