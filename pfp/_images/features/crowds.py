"""Every keypoint of an image, and those of them that look most like something in the other."""

from __future__ import annotations

import itertools
import math

import numpy as np

from pfp._images.features.descriptors import most_similar
from pfp._images.features.keypoints import Keypoints, detect, joined
from pfp._images.features.sizes import resized_mask, resizing, working_copy
from pfp._images.photo import Photo
from pfp._images.two_threads import Tick, TwoThreads

_MOST_PAIRS = 100_000_000  # of descriptors to compare: about a second's work
_MOST_KEYPOINTS = 150_000
_MOST_PIXELS = 9_000_000
_MUCH_LARGER = 16  # times the area
_TILE, _MARGIN = 1400, 64


def every_keypoint(photo: Photo, other: Photo, tick: Tick) -> Keypoints:
    """Where the other image is far smaller, at up to 9 megapixels, so that its small details survive."""
    larger = math.prod(photo.original.shape[:2]) > _MUCH_LARGER * math.prod(other.original.shape[:2])

    def compute() -> Keypoints:
        grey = working_copy(photo.original, _MOST_PIXELS) if larger else photo.grey
        mask = np.ones_like(grey) if photo.mask is None else resized_mask(photo.mask, grey.shape)
        return _in_tiles(grey, mask, tick).moved(resizing(grey.shape, photo.grey.shape))

    return photo.memo.get(("every keypoint", larger), compute)


def likeliest(a: Keypoints, b: Keypoints, count: int, threads: TwoThreads) -> tuple[Keypoints, Keypoints]:
    if max(len(a), len(b)) <= count:
        return a, b
    fair = max(math.isqrt(_MOST_PAIRS), _MOST_PAIRS // min(len(a), len(b)))
    a, b = (side.taken(np.argsort(-side.sizes, kind="stable")[:fair]) for side in (a, b))
    best = (side.values[:, 0] for side in most_similar(a.descriptors, b.descriptors, 1, threads))
    rows_a, rows_b = (np.argsort(-values, kind="stable")[:count] for values in best)
    return a.taken(rows_a), b.taken(rows_b)


def _in_tiles(grey: np.ndarray, mask: np.ndarray, tick: Tick) -> Keypoints:
    """SIFT's memory is bounded this way, and the work can be cancelled."""
    cuts = [np.linspace(0, side, math.ceil(side / _TILE) + 1).astype(int) for side in grey.shape]
    tiles, parts = list(itertools.product(*map(itertools.pairwise, cuts))), []
    for (top, bottom), (left, right) in tiles:
        tick()
        x, y = max(left - _MARGIN, 0), max(top - _MARGIN, 0)
        tile = np.s_[y : bottom + _MARGIN, x : right + _MARGIN]
        found = detect(grey[tile], _MOST_KEYPOINTS // len(tiles), mask[tile])
        found = found.moved(np.array([[1, 0, x], [0, 1, y], [0, 0, 1]]))
        parts.append(
            found.taken(np.all((found.points >= (left, top)) & (found.points < (right, bottom)), axis=1))
        )
    return joined(parts)
