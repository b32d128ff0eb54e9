"""Finding SIFT keypoints, choosing among them, and describing only those chosen."""

from __future__ import annotations

import cv2
import numpy as np

# Each is a contrast threshold (OpenCV's is 0.04), the keypoints detected for each one kept, and a power:
# the n-th best keypoint in a cell counts n ** -power. In a plain picture a few corners would take them all.
_BUSY, _PLAIN = (0.02, 2, 0.0), (0.003, 3, 0.1)
_CELLS = 8
_PIXELS_PER_KEYPOINT = 30  # of strong contrast; a picture that has fewer is plain
_CLEARANCE = 2.0  # from masked pixels, in a keypoint's sizes
_THINNEST = 8  # pixels; SIFT finds nothing in less, and some versions raise
_UPSCALING_SHIFT = 0.25  # OpenCV doubles the image first, and reports every keypoint this far right and down
_FINEST_BLUR = 1.0


def sift(
    grey: np.ndarray, count: int, mask: np.ndarray | None, upright: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The best keypoints in order, as rows of x, y, size and degrees, and their histograms."""
    contrast, surplus, power = _PLAIN if _is_plain(grey, count) else _BUSY
    found = _detected(grey, surplus * count, contrast, mask)
    if upright:
        found = np.unique(found * [1, 1, 1, 0, 1], axis=0)
    found = found[_best_first(found, grey.shape, power)[:count], :4]
    return found, _histograms(grey, found)


def _is_plain(grey: np.ndarray, count: int) -> bool:
    """Faint keypoints fill the quota of a plain or blurred picture. In a busy one they only cost time."""
    fine, coarse = (cv2.GaussianBlur(grey.astype(np.float32), (0, 0), sigma) for sigma in (1.0, 1.26))
    strong = np.count_nonzero(cv2.absdiff(fine, coarse) > 255 * _BUSY[0] / 3)  # as SIFT counts contrast
    return bool(strong <= _PIXELS_PER_KEYPOINT * count)


def _detected(grey: np.ndarray, most: int, contrast: float, mask: np.ndarray | None) -> np.ndarray:
    if min(grey.shape) < _THINNEST:
        return np.empty((0, 5))
    detector = cv2.SIFT.create(most if mask is None else 0, contrastThreshold=contrast)
    found = np.array([(*k.pt, k.size, k.angle, k.response) for k in detector.detect(grey)]).reshape(-1, 5)
    found[:, :2] -= _UPSCALING_SHIFT
    if mask is None:
        return found
    x, y = found[:, :2].round().astype(int).T
    return found[cv2.distanceTransform(mask, cv2.DIST_L2, 3)[y, x] > _CLEARANCE * found[:, 2]]


def _best_first(found: np.ndarray, shape: tuple[int, ...], power: float) -> np.ndarray:
    """Large keypoints are favoured, since they survive zoom, blur and noise; so are those with room."""
    x, y, size, degrees, response = found.T
    merit = response * np.sqrt(size)
    cells = (_CELLS * y // shape[0]) * _CELLS + _CELLS * x // shape[1]
    order = np.lexsort((degrees, x, y, -merit, cells))  # OpenCV's own order can vary
    rank = 1.0 + np.arange(len(order)) - np.searchsorted(cells[order], cells[order])
    return order[np.argsort(-merit[order] * rank**-power, kind="stable")]


def _histograms(grey: np.ndarray, found: np.ndarray) -> np.ndarray:
    """On a pyramid that starts with less blur, and so needs no doubled image: a quarter of the work."""
    if not len(found):
        return np.empty((0, 128), np.uint8)
    steps = np.maximum(np.rint(3 * np.log2(found[:, 2] / 2 / _FINEST_BLUR)).astype(int), 0)
    octaves = np.maximum(steps // 3 - 1, 0)
    packed = octaves | (steps - 3 * octaves) << 8  # OpenCV's code for an octave and a layer in it
    rows = zip(found.tolist(), packed.tolist(), strict=True)
    places = [cv2.KeyPoint(x, y, size, degrees, 0, code) for (x, y, size, degrees), code in rows]
    return cv2.SIFT.create(sigma=_FINEST_BLUR).compute(grey, places)[1].astype(np.uint8)
