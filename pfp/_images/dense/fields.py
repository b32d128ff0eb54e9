"""Operations on fields: (h, w, 2) float32 arrays that say where each pixel of one view lies in the other.

What is measured in windows, such as a correlation, is held at half the size of its field.
"""

from __future__ import annotations

import cv2
import numpy as np

FROM_HALF_SIZE = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])  # the pixels of `halve(x)` to those of x
_FAR = 1e6  # pixels: a position outside every view, which stands for those beyond a horizon


def list_pixels(shape: tuple[int, ...]) -> np.ndarray:
    """Make the identity field."""
    field = np.empty((*shape[:2], 2), np.float32)
    field[..., 0], field[..., 1] = np.arange(shape[1]), np.arange(shape[0])[:, None]
    return field


def transform_field(matrix: np.ndarray, field: np.ndarray) -> np.ndarray:
    """Move a field's positions by a homography whose last coordinate is positive before the horizon."""
    matrix = matrix / np.abs(matrix[2]).max()
    moved = cv2.perspectiveTransform(field, matrix)
    moved[cv2.transform(field, matrix[2:]) < 1e-6] = _FAR
    return moved


def resample(values: np.ndarray, field: np.ndarray) -> np.ndarray:
    """Read `values` bilinearly at a field's positions. Outside, the nearest value is repeated."""
    return cv2.remap(values, field, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def resample_mask(mask: np.ndarray, field: np.ndarray) -> np.ndarray:
    """Read a uint8 mask at a field's positions. Outside, it is 0."""
    return cv2.remap(mask, field, None, cv2.INTER_NEAREST)


def blur(values: np.ndarray, sigma: float) -> np.ndarray:
    """Blur by two box filters, which approximate a Gaussian in a time that does not grow with `sigma`."""
    side = 2 * round((np.sqrt(6 * sigma**2 + 1) - 1) / 2) + 1
    once = cv2.blur(values, (side, side), borderType=cv2.BORDER_REFLECT)
    return cv2.blur(once, (side, side), borderType=cv2.BORDER_REFLECT)


def halve(values: np.ndarray) -> np.ndarray:
    """Average blocks of 2 × 2 pixels. A last odd row or column is repeated first."""
    height, width = values.shape[:2]
    if height % 2 or width % 2:
        values = cv2.copyMakeBorder(values, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    return cv2.resize(values, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def double(values: np.ndarray, shape: tuple[int, ...], interpolation: int = cv2.INTER_LINEAR) -> np.ndarray:
    """Enlarge what `halve` made of an array of this shape."""
    return cv2.resize(values, None, fx=2, fy=2, interpolation=interpolation)[: shape[0], : shape[1]]


def replace_where(field: np.ndarray, other: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Copy a field, taking the positions of `other` where a half-size mask is true."""
    return cv2.copyTo(other, double(mask.view(np.uint8), field.shape, cv2.INTER_NEAREST), field.copy())
