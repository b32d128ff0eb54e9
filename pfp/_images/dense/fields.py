"""Operations on fields: (h, w, 2) float32 arrays that say where each pixel of one view lies in the other."""

from __future__ import annotations

import cv2
import numpy as np

_FAR = 1e6  # pixels: a position outside every view, which stands for those beyond a horizon


def tabulate_homography(matrix: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Make the field of a (3, 3) homography whose last coordinate is positive before the horizon."""
    x, y = np.arange(shape[1], dtype=np.float32), np.arange(shape[0], dtype=np.float32)[:, None]
    u, v, depth = (
        row[0] * x + (row[1] * y + row[2]) for row in (matrix / abs(matrix[2]).max()).astype(np.float32)
    )
    np.maximum(depth, 1e-12, out=depth)
    return cv2.merge([u / depth, v / depth]).clip(-_FAR, _FAR)


def resample(values: np.ndarray, field: np.ndarray) -> np.ndarray:
    """Read `values` bilinearly at a field's positions. Outside, the nearest value is repeated."""
    return cv2.remap(values, field, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def resample_mask(mask: np.ndarray, field: np.ndarray) -> np.ndarray:
    """Read a uint8 mask at a field's positions. Outside, it is 0."""
    return cv2.remap(mask, field, None, cv2.INTER_NEAREST)


def measure_lengths(vectors: np.ndarray) -> np.ndarray:
    """Measure the (h, w) lengths of (h, w, 2) vectors."""
    return cv2.magnitude(*cv2.split(vectors))


def measure_cycle_errors(forward: np.ndarray, backward: np.ndarray) -> np.ndarray:
    """Measure the forward-backward error: how far from itself each pixel returns. Returns (h, w) pixels."""
    return measure_lengths(resample(backward, forward) - tabulate_homography(np.eye(3), forward.shape))


def blur(values: np.ndarray, sigma: float) -> np.ndarray:
    """Blur by two box filters, which approximate a Gaussian in a time that does not grow with `sigma`."""
    side = 2 * round((np.sqrt(6 * sigma**2 + 1) - 1) / 2) + 1
    return cv2.blur(cv2.blur(values, (side, side)), (side, side))
