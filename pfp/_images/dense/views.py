"""The working copies for dense registration: the overlap of two images, at one resolution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pfp._core.inputs import Image
from pfp._geometry.transforms import apply_homography, homography_jacobians
from pfp._images.dense.fields import FROM_HALF_SIZE, halve
from pfp._images.inputs.masks import find_valid_pixels, inpaint
from pfp._images.inputs.resizing import resize_mask, resize_matrix, resize_to

Box = tuple[int, int, int, int]  # x0, y0, x1, y1 in full-size pixels; the last two are just outside it

_MAX_PIXELS = 1_500_000  # a larger image is reduced: its flow gains little, and time grows with the area
_MIN_SIDE = 4
_MAX_SIDE = 32_000  # `cv2.remap`, which the flow also uses, takes no side over 32,766
_MAX_ZOOM = 1.3  # between the two working copies; a finer one is reduced, or it would alias when warped
_MARGIN = 0.25  # of the overlap's extent: how far outside its estimate the true overlap may reach


@dataclass(frozen=True, eq=False)
class View:
    """A box of one image, perhaps reduced. Maps and tolerances are in its pixels."""

    pixels: np.ndarray  # uint8, (h, w) or (h, w, 3) RGB
    valid: np.ndarray  # uint8: 1 on the picture, 0 where it is masked
    to_full_size: np.ndarray  # (3, 3)
    box: Box
    full_size: tuple[int, int]

    @classmethod
    def from_image(cls, image: Image, box: Box, pixel_size: float) -> View:
        """Crop an image, and reduce it until a pixel spans `pixel_size` of the image's own."""
        window = np.s_[box[1] : box[3], box[0] : box[2]]
        crop, mask = image.pixels[window], find_valid_pixels(image)
        pixels = resize_to(crop, [max(_MIN_SIDE, round(side / pixel_size)) for side in crop.shape[1::-1]])
        shape = pixels.shape[:2]
        valid = np.ones(shape, np.uint8)
        if mask is not None and image.mask is not None:
            pixels = inpaint(pixels, resize_mask(image.mask[window].astype(np.uint8), shape))
            valid = resize_mask(mask[window], shape)
        to_full_size = resize_matrix(shape, crop.shape)
        to_full_size[:2, 2] += box[:2]
        return cls(pixels, valid, to_full_size, box, (image.pixels.shape[1], image.pixels.shape[0]))

    def halve(self) -> View:
        """Make the same view with half as many pixels a side."""
        to_full_size = self.to_full_size @ FROM_HALF_SIZE
        return replace(self, pixels=halve(self.pixels), valid=halve(self.valid), to_full_size=to_full_size)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.valid.shape

    @property
    def pixel_size(self) -> float:
        """Full-size pixels to one of these."""
        return math.sqrt(np.linalg.det(self.to_full_size))

    @cached_property
    def from_full_size(self) -> np.ndarray:
        return np.linalg.inv(self.to_full_size)


def make_views(
    a: Image, b: Image, matrix: np.ndarray, points_a: np.ndarray, regions: Sequence[Sequence[float] | None]
) -> tuple[View, View]:
    """Crop both images to their overlap, and reduce them to about one resolution.

    `matrix` is a rough homography from a to b, and `points_a` are (n, 2) points that it holds for.
    `regions` has the user's box in each image, or None.
    """
    limits_a, limits_b = (
        np.reshape(region or (0, 0, *image.pixels.shape[1::-1]), (2, 2)).clip(0, image.pixels.shape[1::-1])
        for image, region in zip((a, b), regions, strict=True)
    )
    box_a = _bound_overlap(limits_a, limits_b, matrix, points_a)
    box_b = _bound_overlap(limits_b, limits_a, np.linalg.inv(matrix), apply_homography(matrix, points_a))
    zoom = math.sqrt(np.median(np.abs(np.linalg.det(homography_jacobians(matrix, points_a)))))
    least_a, least_b = _find_least_pixel_size(box_a), _find_least_pixel_size(box_b)
    return (
        View.from_image(a, box_a, max(least_a, least_b / zoom / _MAX_ZOOM)),
        View.from_image(b, box_b, max(least_b, least_a * zoom / _MAX_ZOOM)),
    )


def _bound_overlap(limits: np.ndarray, others: np.ndarray, matrix: np.ndarray, matched: np.ndarray) -> Box:
    """Bound the part of one box that `matrix` takes into another, with its matched points and a margin.

    `limits` and `others` are those boxes, each as (2, 2) corners.
    """
    corners = np.array([[x, y] for x in others[:, 0] for y in others[:, 1]], float)
    outline = apply_homography(np.linalg.inv(matrix), corners, visible=apply_homography(matrix, matched))
    if not np.isfinite(outline).all():  # the horizon crosses the other image
        outline = limits
    points = np.clip(np.vstack([outline, matched]), *limits)
    margin = _MARGIN * np.ptp(points, axis=0).max() + 8
    x0, y0 = np.floor(np.maximum(points.min(axis=0) - margin, limits[0])).astype(int).tolist()
    x1, y1 = np.ceil(np.minimum(points.max(axis=0) + margin, limits[1])).astype(int).tolist()
    return x0, y0, x1, y1


def _find_least_pixel_size(box: Box) -> float:
    width, height = box[2] - box[0], box[3] - box[1]
    return max(1.0, math.sqrt(width * height / _MAX_PIXELS), max(width, height) / _MAX_SIDE)
