"""Hough voting for a similarity: at each rotation and scale, patches of edges vote for a shift."""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from pfp._core.context import Context
from pfp._geometry.transforms import apply_homography
from pfp._images.extractors.orientation_field import (
    compute_orientation_field,
    find_footprint,
    gaussian_blur,
    sample_grid,
)
from pfp._images.inputs.photo import Photo
from pfp._images.inputs.pins import Pins
from pfp._images.inputs.resizing import resize_by, resize_matrix

_SIDE = 160  # of a square with the area at which the images are compared
_SCALES = 2 ** (np.arange(-3, 4) / 3)
_MAX_SCALE = 6.0
_ROTATIONS = 24
_CELL = 5  # pixels between the samples of a patch
_CELLS = np.array([complex(x, y) for y in range(-3, 4) for x in range(-3, 4) if math.hypot(x, y) < 3.7])
_SPARSE, _DENSE = 8, 4  # strides of the patches that vote, and of those they may choose
_MIN_PATCHES = 12


@dataclass(frozen=True, eq=False)
class _Level:
    field: np.ndarray
    mask: np.ndarray
    to_working: np.ndarray


def vote_for_similarities(a: Photo, b: Photo, pins: Pins, context: Context) -> list[tuple[float, np.ndarray]]:
    """Find 3 × 3 similarities from a to b with their votes, best first.

    Given pins, only those through the first.
    """
    sides = [math.sqrt(find_footprint(photo).sum()) for photo in (a, b)]
    if min(sides) < 16:
        return []
    # The scale at which their own pixels are of one size, as when one is cut out of the other.
    as_taken = (sides[0] * a.pixel_size) / (sides[1] * b.pixel_size)
    extra = [as_taken] if 2.2 < max(as_taken, 1 / as_taken) < _MAX_SCALE else []

    def vote_at(scales: list[float], context: Context) -> list[tuple[float, np.ndarray]]:
        found = []
        for scale in scales:
            levels = (
                _build_level(a, _SIDE * scale**0.5 / sides[0]),
                _build_level(b, _SIDE / scale**0.5 / sides[1]),
            )
            if scale <= 1:  # the smaller view votes, since more of it can lie inside the other
                found += list(_vote(*levels, pins, context))
            else:
                found += [
                    (votes, np.linalg.inv(matrix))
                    for votes, matrix in _vote(levels[1], levels[0], pins.swap_sides(), context)
                ]
        return found

    scales = [*_SCALES, *extra]
    some, others = context.run_both(partial(vote_at, scales[::2]), partial(vote_at, scales[1::2]))
    return sorted(some + others, key=lambda item: -item[0])


def _sample_all_rotations(
    field: np.ndarray, points: np.ndarray, context: Context
) -> Iterator[tuple[complex, int, np.ndarray]]:
    """Yield each rotation, with −1 if it is mirrored too, and the patches as seen in that frame.

    A quarter turn or a mirror only reorders a patch's samples and changes their signs.
    """
    for step in range(_ROTATIONS // 4):
        context.check_cancelled()
        rotation = cmath.rect(1, 2 * math.pi * step / _ROTATIONS)
        patches = _sample_patches(field, points, rotation).reshape(len(points), len(_CELLS), 3)
        for quarters, handedness in itertools.product(range(4), (1, -1)):
            cells = 1j**quarters * (_CELLS.real + 1j * handedness * _CELLS.imag)
            order = np.abs(cells[:, None] - _CELLS).argmin(axis=1)
            signs = np.array([(-1) ** quarters, (-1) ** quarters * handedness, 1], np.float32)
            yield rotation * 1j**quarters, handedness, (patches[:, order] * signs).reshape(len(points), -1)


def _sample_patches(field: np.ndarray, points: np.ndarray, rotation: complex) -> np.ndarray:
    """Sample the field around each point, in a rotated frame, as a normalised descriptor."""
    z = (points[:, None] + rotation * _CELL * _CELLS).astype(np.complex64)
    samples = cv2.remap(field, z.real.copy(), z.imag.copy(), cv2.INTER_LINEAR)
    cos, sin = (rotation**2).real, (rotation**2).imag
    samples = cv2.transform(samples, np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]))
    samples -= 0.7 * samples.mean(axis=1, keepdims=True)  # or one straight edge would match any other
    rows = samples.reshape(len(points), -1)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / (lengths + 0.2 * lengths.mean() + 1e-6)


