"""Pins: correspondences that the user clicked.

They favour matches that agree with them, and are never matches.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import KDTree

from pfp._geometry.two_view import estimate_homography
from pfp._images.inputs.annotations import Coordinates, format_point
from pfp._images.keypoints import Keypoints
from pfp._matching.result import Match, get_sides

_SLACK = 0.25  # how far off a keypoint's frame may put a pin, as a share of its distance
_MAX_CLICK_ERRORS = 2.5  # a pin this many clicks' errors from where a model puts it contradicts the model
_MAX_NAMED = 3


def estimate_click_error(size: tuple[int, ...]) -> float:
    """Estimate a click's error in full-size pixels. A large image is shown reduced, so a click is coarser."""
    return max(3.0, 0.004 * math.hypot(*size[:2]))


@dataclass(frozen=True, eq=False)
class Pins:
    """The (n, 2) pinned points of each image, and a click's error in each, in working pixels."""

    a: np.ndarray
    b: np.ndarray
    error_a: float
    error_b: float

    def __len__(self) -> int:
        return len(self.a)

    @property
    def key(self) -> bytes:
        return self.a.tobytes() + self.b.tobytes()

    def swap_sides(self) -> Pins:
        return Pins(self.b, self.a, self.error_b, self.error_a)

    def drop_all(self) -> Pins:
        return Pins(self.a[:0], self.b[:0], self.error_a, self.error_b)

    def fit_homographies(self) -> list[np.ndarray]:
        """Fit the 3 × 3 maps that so many pins determine: a similarity, an affine map and a homography."""
        threshold = 3 * self.error_b
        maps = [
            fit(self.a, self.b, ransacReprojThreshold=threshold)[0]
            for fit, needed in ((cv2.estimateAffinePartial2D, 2), (cv2.estimateAffine2D, 3))
            if len(self) >= needed
        ]
        maps = [np.vstack([matrix, [0, 0, 1]]) for matrix in maps if matrix is not None]
        if (homography := estimate_homography(self.a, self.b, "ransac", threshold)) is not None:
            maps.append(homography)
        return [m for m in maps if np.isfinite(m).all() and abs(np.linalg.det(m)) > 1e-6]

    def measure_agreement(
        self, a: Keypoints, b: Keypoints, rows: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        """Measure, in [0, 1], whether the nearest pin has the same coordinates in both keypoints' frames.

        `rows` index a and `columns` index b, and they broadcast against each other.
        """
        nearest = KDTree(self.a).query(a.points)[1][rows]
        (from_a, unit_a), (from_b, unit_b) = _to_local_frames(a, self.a), _to_local_frames(b, self.b)
        here, there = from_a[rows, nearest], from_b[columns, nearest]
        allowed = (_SLACK * np.abs(here) + self.error_a / unit_a[rows]) ** 2
        return np.exp(-(np.abs(here - there) ** 2) / (allowed + (self.error_b / unit_b[columns]) ** 2))

    def inlier_mask(self, points: np.ndarray, scale: float) -> np.ndarray:
        """Find the pins that a model agrees with, given where it puts them and how much it enlarges."""
        return np.linalg.norm(points - self.b, axis=1) < _MAX_CLICK_ERRORS * (
            scale * self.error_a + self.error_b
        )


def estimate_scale(a: np.ndarray, b: np.ndarray) -> float:
    """Estimate the scale from points a to their partners b, as the ratio of their standard deviations."""
    return float(np.sqrt(b.var(axis=0).sum() / (a.var(axis=0).sum() or 1.0)))


def describe_contradictions(
    pins: tuple[Coordinates, ...], match: Match, leeway: float = 0.0
) -> tuple[str, ...]:
    """Write a notice for each pin that the matches disagree with. `leeway` is a share of their extent."""
    if not pins or not match.found:
        return ()
    a, b = np.hsplit(np.array(pins), 2)
    points = match.transfer(a)
    error_a, error_b = (estimate_click_error(side.size or ()) for side in get_sides(match))
    scale = estimate_scale(match.points_a, match.points_b)
    allowed = _MAX_CLICK_ERRORS * (scale * error_a + error_b) + leeway * np.ptp(match.points_b, axis=0).max()
    if match.transform is None:  # away from the matches, their motion is a guess
        allowed += _SLACK * scale * KDTree(match.points_a).query(a)[0]
    errors = np.linalg.norm(points - b, axis=1)
    wrong, unknown = np.flatnonzero(errors > allowed), np.flatnonzero(np.isnan(errors))
    notices = [
        f"Pin {k + 1} contradicts the matches: they put {format_point(a[k])} at "
        f"{format_point(points[k].round())}, {errors[k]:,.0f} px from where it was pinned."
        for k in wrong[:_MAX_NAMED]
    ]
    if len(wrong) > _MAX_NAMED:
        notices.append(f"In all, {len(wrong):,} of the {len(pins):,} pins contradict the matches.")
    if len(unknown):
        notices.append(f"Pins too far from every match to be checked: {len(unknown):,} of {len(pins):,}.")
    return tuple(notices)


def _to_local_frames(keypoints: Keypoints, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Express each point in each keypoint's frame, as a complex number. Also return the frames' scales."""
    local = (points - keypoints.points[:, None]) @ keypoints.inverse_frames.transpose(0, 2, 1)
    return (local @ [1, 1j]).astype(np.complex64), keypoints.sizes.astype(np.float32)
