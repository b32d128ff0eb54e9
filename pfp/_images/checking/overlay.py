"""Date stamps, watermarks and toolbars: what stays fixed in the frame and is no part of the scene."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import cv2
import numpy as np

from pfp._images.checking.two_view import Homography, mapped
from pfp._images.features.sizes import resized, resizing
from pfp._images.photo_pair import PhotoPair
from pfp._images.pins import enlargement

NOTICE = "Something fixed in the frame, such as a date stamp or a watermark, was left out."
_STILL = 1.5  # pixels
_FEWEST = 4
# If this share of the detail stays in place, the camera stood still. Less will do if the rest keeps its tone.
_SCENE_SHARES = {False: 0.7, True: 0.35}
_SAME_TONE = 8  # grey levels
_AREA = 250_000
_FAINT = 1.5  # grey levels of detail that noise may have
_ALIKE = 0.6


def fixed_in_frame(photos: PhotoPair, a: np.ndarray, b: np.ndarray, grain: float = 1.0) -> np.ndarray:
    """A mask of the matches from a to b that lie on an overlay. They are as exact as `grain` pixels."""
    fixed = np.zeros(len(a), bool)
    for number, frame in enumerate(_frames(photos)):
        moves = np.linalg.norm(mapped(frame, a) - b, axis=1) / (_STILL * grain)
        still = moves < 1
        if still.sum() < _FEWEST or _passes_through_rest(a, b, moves):
            continue
        if photos.pins.borne_out(mapped(frame, photos.pins.a), enlargement(a[still], b[still])).any():
            continue
        overlay = photos.kept(("overlay", number), partial(_overlay, photos, frame))
        x, y = mapped(resizing(photos.a.grey.shape, overlay.shape), a).round().astype(int).T
        fixed |= (moves < 3) & overlay[y.clip(0, overlay.shape[0] - 1), x.clip(0, overlay.shape[1] - 1)]
    return fixed


def _passes_through_rest(a: np.ndarray, b: np.ndarray, moves: np.ndarray) -> bool:
    """Whether the scene's own motion may fade to nothing, as it does with distance in a stereo pair."""
    moving = moves >= 1
    slow = np.count_nonzero(moving & (moves < 3))
    if slow <= 0.3 * np.count_nonzero(~moving) or np.count_nonzero(moves >= 3) < slow / 2:
        return False
    plane = Homography.fit(a[moving], b[moving], trials=300)
    if plane is None or np.mean(plane.misfit(a[moving], b[moving]) < 1) < 0.75:
        return True
    return bool(np.mean(plane.misfit(a[~moving], b[~moving]) < 1) > 0.85)


def _frames(photos: PhotoPair) -> Iterator[np.ndarray]:
    """How an overlay may go from a to b: scaled with the frame, or held to a corner or the middle."""
    shapes = [photo.image.pixels.shape[:2] for photo in (photos.a, photos.b)]
    spare = np.subtract(shapes[1], shapes[0])[::-1]
    shifts = np.unique(spare * [[0, 0], [0, 1], [1, 0], [1, 1], [0.5, 0.5]], axis=0)
    maps = [np.array([[1, 0, x], [0, 1, y], [0, 0, 1]]) for x, y in shifts]
    for full_size in [*maps, resizing(*shapes)] if spare.any() else maps:
        yield np.linalg.inv(photos.b.to_full_size) @ full_size @ photos.a.to_full_size


def _overlay(photos: PhotoPair, frame: np.ndarray) -> np.ndarray:
    """In a reduced copy of a: the surroundings of the detail that stays in place, if that is a minority."""
    factor = min(1.0, math.sqrt(_AREA / photos.a.grey.size))
    a, b = resized(photos.a.grey, factor), resized(photos.b.grey, min(1.0, factor / frame[0, 0]))
    onto = resizing(photos.b.grey.shape, b.shape) @ frame @ resizing(a.shape, photos.a.grey.shape)
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
    shared = cv2.warpAffine(np.ones_like(b), onto[:2], a.shape[::-1], flags=flags) > 0
    b = cv2.warpAffine(b, onto[:2], a.shape[::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE)
    p, q = (
        cv2.GaussianBlur(grey, (0, 0), 1) - cv2.GaussianBlur(grey, (0, 0), 3)
        for grey in (a.astype(np.float32), b.astype(np.float32))
    )
    pp, qq, pq = (cv2.blur(product, (13, 13)) for product in (p * p, q * q, p * q))
    detailed = shared & (np.maximum(pp, qq) > _FAINT**2)
    correlation = detailed * pq / (np.sqrt(np.abs(pp * qq)) + 1e-3)
    overlay = cv2.dilate((correlation > _ALIKE).astype(np.uint8), np.ones((41, 41), np.uint8)) > 0
    staying = np.count_nonzero(np.abs(correlation) > _ALIKE) / max(detailed.sum(), 1)
    rest = cv2.absdiff(cv2.blur(a, (9, 9)), cv2.blur(b, (9, 9)))[shared & ~overlay]
    unchanged = bool(2 * np.count_nonzero(rest < _SAME_TONE) >= len(rest))
    return overlay & (staying < _SCENE_SHARES[unchanged])