def _build_level(photo: Photo, factor: float) -> _Level:
    """Compute the orientation field of the image resized by this factor."""
    pixels = resize_by(photo.colour, min(factor, 4.0))
    mask = cv2.resize(find_footprint(photo), pixels.shape[1::-1], interpolation=cv2.INTER_NEAREST)
    inner = cv2.erode(mask, np.ones((9, 9), np.uint8), borderValue=0)
    return _Level(
        gaussian_blur(compute_orientation_field(pixels, mask), 0.4 * _CELL),
        inner,
        resize_matrix(mask.shape, photo.grey.shape),
    )


def _vote(own: _Level, other: _Level, pins: Pins, context: Context) -> Iterator[tuple[float, np.ndarray]]:
    """Yield, for each rotation, the similarity that most patches vote for, with its votes."""
    voters, choices = (
        _to_complex(sample_grid(level.mask, n)) for level, n in ((own, _SPARSE), (other, _DENSE))
    )
    if min(len(voters), len(choices)) < _MIN_PATCHES:
        return
    theirs = _sample_patches(other.field, choices, 1)
    apart = np.abs(voters[:, None] - voters)
    allowed, weights = 4 + 0.12 * apart, np.minimum(apart / 30, 1)  # overlapping patches agree by chance
    pin_a, pin_b = (
        _to_complex(apply_homography(np.linalg.inv(level.to_working), points[:1]))
        for level, points in ((own, pins.a), (other, pins.b))
    )
    for rotation, handedness, patches in _sample_all_rotations(own.field, voters, context):
        similarities = patches @ theirs.T
        similarities -= 0.5 * similarities.max(axis=0)  # a patch that resembles everything is nobody's choice
        starts = _to_frame(voters, rotation, handedness)
        if len(pins):
            reach = starts - _to_frame(pin_a, rotation, handedness)
            off_pin = np.abs((pin_b + reach)[:, None] - choices) > (6 + 0.2 * np.abs(reach))[:, None]
            similarities[off_pin] -= 1
        chosen = choices[similarities.argmax(axis=1)]
        agree = np.abs((chosen - starts)[:, None] - (chosen - starts)) < allowed
        votes, gain, shift = _fit_similarity(starts, chosen, agree[(agree * weights).sum(axis=1).argmax()])
        if abs(gain - 1) < 0.3:
            x, y = gain * _to_frame(np.array([1, 1j]), rotation, handedness)
            matrix = np.array([[x.real, y.real, shift.real], [x.imag, y.imag, shift.imag], [0, 0, 1]], float)
            yield votes / math.sqrt(len(voters)), other.to_working @ matrix @ np.linalg.inv(own.to_working)


def _fit_similarity(
    starts: np.ndarray, ends: np.ndarray, inliers: np.ndarray
) -> tuple[int, complex, complex]:
    """Fit ends = gain · starts + shift from these inliers, with a shrinking threshold.

    Return the inlier count too.
    """
    for tolerance in (8, 5, 4):
        if inliers.sum() < 3:
            return 0, 0, 0
        p, q = starts[inliers], ends[inliers]
        gain = np.vdot(p - p.mean(), q - q.mean()) / np.vdot(p - p.mean(), p - p.mean())
        shift = q.mean() - gain * p.mean()
        inliers = np.abs(gain * starts + shift - ends) < tolerance
    return int(inliers.sum()), complex(gain), complex(shift)


def _to_frame(z: np.ndarray, rotation: complex, handedness: int) -> np.ndarray:
    return z / rotation if handedness > 0 else np.conj(z / rotation)


def _to_complex(points: np.ndarray) -> np.ndarray:
    return (points @ [1, 1j]).astype(np.complex64)
