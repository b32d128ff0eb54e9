"""Watermark detection (as in COLMAP): date stamps, logos and toolbars stay fixed in the frame."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import cv2
import numpy as np

from pfp._core.context import Context
from pfp._geometry.transforms import apply_homography
from pfp._images.inputs.pair import PhotoPair
from pfp._images.inputs.pins import estimate_scale
from pfp._images.inputs.resizing import resize_by, resize_matrix
from pfp._images.models.homography import Homography

WATERMARK_NOTICE = "Something fixed in the frame, such as a date stamp or a watermark, was left out."
_MAX_MOTION = 1.5  # pixels
_MIN_STILL_MATCHES = 4
# If this share of the detail stays in place, the camera stood still. Less will do if the rest keeps its tone.
_STATIC_SHARE, _STATIC_SHARE_IF_UNCHANGED = 0.7, 0.35
_SAME_TONE = 8  # grey levels
_AREA = 250_000
_MIN_DETAIL = 1.5  # grey levels of detail that noise may have
_MIN_CORRELATION = 0.6


def find_watermark_matches(
    photos: PhotoPair, a: np.ndarray, b: np.ndarray, context: Context, precision: float = 1.0
) -> np.ndarray:
    """Find a mask of the matches from (n, 2) points a to b that lie on a watermark.

    `precision` is theirs, in pixels.
    """
    fixed = np.zeros(len(a), bool)
    for number, frame in enumerate(_list_frame_maps(photos)):
        moves = np.linalg.norm(apply_homography(frame, a) - b, axis=1) / (_MAX_MOTION * precision)
        still = moves < 1
        if still.sum() < _MIN_STILL_MATCHES or _is_scene_motion(a, b, moves):
            continue
        if photos.pins.inlier_mask(
            apply_homography(frame, photos.pins.a), estimate_scale(a[still], b[still])
        ).any():
            continue
        watermark = context.cached(("watermark", number), partial(_segment_watermark, photos, frame))
        x, y = apply_homography(resize_matrix(photos.a.grey.shape, watermark.shape), a).round().astype(int).T
        fixed |= (moves < 3) & watermark[y.clip(0, watermark.shape[0] - 1), x.clip(0, watermark.shape[1] - 1)]
    return fixed


def _is_scene_motion(a: np.ndarray, b: np.ndarray, moves: np.ndarray) -> bool:
    """Say whether the scene's own motion may fade to nothing, as it does with distance in a stereo pair."""
    moving = moves >= 1
    slow = np.count_nonzero(moving & (moves < 3))
    if slow <= 0.3 * np.count_nonzero(~moving) or np.count_nonzero(moves >= 3) < slow / 2:
        return False
    plane = Homography.fit(a[moving], b[moving], trials=300)
    if plane is None or np.mean(plane.normalise_errors(a[moving], b[moving]) < 1) < 0.75:
        return True
    return bool(np.mean(plane.normalise_errors(a[~moving], b[~moving]) < 1) > 0.85)


def _list_frame_maps(photos: PhotoPair) -> Iterator[np.ndarray]:
    """Yield the maps a watermark may follow: scaled with the frame, or held to a corner or the middle."""
    shapes = [photo.image.pixels.shape[:2] for photo in (photos.a, photos.b)]
    spare = np.subtract(shapes[1], shapes[0])[::-1]
    shifts = np.unique(spare * [[0, 0], [0, 1], [1, 0], [1, 1], [0.5, 0.5]], axis=0)
    maps = [np.array([[1, 0, x], [0, 1, y], [0, 0, 1]]) for x, y in shifts]
    for full_size in [*maps, resize_matrix(*shapes)] if spare.any() else maps:
        yield np.linalg.inv(photos.b.to_full_size) @ full_size @ photos.a.to_full_size


def _segment_watermark(photos: PhotoPair, frame: np.ndarray) -> np.ndarray:
    """Mask, in a reduced copy of a, the surroundings of the static detail, if that is a minority."""
    factor = min(1.0, math.sqrt(_AREA / photos.a.grey.size))
    a, b = resize_by(photos.a.grey, factor), resize_by(photos.b.grey, min(1.0, factor / frame[0, 0]))
    onto = resize_matrix(photos.b.grey.shape, b.shape) @ frame @ resize_matrix(a.shape, photos.a.grey.shape)
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
    shared = cv2.warpAffine(np.ones_like(b), onto[:2], a.shape[::-1], flags=flags) > 0
    b = cv2.warpAffine(b, onto[:2], a.shape[::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE)
    p, q = (
        cv2.GaussianBlur(grey, (0, 0), 1) - cv2.GaussianBlur(grey, (0, 0), 3)
        for grey in (a.astype(np.float32), b.astype(np.float32))
    )
    pp, qq, pq = (cv2.blur(product, (13, 13)) for product in (p * p, q * q, p * q))
    detailed = shared & (np.maximum(pp, qq) > _MIN_DETAIL**2)
    correlation = np.where(detailed, pq / (np.sqrt(np.abs(pp * qq)) + 1e-3), 0)
    watermark = cv2.dilate((correlation > _MIN_CORRELATION).astype(np.uint8), np.ones((41, 41), np.uint8)) > 0
    staying = np.count_nonzero(np.abs(correlation) > _MIN_CORRELATION) / max(detailed.sum(), 1)
    rest = cv2.absdiff(cv2.blur(a, (9, 9)), cv2.blur(b, (9, 9)))[shared & ~watermark]
    unchanged = bool(2 * np.count_nonzero(rest < _SAME_TONE) >= len(rest))
    return watermark & (staying < (_STATIC_SHARE_IF_UNCHANGED if unchanged else _STATIC_SHARE))
