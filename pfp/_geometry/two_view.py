"""Two-view geometry: estimating homographies and fundamental matrices, and their residuals.

Points are (n, 2), in pixels. OpenCV is imported late, as only photographs need it.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from pfp._geometry.transforms import apply_homography, homography_jacobians


def estimate_homography(
    a: np.ndarray,
    b: np.ndarray,
    method: Literal["least_squares", "ransac", "gc_ransac", "magsac"] = "least_squares",
    threshold: float = 3.0,
    max_iterations: int = 2000,
    confidence: float = 0.995,
) -> np.ndarray | None:
    """Estimate the 3 × 3 homography from `a` to `b` with OpenCV. Returns None if there is no regular one.

    `method` is plain least squares, RANSAC, Graph-Cut RANSAC or MAGSAC++, and `threshold` the inliers'
    largest error in b's pixels. OpenCV's robust estimators never fit a reflection: mirror `a` first.
    """
    import cv2

    if len(a) < 4:
        return None
    flags = {
        "least_squares": 0,
        "ransac": cv2.RANSAC,
        "gc_ransac": cv2.USAC_ACCURATE,
        "magsac": cv2.USAC_MAGSAC,
    }
    matrix = cv2.findHomography(a, b, flags[method], threshold, None, max_iterations, confidence)[0]
    return matrix if matrix is not None and matrix.size and np.linalg.det(matrix) else None


def estimate_fundamental(
    a: np.ndarray, b: np.ndarray, threshold: float, max_iterations: int, confidence: float = 0.999
) -> np.ndarray | None:
    """Estimate the fundamental matrix F, with bᵀ F a = 0, by MAGSAC++. Returns None if there is none."""
    import cv2

    try:
        matrix = cv2.findFundamentalMat(a, b, cv2.USAC_MAGSAC, threshold, confidence, max_iterations)[0]
    except cv2.error:  # some versions raise when every sample is degenerate
        return None
    return matrix if matrix is not None and matrix.shape == (3, 3) else None


def epipolar_distances(fundamental: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Measure the (n,) distances of the points `b` from the epipolar lines of `a`, in b's pixels."""
    lines = a @ fundamental[:, :2].T + fundamental[:, 2]
    return np.abs((lines[:, :2] * b).sum(axis=1) + lines[:, 2]) / (np.hypot(*lines[:, :2].T) + 1e-300)


def sampson_errors(homography: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Measure each pair's Sampson error under a homography, or its transfer error if that is less.

    An enlarged or steep view stretches the noise of `a`, which the Sampson error allows for. It is scaled
    so that the two errors are equal under a rigid motion. Returns (n,) pixels.
    """
    jacobians = homography_jacobians(homography, a).clip(-1e3, 1e3)
    residuals = (apply_homography(homography, a) - b)[..., None]
    covariances = (np.eye(2) + jacobians @ jacobians.mT) / 2
    squares = np.abs((residuals * np.linalg.solve(covariances, residuals)).sum(axis=(1, 2)))
    return np.sqrt(np.minimum(squares, (residuals**2).sum(axis=(1, 2))))
