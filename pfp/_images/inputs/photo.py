"""One image, or a box of it, with its working copy and a cache of what is derived from it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from pfp._core.inputs import Image, Memo
from pfp._geometry.transforms import apply_homography
from pfp._images.inputs.annotations import Coordinates
from pfp._images.inputs.masks import find_valid_pixels, inpaint
from pfp._images.inputs.resizing import (
    encode_thumbnail,
    make_working_copy,
    resize_mask,
    resize_matrix,
    resize_to,
)
from pfp._matching.result import Side

_CACHE_SIZE = 16  # entries: enough for every strategy to be tried on one pair


@dataclass(frozen=True, eq=False)
class Photo:
    """A preprocessed image. Keypoints, models and tolerances are in the pixels of the working copy `grey`."""

    image: Image
    box: Coordinates | None
    original: np.ndarray  # at full size, with masked pixels filled in
    grey: np.ndarray
    mask: np.ndarray | None  # of the working copy: 1 where there is picture; None if everywhere
    to_full_size: np.ndarray
    memo: Memo
    pair_memo: Memo  # apart, so that many partners never push out what is its own

    @classmethod
    def from_image(cls, image: Image, box: Coordinates | None = None) -> Photo:
        """Preprocess an image, or recall that from its cache, so that a slider never detects again."""

        def prepare() -> tuple[np.ndarray | None, np.ndarray, np.ndarray | None, np.ndarray, Memo, Memo]:
            pixels, mask = _crop(image.pixels, box), find_valid_pixels(image)
            if mask is not None and image.mask is not None:
                pixels = inpaint(pixels, _crop(image.mask, box).astype(np.uint8))
                mask = _crop(mask, box)
            grey = make_working_copy(pixels)
            to_full_size = resize_matrix(grey.shape, pixels.shape)
            to_full_size[:2, 2] += np.floor(box[:2]) if box else 0
            mask = None if mask is None else resize_mask(mask, grey.shape)
            return (
                None if mask is None else pixels,
                grey,
                mask,
                to_full_size,
                Memo(_CACHE_SIZE),
                Memo(_CACHE_SIZE),
            )

        # The memo holds none of the image's own pixels, so that the app can keep it and let them go.
        filled_in, grey, mask, to_full_size, memo, pair_memo = image.memo.get(("working copy", box), prepare)
        original = _crop(image.pixels, box) if filled_in is None else filled_in
        return cls(image, box, original, grey, mask, to_full_size, memo, pair_memo)

    @property
    def name(self) -> str:
        return f"the box in {self.image.name}" if self.box else self.image.name

    @property
    def colour(self) -> np.ndarray:
        """The working copy in colour, if there is any."""
        if self.original.ndim == 2:
            return self.grey
        return self.memo.get("colour", lambda: resize_to(self.original, self.grey.shape[::-1]))

    @property
    def pixel_size(self) -> float:
        """Full-size pixels to a working one."""
        return math.sqrt(np.linalg.det(self.to_full_size))

    def to_working(self, full_size_points: np.ndarray) -> np.ndarray:
        """Convert (n, 2) full-size pixels to working pixels."""
        return apply_homography(np.linalg.inv(self.to_full_size), full_size_points)

    def to_full_size_homography(self, homography: np.ndarray, onto: Photo) -> np.ndarray:
        """Convert a homography between two working copies to one between the full-size images."""
        matrix = onto.to_full_size @ homography @ np.linalg.inv(self.to_full_size)
        return matrix / (matrix[2, 2] or 1.0)

    def to_full_size_fundamental(self, fundamental: np.ndarray, onto: Photo) -> np.ndarray:
        """Convert a fundamental matrix between two working copies to one between the full-size images."""
        matrix = np.linalg.inv(onto.to_full_size).T @ fundamental @ np.linalg.inv(self.to_full_size)
        return matrix / np.linalg.norm(matrix)

    def to_side(self, full_size_points: np.ndarray, nodes: int) -> Side:
        """Describe this image for a `Match`."""
        pixels = self.image.pixels
        return Side(
            name=self.image.name,
            count=len(full_size_points),
            nodes=nodes,
            points=full_size_points,
            size=(pixels.shape[1], pixels.shape[0]),
            picture=self.encode_thumbnail(),
        )

    def to_whole_image(self, grid: np.ndarray) -> np.ndarray:
        """Resample a grid that covers the box as one that covers the whole image."""
        if self.box is None:
            return grid
        to_grid = resize_matrix(self.grey.shape, grid.shape) @ np.linalg.inv(self.to_full_size)
        to_grid = to_grid @ resize_matrix(grid.shape, self.image.pixels.shape)
        flags = cv2.WARP_INVERSE_MAP | cv2.INTER_NEAREST
        return cv2.warpAffine(grid.astype(np.float32), to_grid[:2], grid.shape[::-1], flags=flags).astype(
            np.int8
        )

    def encode_thumbnail(self) -> bytes:
        """Encode the whole image as a small JPEG, once."""
        return self.image.memo.get("picture", lambda: encode_thumbnail(self.image.pixels))

    @property
    def blank_reason(self) -> str:
        """A sentence that says that the image is blank, or nothing if it is not."""
        return f"{self.name} is blank" if self.grey.min() == self.grey.max() else ""

    def explain_shortage(self, found: int, needed: int) -> str:
        """Say why the image has too few keypoints to match, or nothing if it has enough."""
        if found >= needed:
            return ""
        fault = "small" if min(self.original.shape[:2]) < 32 else "plain"
        return (
            self.blank_reason
            or f"{self.name} is too {fault}: it has {found} keypoints, and {needed} are needed"
        )


def _crop(pixels: np.ndarray, box: Coordinates | None) -> np.ndarray:
    x0, y0, x1, y1 = box or (0, 0, *pixels.shape[1::-1])
    return pixels[int(y0) : math.ceil(y1), int(x0) : math.ceil(x1)]
