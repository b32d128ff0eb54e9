"""The keypoints of a photograph as it would look from the side."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cv2
import numpy as np

from pfp._images.checking.two_view import local_maps_of
from pfp._images.features.keypoints import Keypoints, detect
from pfp._images.features.sizes import resized, resized_mask, resizing
from pfp._images.photo import Photo

SIMULATED = "The first try found little, so other viewpoints were simulated."
SPREAD = 1.5  # pixels; a squeezed view places a feature less exactly
_DIAGONAL = 900  # of the copy that is tilted every way
_LONGEST_DIAGONAL = 2200  # a turned image needs a canvas this wide, however thin it is
_MOST_DEPTH = 2.5  # beside that of the middle; nearer or farther, one view is too blurred to match
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def in_whole(photo: Photo, squeeze: np.ndarray, count: int) -> Keypoints:
    """Of a reduced copy, under a 2 × 2 map that shrinks it."""
    small = _reduced(photo, _DIAGONAL)
    mask = np.ones_like(small) if photo.mask is None else resized_mask(photo.mask, small.shape)
    ways = (turn(math.atan2(y, x)) @ squeeze for x, y in squeeze.T)  # along an edge, to waste least canvas
    view, canvas = min((_framed(way, small.shape) for way in ways), key=lambda way: math.prod(way[1]))
    found = detect(_drawn(small, view, canvas, squeeze), count, _covered(mask, view, canvas))
    return found.moved(resizing(small.shape, photo.grey.shape) @ np.linalg.inv(view))


def window_for(
    photos: Sequence[Photo], views: Sequence[np.ndarray], side: int
) -> tuple[np.ndarray, np.ndarray]:
    """Within a square around the views' origin: the shift onto a canvas, and a mask of what both show."""
    centring = np.array([[1, 0, side / 2], [0, 1, side / 2], [0, 0, 1]])
    masks = (np.ones_like(photo.grey) if photo.mask is None else photo.mask for photo in photos)
    first, second = (
        _covered(mask, centring @ view, [side, side]) for mask, view in zip(masks, views, strict=True)
    )
    back = np.linalg.inv(centring @ views[1])[2]
    steps = np.arange(side, dtype=np.float32)
    depths = (back[0] * steps + back[1] * steps[:, None] + back[2]) / (back @ [side / 2, side / 2, 1])
    shared = first & second & (depths > 1 / _MOST_DEPTH) & (depths < _MOST_DEPTH)
    left, top, width, height = cv2.boundingRect(shared)
    centring[:2, 2] -= left, top
    return centring, shared[top : top + height, left : left + width]


def in_window(photo: Photo, view: np.ndarray, middle: np.ndarray, mask: np.ndarray, count: int) -> Keypoints:
    """Upright, under a homography onto the mask's canvas. It is blurred as suits the place `middle`."""
    small = _reduced(photo, _LONGEST_DIAGONAL)
    enlarging = resizing(small.shape, photo.grey.shape)
    linear = local_maps_of(view, middle[None])[0] @ enlarging[:2, :2]
    seen = _drawn(small, view @ enlarging, mask.shape[::-1], linear)
    return detect(seen, count, mask, upright=True).moved(np.linalg.inv(view))


def turn(angle: float) -> np.ndarray:
    """Lays the direction at this angle along x."""
    return np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])


def _reduced(photo: Photo, diagonal: int) -> np.ndarray:
    return resized(photo.grey, min(1.0, diagonal / math.hypot(*photo.grey.shape)))


def _drawn(grey: np.ndarray, view: np.ndarray, canvas: Sequence[int], linear: np.ndarray) -> np.ndarray:
    """By way of a copy that is turned, so that it can be blurred along the direction in which it shrinks."""
    _, scales, axes = np.linalg.svd(linear)
    first, size = _framed(axes, grey.shape)
    turned = cv2.warpAffine(grey, first[:2], size, borderMode=cv2.BORDER_REPLICATE)
    across, down = 0.6 * np.sqrt(np.maximum(scales**-2.0 - 1, 1e-4))
    turned = cv2.GaussianBlur(turned, (0, 0), sigmaX=across, sigmaY=down)
    return cv2.warpPerspective(turned, view @ np.linalg.inv(first), canvas, borderMode=cv2.BORDER_REPLICATE)


def _covered(mask: np.ndarray, view: np.ndarray, canvas: Sequence[int]) -> np.ndarray:
    return cv2.warpPerspective(mask, view, canvas, flags=cv2.INTER_NEAREST)


def _framed(linear: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, list[int]]:
    """The map as 3 × 3, shifted so that the image just fits a canvas; and the size of that."""
    corners = _SQUARE * shape[::-1] @ linear.T
    whole = np.vstack([np.column_stack([linear, -corners.min(axis=0)]), [0, 0, 1]])
    return whole, np.ceil(np.ptp(corners, axis=0)).astype(int).tolist()
