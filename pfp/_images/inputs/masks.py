"""Masks: transparent, NaN and no-data pixels are not part of the picture, and neither is their outline."""

from __future__ import annotations

import cv2
import numpy as np

from pfp._core.inputs import Image

_SPECK = np.ones((3, 3), np.uint8)
_FLAT = 1  # grey levels between neighbours
_FLAT_SHARE = 0.6  # of a drawing; a photograph has grain
_OUTLINES = 4  # a drawing has at most this many pixels of inner detail for each pixel of its outline


def find_valid_pixels(image: Image) -> np.ndarray | None:
    """Find the mask that is 1 on the picture, with specks closed.

    Return None if there is no mask, or if it is the shape of a logo.
    """

    def compute() -> np.ndarray | None:
        assert image.mask is not None
        mask = cv2.morphologyEx(image.mask.astype(np.uint8), cv2.MORPH_CLOSE, _SPECK)
        return None if _is_drawing(image.pixels, mask) else mask

    return None if image.mask is None else image.memo.get("mask", compute)


def inpaint(pixels: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Fill the masked pixels by push-pull inpainting, so that they add no edge and no tone."""
    weights = np.atleast_3d(mask)
    if not mask.any():
        return np.zeros_like(pixels)
    size = [(side + 1) // 2 for side in mask.shape[::-1]]
    share = cv2.resize(mask.astype(np.float32), size, interpolation=cv2.INTER_AREA)
    sums = cv2.resize(
        (np.atleast_3d(pixels) * weights).astype(np.float32), size, interpolation=cv2.INTER_AREA
    )
    coarse = np.rint(np.atleast_3d(sums) / np.maximum(share, 1e-6)[..., None]).clip(0, 255).astype(np.uint8)
    coarse = coarse if share.all() else inpaint(coarse, (share > 0).astype(np.uint8))
    around = np.atleast_3d(cv2.resize(coarse, mask.shape[::-1]))
    return np.where(weights, np.atleast_3d(pixels), around).reshape(pixels.shape)


def _is_drawing(pixels: np.ndarray, mask: np.ndarray) -> bool:
    """Say whether the picture has flat colours and little detail, so that only its outline can match."""
    grey = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    outline = int(np.count_nonzero(mask > cv2.erode(mask, _SPECK)))
    steps = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, _SPECK)[cv2.erode(mask, _SPECK, iterations=3) > 0]
    detail = np.count_nonzero(steps > _FLAT)
    return bool(outline and detail <= min(_OUTLINES * outline, (1 - _FLAT_SHARE) * len(steps)))
