"""Copies of a photograph at the sizes that detection and drawing need."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cv2
import numpy as np

_MAX_PIXELS = 2_000_000  # SIFT needs about 250 bytes for each
_MIN_PIXELS = 60_000  # a smaller image is enlarged, or SIFT's margins and first blur leave little of it
_MAX_ENLARGEMENT = 3.0
_MAX_SIDE = 30_000  # OpenCV 4 warps no image with a side over 32,766
_MAX_GAIN = 4.0  # more would turn the noise of a plain image into keypoints
_THUMBNAIL_SIDE = 1280


def resize_by(pixels: np.ndarray, factor: float) -> np.ndarray:
    """Resize an image by a factor."""
    if factor == 1:
        return np.ascontiguousarray(pixels)
    return resize_to(pixels, [max(1, round(side * factor)) for side in pixels.shape[1::-1]])


def resize_to(pixels: np.ndarray, size: Sequence[int]) -> np.ndarray:
    """Resize an image to (width, height): by area when it shrinks, and bicubically otherwise."""
    shrinks = math.prod(size) < math.prod(pixels.shape[:2])
    return cv2.resize(pixels, size, interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_CUBIC)


def resize_mask(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Resize a mask to (rows, columns). A pixel stays in only if all that it covers was in."""
    return (cv2.resize(255 * mask, shape[::-1], interpolation=cv2.INTER_AREA) == 255).astype(np.uint8)


def resize_matrix(source: tuple[int, ...], target: tuple[int, ...]) -> np.ndarray:
    """Build the 3 × 3 map between the pixels of two shapes of one image.

    Their edges meet, not their centres.
    """
    x, y = target[1] / source[1], target[0] / source[0]
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])


def make_working_copy(pixels: np.ndarray, max_pixels: int = _MAX_PIXELS) -> np.ndarray:
    """Convert an image to grey, at a size that suits a keypoint detector, and brighten it if it is dim."""
    grey = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    area = np.clip(grey.size, _MIN_PIXELS, max_pixels)
    grey = resize_by(grey, min(math.sqrt(area / grey.size), _MAX_ENLARGEMENT, _MAX_SIDE / max(grey.shape)))
    darkest, brightest = float(grey.min()), float(grey.max())
    gain = min(255 / max(brightest - darkest, 1), _MAX_GAIN)
    return cv2.convertScaleAbs(grey, alpha=gain, beta=-gain * darkest)


def encode_thumbnail(pixels: np.ndarray) -> bytes:
    """Encode a JPEG small enough to travel with a result."""
    small = resize_by(pixels, min(1.0, _THUMBNAIL_SIDE / max(pixels.shape[:2])))
    if small.ndim == 3:
        small = cv2.cvtColor(small, cv2.COLOR_RGB2BGR)
    return cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()
