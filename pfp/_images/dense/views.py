"""The working copies for dense registration: the overlap of two images, at one resolution."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from pfp._core.inputs import Image
from pfp._geometry.transforms import apply_homography, homography_jacobians
from pfp._images.inputs.masks import find_valid_pixels, inpaint
from pfp._images.inputs.resizing import resize_mask, resize_matrix, resize_to

Box = tuple[int, int, int, int]  # x0, y0, x1, y1 in full-size pixels; the last two are just outside it

_MAX_PIXELS = 1_500_000  # a larger image is reduced: its flow gains little, and time grows with the area
_MAX_SIDE = 32_000  # `cv2.remap`, which the flow also uses, takes no side over 32,766
_MAX_ZOOM = 1.3  # between the two working copies; a finer one is reduced, or it would alias when warped
_MARGIN = 0.25  # of the overlap's extent: how far outside its estimate the true overlap may reach


@dataclass(frozen=True, eq=False)
class View:
    """A box of one image, in grey and perhaps reduced. Maps and tolerances are in its pixels."""

    grey: np.ndarray  # uint8
    valid: np.ndarray  # uint8: 1 on the picture, 0 where it is masked
    to_full_size: np.ndarray  # (3, 3)
    box: Box
    full_size: tuple[int, int]

    @classmethod
    def from_image(cls, image: Image, box: Box, pixel_size: float) -> View:
        """Crop an image, and reduce it until a pixel spans `pixel_size` of the image's own."""
        window = np.s_[box[1] : box[3], box[0] : box[2]]
        pixels, mask = image.pixels[window], find_valid_pixels(image)
        size = [max(1, round(side / pixel_size)) for side in pixels.shape[1::-1]]
        grey = resize_to(pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY), size)
        valid = np.ones_like(grey)
        if mask is not None and image.mask is not None:
            grey = inpaint(grey, resize_mask(image.mask[window].astype(np.uint8), grey.shape))
            valid = resize_mask(mask[window], grey.shape)
        to_full_size = resize_matrix(grey.shape, pixels.shape)
        to_full_size[:2, 2] += box[:2]
        grey = cv2.normalize(grey, grey.copy(), 0, 255, cv2.NORM_MINMAX)
        return cls(grey, valid, to_full_size, box, (image.pixels.shape[1], image.pixels.shape[0]))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.grey.shape

    @property
    def pixel_size(self) -> float:
        """Full-size pixels to one of these."""
        return math.sqrt(np.linalg.det(self.to_full_size))

    @cached_property
    def from_full_size(self) -> np.ndarray:
        return np.linalg.inv(self.to_full_size)


def make_views(
    a: Image, b: Image, matrix: np.ndarray, points_a: np.ndarray, points_b: np.ndarray
) -> tuple[View, View]:
    """Crop both images to their overlap, and reduce them to about one resolution.

    `matrix` is a rough homography from a to b, and the (n, 2) points are the ends of the matches.
    """
    box_a = _bound_overlap(a, b, matrix, points_a)
    box_b = _bound_overlap(b, a, np.linalg.inv(matrix), points_b)
    zoom = math.sqrt(np.median(np.abs(np.linalg.det(homography_jacobians(matrix, points_a)))))
    least_a, least_b = _find_least_pixel_size(box_a), _find_least_pixel_size(box_b)
    return (
        View.from_image(a, box_a, max(least_a, least_b / zoom / _MAX_ZOOM)),
        View.from_image(b, box_b, max(least_b, least_a * zoom / _MAX_ZOOM)),
    )


def _bound_overlap(image: Image, other: Image, matrix: np.ndarray, matched: np.ndarray) -> Box:
    """Bound the part of `image` that `matrix` takes into `other`, with its matched points and a margin."""
    size, other_size = (np.array(one.pixels.shape[1::-1]) for one in (image, other))
    corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * other_size
    outline = apply_homography(np.linalg.inv(matrix), corners, visible=apply_homography(matrix, matched))
    if not np.isfinite(outline).all():  # the horizon crosses the other image
        return 0, 0, int(size[0]), int(size[1])
    points = np.clip(np.vstack([outline, matched]), 0, size)
    margin = _MARGIN * np.ptp(points, axis=0).max() + 8
    x0, y0 = np.maximum(points.min(axis=0) - margin, 0).astype(int).tolist()
    x1, y1 = np.minimum(points.max(axis=0) + margin, size).astype(int).tolist()
    return x0, y0, x1, y1


def _find_least_pixel_size(box: Box) -> float:
    width, height = box[2] - box[0], box[3] - box[1]
    return max(1.0, math.sqrt(width * height / _MAX_PIXELS), max(width, height) / _MAX_SIDE)
