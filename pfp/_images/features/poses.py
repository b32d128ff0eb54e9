"""Rough poses of one photograph on the other: at each turn and zoom, patches vote for a shift."""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from pfp._images.checking.two_view import mapped
from pfp._images.features.directions import blurred, directions, footprint, grid
from pfp._images.features.sizes import resized, resizing
from pfp._images.photo import Photo
from pfp._images.pins import Pins
from pfp._images.two_threads import Tick, TwoThreads

_SIDE = 160  # of a square with the area at which the images are compared
_ZOOMS = 2 ** (np.arange(-3, 4) / 3)
_MOST_ZOOM = 6.0
_TURNS = 24
_CELL = 5  # pixels between the samples of a patch
_CELLS = np.array([complex(x, y) for y in range(-3, 4) for x in range(-3, 4) if math.hypot(x, y) < 3.7])
_SPARSE, _DENSE = 8, 4  # strides of the patches that vote, and of those they may choose
_FEWEST_PATCHES = 12
_SAME = 0.06  # of the image's size: poses nearer than this are one


@dataclass(frozen=True, eq=False)
class _Level:
    field: np.ndarray
    mask: np.ndarray
    to_working: np.ndarray


def rough_poses(a: Photo, b: Photo, pins: Pins, threads: TwoThreads) -> list[tuple[float, np.ndarray]]:
    """Similarities from a to b with their votes, best first. Given pins, only those through the first."""
    sides = [math.sqrt(footprint(photo).sum()) for photo in (a, b)]
    if min(sides) < 16:
        return []
    # The zoom at which their own pixels are of one size, as when one is cut out of the other.
    as_taken = (sides[0] * a.pixel_size) / (sides[1] * b.pixel_size)
    extra = [as_taken] if 2.2 < max(as_taken, 1 / as_taken) < _MOST_ZOOM else []

    def at(zooms: list[float], tick: Tick) -> list[tuple[float, np.ndarray]]:
        found = []
        for zoom in zooms:
            levels = _level(a, _SIDE * zoom**0.5 / sides[0]), _level(b, _SIDE / zoom**0.5 / sides[1])
            if zoom <= 1:  # the smaller view votes, since more of it can lie inside the other
                found += list(_voted(*levels, pins, tick))
            else:
                found += [
                    (votes, np.linalg.inv(pose))
                    for votes, pose in _voted(levels[1], levels[0], pins.swapped(), tick)
                ]
        return found

    zooms = [*_ZOOMS, *extra]
    some, others = threads.both(partial(at, zooms[::2]), partial(at, zooms[1::2]))
    return sorted(some + others, key=lambda item: -item[0])


def same_pose(one: np.ndarray, other: np.ndarray, places: np.ndarray, share: float = _SAME) -> bool:
    """Whether two maps agree at these places of a, to within a share of their extent."""
    back = mapped(np.linalg.inv(other) @ one, places)
    return bool(np.median(np.linalg.norm(back - places, axis=1)) < share * np.ptp(places, axis=0).max())


def _in_every_pose(
    field: np.ndarray, places: np.ndarray, tick: Tick
) -> Iterator[tuple[complex, int, np.ndarray]]:
    """Each turn, with −1 if it is mirrored too, and the patches as seen in that frame.

    A quarter turn or a mirror only reorders a patch's samples and changes their signs.
    """
    for step in range(_TURNS // 4):
        tick()
        turn = cmath.rect(1, 2 * math.pi * step / _TURNS)
        seen = _patches(field, places, turn).reshape(len(places), len(_CELLS), 3)
        for quarters, hand in itertools.product(range(4), (1, -1)):
            cells = 1j**quarters * (_CELLS.real + 1j * hand * _CELLS.imag)
            order = np.abs(cells[:, None] - _CELLS).argmin(axis=1)
            signs = np.array([(-1) ** quarters, (-1) ** quarters * hand, 1], np.float32)
            yield turn * 1j**quarters, hand, (seen[:, order] * signs).reshape(len(places), -1)


def _patches(field: np.ndarray, places: np.ndarray, turn: complex) -> np.ndarray:
    """The field around each place, as seen in a frame that is turned."""
    z = (places[:, None] + turn * _CELL * _CELLS).astype(np.complex64)
    samples = cv2.remap(field, z.real.copy(), z.imag.copy(), cv2.INTER_LINEAR)
    cos, sin = (turn**2).real, (turn**2).imag
    samples = cv2.transform(samples, np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]))
    samples -= 0.7 * samples.mean(axis=1, keepdims=True)  # or one straight edge would match any other
    rows = samples.reshape(len(places), -1)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / (lengths + 0.2 * lengths.mean() + 1e-6)


