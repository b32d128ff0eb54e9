"""One photograph, or a box of it. What is derived from it is kept, so that a slider never detects again."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from pfp._core.inputs import Image, Memo
from pfp._images.checking.two_view import mapped
from pfp._images.features.masks import filled, picture_in
from pfp._images.features.sizes import picture, resized_mask, resized_to, resizing, working_copy
from pfp._images.given import Four
from pfp._matching.result import Side

_KEPT = 16  # things derived: enough for every kind of feature to be tried on one pair


@dataclass(frozen=True, eq=False)
class Photo:
    """Keypoints, models and tolerances are all in the pixels of the working copy `grey`."""

    image: Image
    box: Four | None
    original: np.ndarray  # at full size, with masked pixels filled in
    grey: np.ndarray
    mask: np.ndarray | None  # of the working copy: 1 where there is picture; None if everywhere
    to_full_size: np.ndarray
    memo: Memo
    pair_memo: Memo  # apart, so that many partners never push out what is its own

    @classmethod
    def of(cls, image: Image, box: Four | None = None) -> Photo:
        def prepare() -> tuple[np.ndarray | None, np.ndarray, np.ndarray | None, np.ndarray, Memo, Memo]:
            pixels, mask = _inside(image.pixels, box), picture_in(image)
            if mask is not None and image.mask is not None:
                pixels, mask = filled(pixels, _inside(image.mask, box).astype(np.uint8)), _inside(mask, box)
            grey = working_copy(pixels)
            to_full_size = resizing(grey.shape, pixels.shape)
            to_full_size[:2, 2] += np.floor(box[:2]) if box else 0
            mask = None if mask is None else resized_mask(mask, grey.shape)
            return None if mask is None else pixels, grey, mask, to_full_size, Memo(_KEPT), Memo(_KEPT)

        # The memo holds none of the image's own pixels, so that the app can keep it and let them go.
        filled_in, grey, mask, to_full_size, memo, pair_memo = image.memo.get(("working copy", box), prepare)
        original = _inside(image.pixels, box) if filled_in is None else filled_in
        return cls(image, box, original, grey, mask, to_full_size, memo, pair_memo)

    @property
    def name(self) -> str:
        return f"the box in {self.image.name}" if self.box else self.image.name

    @property
    def colour(self) -> np.ndarray:
        """The working copy in colour, if there is any."""
        if self.original.ndim == 2:
            return self.grey
        return self.memo.get("colour", lambda: resized_to(self.original, self.grey.shape[::-1]))

    @property
    def pixel_size(self) -> float:
        """Full-size pixels to a working one."""
        return math.sqrt(np.linalg.det(self.to_full_size))

    def working(self, full_size_points: np.ndarray) -> np.ndarray:
        return mapped(np.linalg.inv(self.to_full_size), full_size_points)

    def full_size_map(self, homography: np.ndarray, onto: Photo) -> np.ndarray:
        matrix = onto.to_full_size @ homography @ np.linalg.inv(self.to_full_size)
        return matrix / (matrix[2, 2] or 1.0)

    def full_size_lines(self, fundamental: np.ndarray, onto: Photo) -> np.ndarray:
        matrix = np.linalg.inv(onto.to_full_size).T @ fundamental @ np.linalg.inv(self.to_full_size)
        return matrix / np.linalg.norm(matrix)

    def side(self, full_size_points: np.ndarray, nodes: int) -> Side:
        pixels = self.image.pixels
        return Side(
            name=self.image.name,
            count=len(full_size_points),
            nodes=nodes,
            points=full_size_points,
            size=(pixels.shape[1], pixels.shape[0]),
            picture=self.picture(),
        )

    def in_whole_image(self, grid: np.ndarray) -> np.ndarray:
        """A grid over the box, as one over the whole image."""
        if self.box is None:
            return grid
        to_grid = resizing(self.grey.shape, grid.shape) @ np.linalg.inv(self.to_full_size)
        to_grid = to_grid @ resizing(grid.shape, self.image.pixels.shape)
        flags = cv2.WARP_INVERSE_MAP | cv2.INTER_NEAREST
        return cv2.warpAffine(grid.astype(np.float32), to_grid[:2], grid.shape[::-1], flags=flags).astype(
            np.int8
        )

    def picture(self) -> bytes:
        return self.image.memo.get("picture", lambda: picture(self.image.pixels))

    @property
    def blankness(self) -> str:
        return f"{self.name} is blank" if self.grey.min() == self.grey.max() else ""

    def shortage(self, found: int, fewest: int) -> str:
        """Why the image has too few keypoints to match, or nothing if it has enough."""
        if found >= fewest:
            return ""
        fault = "small" if min(self.original.shape[:2]) < 32 else "plain"
        return (
            self.blankness or f"{self.name} is too {fault}: it has {found} keypoints, and {fewest} are needed"
        )


def _inside(pixels: np.ndarray, box: Four | None) -> np.ndarray:
    x0, y0, x1, y1 = box or (0, 0, *pixels.shape[1::-1])
    return pixels[int(y0) : math.ceil(y1), int(x0) : math.ceil(x1)]
