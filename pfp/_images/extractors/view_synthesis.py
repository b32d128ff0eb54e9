"""View synthesis: detecting keypoints in a warped copy of an image, and mapping them back."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cv2
import numpy as np

from pfp._geometry.transforms import homography_jacobians
from pfp._images.extractors.extractor import Extractor
from pfp._images.inputs.photo import Photo
from pfp._images.inputs.resizing import resize_by, resize_mask, resize_matrix
from pfp._images.keypoints import Keypoints

SYNTHESIS_NOTICE = (
    "Plain keypoint matching found little, so other viewpoints were simulated (view synthesis)."
)
SYNTHETIC_MERGE_RADIUS = 1.5  # pixels; a squeezed view places a feature less exactly
_DIAGONAL = 900  # of the copy that is tilted every way
_MAX_DIAGONAL = 2200  # a turned image needs a canvas this wide, however thin it is
_MAX_DEPTH_RATIO = 2.5  # beside that of the middle; nearer or farther, one view is too blurred to match
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def detect_in_tilted_view(extractor: Extractor, photo: Photo, tilt: np.ndarray, count: int) -> Keypoints:
    """Detect keypoints in a reduced copy, under a 2 × 2 map that compresses it along one direction."""
    small = _reduce(photo, _DIAGONAL)
    mask = np.ones_like(small) if photo.mask is None else resize_mask(photo.mask, small.shape)
    # Along an edge, to waste least canvas.
    rotated = (build_rotation(math.atan2(y, x)) @ tilt for x, y in tilt.T)
    view, canvas = min(
        (_fit_canvas(option, small.shape) for option in rotated), key=lambda option: math.prod(option[1])
    )
    found = extractor.detect(
        _warp_antialiased(small, view, canvas, tilt), count, _warp_mask(mask, view, canvas)
    )
    return found.transform(resize_matrix(small.shape, photo.grey.shape) @ np.linalg.inv(view))


def find_shared_window(
    photos: Sequence[Photo], views: Sequence[np.ndarray], side: int
) -> tuple[np.ndarray, np.ndarray]:
    """Find what both views show in a square around their origin: a 3 × 3 shift onto a canvas, and a mask."""
    centring = np.array([[1, 0, side / 2], [0, 1, side / 2], [0, 0, 1]])
    masks = (np.ones_like(photo.grey) if photo.mask is None else photo.mask for photo in photos)
    first, second = (
        _warp_mask(mask, centring @ view, [side, side]) for mask, view in zip(masks, views, strict=True)
    )
    back = np.linalg.inv(centring @ views[1])[2]
    steps = np.arange(side, dtype=np.float32)
    depths = (back[0] * steps + back[1] * steps[:, None] + back[2]) / (back @ [side / 2, side / 2, 1])
    shared = first & second & (depths > 1 / _MAX_DEPTH_RATIO) & (depths < _MAX_DEPTH_RATIO)
    left, top, width, height = cv2.boundingRect(shared)
    centring[:2, 2] -= left, top
    return centring, shared[top : top + height, left : left + width]


def detect_in_rectified_view(
    extractor: Extractor, photo: Photo, view: np.ndarray, middle: np.ndarray, mask: np.ndarray, count: int
) -> Keypoints:
    """Detect upright keypoints under the homography `view` onto the mask's canvas.

    The anti-aliasing suits the point `middle`.
    """
    small = _reduce(photo, _MAX_DIAGONAL)
    enlarging = resize_matrix(small.shape, photo.grey.shape)
    linear = homography_jacobians(view, middle[None])[0] @ enlarging[:2, :2]
    warped = _warp_antialiased(small, view @ enlarging, mask.shape[::-1], linear)
    return extractor.detect(warped, count, mask, upright=True).transform(np.linalg.inv(view))


def build_rotation(angle: float) -> np.ndarray:
    """Build the 2 × 2 rotation that lays the direction at this angle along x."""
    return np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])


def _reduce(photo: Photo, diagonal: int) -> np.ndarray:
    return resize_by(photo.grey, min(1.0, diagonal / math.hypot(*photo.grey.shape)))


def _warp_antialiased(
    grey: np.ndarray, view: np.ndarray, canvas: Sequence[int], linear: np.ndarray
) -> np.ndarray:
    """Warp by way of a rotated copy, which can be blurred along the direction in which the image shrinks."""
    _, scales, axes = np.linalg.svd(linear)
    first, size = _fit_canvas(axes, grey.shape)
    turned = cv2.warpAffine(grey, first[:2], size, borderMode=cv2.BORDER_REPLICATE)
    across, down = 0.6 * np.sqrt(np.maximum(scales**-2.0 - 1, 1e-4))
    turned = cv2.GaussianBlur(turned, (0, 0), sigmaX=across, sigmaY=down)
    return cv2.warpPerspective(turned, view @ np.linalg.inv(first), canvas, borderMode=cv2.BORDER_REPLICATE)


def _warp_mask(mask: np.ndarray, view: np.ndarray, canvas: Sequence[int]) -> np.ndarray:
    return cv2.warpPerspective(mask, view, canvas, flags=cv2.INTER_NEAREST)


def _fit_canvas(linear: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, list[int]]:
    """Extend a 2 × 2 map to 3 × 3, shifted so that the image just fits a canvas.

    Also return the canvas's size.
    """
    corners = _SQUARE * shape[::-1] @ linear.T
    whole = np.vstack([np.column_stack([linear, -corners.min(axis=0)]), [0, 0, 1]])
    return whole, np.ceil(np.ptp(corners, axis=0)).astype(int).tolist()
