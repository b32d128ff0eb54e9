"""A close look under a rough pose: where each small template of a's structure fits in b, near its place."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import cv2
import numpy as np
from scipy import fft

from pfp._images.checking.two_view import mapped
from pfp._images.features.directions import blurred, directions, footprint, grid
from pfp._images.features.sizes import resized, resizing
from pfp._images.photo import Photo

_HALF = 14  # pixels from a template's middle to its edge
REACH = 12  # how far it is moved each way
_MOST_ENLARGEMENT = 1.5
_MOST_CANVAS = 4_000_000
_FEWEST = 10
_PEAK_WIDTH = 4
_CLEAR_LEAD = 0.08  # of correlation, over everything outside the peak
_BACKWARDS = cv2.WARP_INVERSE_MAP


@dataclass(frozen=True, eq=False)
class Surfaces:
    """Both photographs are drawn on one canvas, so a perfect pose puts every peak at the middle."""

    to_a: np.ndarray  # from the canvas to working pixels
    to_b: np.ndarray
    grain: float  # about how many of b's working pixels one of the canvas's is
    finest: bool  # whether a larger canvas would show no more
    places: np.ndarray  # (n, 2) on the canvas
    correlations: np.ndarray  # (n, 25, 25), by shift
    fields: tuple[np.ndarray, np.ndarray]

    def decoys(self, count: int) -> list[np.ndarray]:
        """The pose, slid to where the whole of a fits next best. In a pattern, that is by its period."""
        size = [fft.next_fast_len(side + side // 2, real=True) for side in self.fields[0].shape[:2]]
        a, b = (fft.rfft2(field - blurred(field, 6), size, axes=(0, 1)) for field in self.fields)
        fits = fft.fftshift(fft.irfft2((a.conj() * b).sum(axis=2), size))
        tops = np.argwhere(fits >= cv2.dilate(fits, np.ones((REACH + 1, REACH + 1), np.uint8)))
        shifts = (tops - np.array(size) // 2)[np.argsort(-fits[*tops.T], kind="stable"), ::-1]
        slides = (
            np.array([[1, 0, x], [0, 1, y], [0, 0, 1]]) for x, y in shifts if max(abs(x), abs(y)) > REACH
        )
        return [self.to_b @ slide @ np.linalg.inv(self.to_a) for slide in islice(slides, count)]

    @cached_property
    def peaks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Every local maximum: its template, its shift to a fraction of a pixel, and its height."""
        tall = self.correlations.reshape(-1, 2 * REACH + 1)
        highest = cv2.dilate(tall, np.ones((3, 3), np.uint8)).reshape(self.correlations.shape)
        is_peak = (self.correlations >= highest) & (self.correlations > 0.02)
        owner, y, x = np.nonzero(is_peak[:, 1:-1, 1:-1]) + np.array([[0], [1], [1]])
        heights, shifts = self.correlations[owner, y, x], []
        for dx, dy in ((1, 0), (0, 1)):
            before, after = (self.correlations[owner, y + k * dy, x + k * dx] for k in (-1, 1))
            shifts.append(
                dx * x + dy * y - REACH + (after - before) / (2 * (2 * heights - before - after) + 1e-9)
            )
        order = np.lexsort((-heights, owner))
        return owner[order], np.column_stack(shifts)[order], heights[order]

    def best(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The templates that have a highest peak, where it puts them, and in [0, 1] how clearly it leads."""
        owner, shifts, heights = self.peaks
        first = np.unique(owner, return_index=True)[1]
        first = first[heights[first] >= self.correlations.max(axis=(1, 2))[owner[first]]]
        owner, shifts, steps = owner[first], shifts[first], np.arange(-REACH, REACH + 1)
        outside = np.hypot(steps - shifts[:, :1, None], steps[:, None] - shifts[:, 1:, None]) > _PEAK_WIDTH
        lead = heights[first] - np.where(outside, self.correlations[owner], -1).max(axis=(1, 2), initial=-1)
        return self.places[owner], self.places[owner] + shifts, np.clip(lead / _CLEAR_LEAD, 0, 1)


def surfaces(
    a: Photo, b: Photo, pose: np.ndarray, region: np.ndarray | None, side: float, count: int
) -> Surfaces | None:
    """About `count` templates over what the two share within a region of a, drawn `side` pixels wide."""
    shared = footprint(a) & _drawn(footprint(b), pose, a.grey.shape[::-1])
    shared &= 1 if region is None else region
    if (area := cv2.countNonZero(shared)) < 400:
        return None
    left, top, width, height = cv2.boundingRect(shared)
    middle = np.array([[left + width / 2, top + height / 2]])
    zoom = math.sqrt(abs(np.linalg.det(mapped(pose, middle + np.eye(2)) - mapped(pose, middle))))
    most = _MOST_ENLARGEMENT * min(1.0, zoom)
    factor, margin = min(side / math.sqrt(area), most), _HALF + REACH
    size = int(width * factor) + 2 * margin, int(height * factor) + 2 * margin
    if math.prod(size) > _MOST_CANVAS or not 1 / 20 < zoom < 20:
        return None
    to_a = np.array([[1, 0, left * factor - margin], [0, 1, top * factor - margin], [0, 0, factor]]) / factor
    clearance = _HALF + 1 if a.mask is None else 2 * _HALF + 1  # a hole in a template would match a hole
    inner = cv2.erode(_drawn(shared, to_a, size), np.ones((clearance, clearance), np.uint8))
    places = grid(inner, max(round(side / math.sqrt(count)), 6))
    places = places[((places >= margin) & (places < np.subtract(size, margin))).all(axis=1)]
    if len(places) < _FEWEST:
        return None
    field_a, field_b = _field(a, to_a, size, factor), _field(b, pose @ to_a, size, factor / zoom)
    correlations = [
        cv2.matchTemplate(_around(field_b, x, y, margin), _around(field_a, x, y, _HALF), cv2.TM_CCOEFF_NORMED)
        for x, y in places.tolist()
    ]
    plain = np.array([not _around(field_a, x, y, _HALF).any() for x, y in places.tolist()])
    stack = np.where(plain[:, None, None], 0, np.array(correlations))  # OpenCV gives a blank template 1
    return Surfaces(
        to_a, pose @ to_a, zoom / factor, factor == most, places.astype(float), stack, (field_a, field_b)
    )


def _around(field: np.ndarray, x: int, y: int, half: int) -> np.ndarray:
    return field[y - half : y + half + 1, x - half : x + half + 1]


def _drawn(mask: np.ndarray, to_mask: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    return cv2.warpPerspective(mask, to_mask, size, flags=_BACKWARDS | cv2.INTER_NEAREST)


def _field(photo: Photo, to_photo: np.ndarray, size: tuple[int, int], factor: float) -> np.ndarray:
    small = resized(photo.colour, min(1.0, factor))
    to_small = resizing(photo.grey.shape, small.shape) @ to_photo
    flags = _BACKWARDS | cv2.INTER_CUBIC
    pixels = cv2.warpPerspective(small.astype(np.float32), to_small, size, None, flags, cv2.BORDER_REPLICATE)
    field = directions(pixels, _drawn(footprint(photo), to_photo, size))
    field[np.abs(field) < 1e-3] = 0  # or rounding errors in a plain area would correlate
    return field
