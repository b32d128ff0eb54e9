"""Finding the motions of a scene's layers: a subject and its background, or a page and its fixed header."""

from __future__ import annotations

import cv2
import numpy as np

from pfp._images.models.homography import Homography

_MAX_PLANES, _MAX_NEW_MOTIONS = 3, 2
_MIN_PLANE_INLIERS, _MIN_PLANE_SHARE = 20, 0.05
_INLIER_DISTANCE, _MIN_SEPARATION = 1.0, 3.0  # pixels from a plane: its own matches, and another layer's
_RANSAC_TRIALS = 300
_KEYPOINTS = 1000
_MAX_DISTANCE_RATIO = 0.85  # Lowe's test
_MIN_MOTION_INLIERS = 12
_MAX_AREA_RATIO = 4.0  # the views have about one resolution, so a motion that zooms more is chance


def fit_planes(a: np.ndarray, b: np.ndarray, known: np.ndarray | None) -> list[np.ndarray]:
    """Fit (3, 3) homographies to (n, 2) matches by sequential RANSAC. `known` is taken as the first."""
    planes = [] if known is None else [known]
    needed = max(_MIN_PLANE_INLIERS, _MIN_PLANE_SHARE * len(a))
    while len(planes) < _MAX_PLANES:
        if planes:
            apart = Homography(planes[-1]).errors(a, b) > _MIN_SEPARATION
            a, b = a[apart], b[apart]
        if len(a) < needed or (plane := Homography.fit(a, b, _RANSAC_TRIALS)) is None:
            break
        inliers = a[plane.errors(a, b) < _INLIER_DISTANCE]
        if len(inliers) < needed:
            break
        planes.append(orient_homography(plane.matrix, inliers))
    return planes


def orient_homography(matrix: np.ndarray, visible: np.ndarray) -> np.ndarray:
    """Sign a homography so that its last coordinate is positive at the (n, 2) `visible` points."""
    return matrix if np.median(visible @ matrix[2, :2] + matrix[2, 2]) > 0 else -matrix


def find_motions(
    a: np.ndarray, b: np.ndarray, mask_a: np.ndarray, mask_b: np.ndarray, mirrored: bool
) -> list[np.ndarray]:
    """Match ORB keypoints inside the masks of two uint8 images, and fit (3, 3) affine maps to them.

    The graph matches often describe one layer only, and the next may have moved further than a flow reaches.
    """
    points_a, descriptors_a = _detect_keypoints(a, mask_a, mirrored=False)
    points_b, descriptors_b = _detect_keypoints(b, mask_b, mirrored)
    if min(len(points_a), len(points_b)) < _MIN_MOTION_INLIERS:
        return []
    nearest = cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(descriptors_a, descriptors_b, 2)
    matches = [best for best, second in nearest if best.distance < _MAX_DISTANCE_RATIO * second.distance]
    points_a = points_a[[one.queryIdx for one in matches]]
    points_b = points_b[[one.trainIdx for one in matches]]
    motions: list[np.ndarray] = []
    while len(points_a) >= _MIN_MOTION_INLIERS and len(motions) < _MAX_NEW_MOTIONS:
        matrix, inliers = cv2.estimateAffine2D(points_a, points_b, ransacReprojThreshold=1.5)
        if matrix is None or inliers.sum() < _MIN_MOTION_INLIERS:
            break
        if 1 / _MAX_AREA_RATIO < abs(np.linalg.det(matrix[:, :2])) < _MAX_AREA_RATIO:
            motions.append(np.vstack([matrix, [0, 0, 1]]))
        points_a, points_b = points_a[inliers[:, 0] == 0], points_b[inliers[:, 0] == 0]
    return motions


def _detect_keypoints(grey: np.ndarray, mask: np.ndarray, mirrored: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return (n, 2) positions, and descriptors as they are in a mirror if `mirrored`."""
    if mirrored:
        grey, mask = cv2.flip(grey, 1), cv2.flip(mask, 1)
    detector = cv2.ORB.create(_KEYPOINTS, nlevels=3, edgeThreshold=15, fastThreshold=5)
    keypoints, descriptors = detector.detectAndCompute(grey, mask)
    points = np.array([keypoint.pt for keypoint in keypoints]).reshape(-1, 2)
    if mirrored:
        points[:, 0] = grey.shape[1] - 1 - points[:, 0]
    return points, descriptors