def _level(photo: Photo, factor: float) -> _Level:
    pixels = resized(photo.colour, min(factor, 4.0))
    mask = cv2.resize(footprint(photo), pixels.shape[1::-1], interpolation=cv2.INTER_NEAREST)
    inner = cv2.erode(mask, np.ones((9, 9), np.uint8), borderValue=0)
    return _Level(
        blurred(directions(pixels, mask), 0.4 * _CELL), inner, resizing(mask.shape, photo.grey.shape)
    )


def _voted(own: _Level, other: _Level, pins: Pins, tick: Tick) -> Iterator[tuple[float, np.ndarray]]:
    voters, choices = (_complex(grid(level.mask, n)) for level, n in ((own, _SPARSE), (other, _DENSE)))
    if min(len(voters), len(choices)) < _FEWEST_PATCHES:
        return
    theirs = _patches(other.field, choices, 1)
    apart = np.abs(voters[:, None] - voters)
    allowed, weights = 4 + 0.12 * apart, np.minimum(apart / 30, 1)  # overlapping patches agree by chance
    pin_a, pin_b = (
        _complex(mapped(np.linalg.inv(level.to_working), places[:1]))
        for level, places in ((own, pins.a), (other, pins.b))
    )
    for turn, hand, seen in _in_every_pose(own.field, voters, tick):
        alike = seen @ theirs.T
        alike -= 0.5 * alike.max(axis=0)  # a patch that resembles everything is nobody's choice
        starts = _in_frame(voters, turn, hand)
        if len(pins):
            reach = starts - _in_frame(pin_a, turn, hand)
            alike -= np.abs((pin_b + reach)[:, None] - choices) > (6 + 0.2 * np.abs(reach))[:, None]
        chosen = choices[alike.argmax(axis=1)]
        agree = np.abs((chosen - starts)[:, None] - (chosen - starts)) < allowed
        votes, gain, shift = _similarity(starts, chosen, agree[(agree * weights).sum(axis=1).argmax()])
        if abs(gain - 1) < 0.3:
            x, y = gain * _in_frame(np.array([1, 1j]), turn, hand)
            pose = np.array([[x.real, y.real, shift.real], [x.imag, y.imag, shift.imag], [0, 0, 1]], float)
            yield votes / math.sqrt(len(voters)), other.to_working @ pose @ np.linalg.inv(own.to_working)


def _similarity(starts: np.ndarray, ends: np.ndarray, fitting: np.ndarray) -> tuple[int, complex, complex]:
    """How many pairs fit ends = gain · starts + shift, starting from those `fitting`."""
    for tolerance in (8, 5, 4):
        if fitting.sum() < 3:
            return 0, 0, 0
        p, q = starts[fitting], ends[fitting]
        gain = np.vdot(p - p.mean(), q - q.mean()) / np.vdot(p - p.mean(), p - p.mean())
        shift = q.mean() - gain * p.mean()
        fitting = np.abs(gain * starts + shift - ends) < tolerance
    return int(fitting.sum()), complex(gain), complex(shift)


def _in_frame(z: np.ndarray, turn: complex, hand: int) -> np.ndarray:
    return z / turn if hand > 0 else np.conj(z / turn)


def _complex(points: np.ndarray) -> np.ndarray:
    return (points @ [1, 1j]).astype(np.complex64)
