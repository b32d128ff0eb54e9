"""The orientation field: doubled-angle gradients, which survive a change of sensor or of contrast."""

from __future__ import annotations

import cv2
import numpy as np

from pfp._images.inputs.photo import Photo

_FILL_NOISE = 2  # grey levels
_FLOOR = 0.1  # of the mean gradient; weaker edges fade, so that noise in a plain area is not structure
_CONTRAST_WEIGHT = 1.0
_RIM = np.ones((5, 5), np.uint8)


def gaussian_blur(values: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(values, (0, 0), sigma)


def compute_orientation_field(pixels: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Compute an (h, w, 3) field: cos 2θ and sin 2θ of the gradient, and its local contrast."""
    smooth = gaussian_blur(pixels.astype(np.float32), 0.6)
    dx, dy = cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1)
    products: list[np.ndarray] = [dx * dx, dy * dy, dx * dy]
    if smooth.ndim == 3:  # an edge in any colour counts: a map's colours are often equally bright
        products = [cv2.transform(product, np.full((1, 3), 1 / 3)) for product in products]
    xx, yy, xy = products
    inside = cv2.erode(mask, _RIM).astype(np.float32)
    strength = np.sqrt(xx + yy) + 1e-3
    cos, sin, strength = (
        gaussian_blur(v * inside, 1) for v in ((xx - yy) / strength, 2 * xy / strength, strength)
    )
    around = gaussian_blur(strength, 4) / (gaussian_blur(inside, 4) + 1e-3)
    floor = _FLOOR * float(strength.sum()) / (float(inside.sum()) + 1) + 0.5
    contrast = _CONTRAST_WEIGHT * (strength - around) / (strength + around + 2 * floor)
    return cv2.merge([inside * v for v in (cos / (strength + floor), sin / (strength + floor), contrast)])


def find_footprint(photo: Photo) -> np.ndarray:
    """Mask the picture itself, without the blank corners that a rotation or a round aperture leaves."""

    def compute() -> np.ndarray:
        tones = (photo.colour if photo.colour.ndim == 2 else photo.colour.max(axis=2)).astype(np.int16)
        corners = tones[[0, 0, -1, -1], [0, -1, 0, -1]]
        mask = np.ones(tones.shape, np.uint8)
        for fill in np.unique(corners):
            extreme = min(fill, 255 - fill) <= _FILL_NOISE
            if extreme or np.count_nonzero(np.abs(corners - fill) <= _FILL_NOISE) > 1:
                other = cv2.findNonZero(
                    cv2.medianBlur((np.abs(tones - fill) > _FILL_NOISE).astype(np.uint8), 3)
                )
                mask &= (
                    0 if other is None else cv2.fillConvexPoly(np.zeros_like(mask), cv2.convexHull(other), 1)
                )
        return mask if photo.mask is None else mask & photo.mask

    return photo.memo.get("footprint", compute)


def sample_grid(mask: np.ndarray, stride: int) -> np.ndarray:
    """Sample (x, y) of evenly spaced pixels inside the mask."""
    return np.argwhere(mask[stride // 2 :: stride, stride // 2 :: stride])[:, ::-1] * stride + stride // 2
