"""Template matching: normalised cross-correlation of the orientation fields, near a rough homography."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import cv2
import numpy as np
import scipy  # which loads scipy.fft only if it is used

from pfp._geometry.transforms import apply_homography
from pfp._images.extractors.orientation_field import (
    compute_orientation_field,
    find_footprint,
    gaussian_blur,
    sample_grid,
)
from pfp._images.inputs.photo import Photo
from pfp._images.inputs.resizing import resize_by, resize_matrix

_TEMPLATE_RADIUS = 14  # pixels from a template's middle to its edge
SEARCH_RADIUS = 12  # how far it is moved each way
_MAX_ENLARGEMENT = 1.5
_MAX_CANVAS = 4_000_000
_MIN_TEMPLATES = 10
_PEAK_WIDTH = 4
_DISTINCT_MARGIN = 0.08  # of correlation, over everything outside the peak
_BACKWARDS = cv2.WARP_INVERSE_MAP


@dataclass(frozen=True, eq=False)
class CorrelationMaps:
    """Each template's correlation at every shift.

    Both images are warped to one canvas, so a perfect homography puts every peak at the middle.
    """

    to_a: np.ndarray  # from the canvas to working pixels
    to_b: np.ndarray
    pixel_size: float  # about how many of b's working pixels one of the canvas's is
    finest: bool  # whether a larger canvas would show no more
    points: np.ndarray  # (n, 2) on the canvas
    correlations: np.ndarray  # (n, 25, 25), by shift
    fields: tuple[np.ndarray, np.ndarray]

    def find_shifted_homographies(self, count: int) -> list[np.ndarray]:
        """Shift the homography to the next peaks of the whole images' cross-correlation.

        In a pattern, those lie a period away.
        """
        fft = scipy.fft
        size = [fft.next_fast_len(side + side // 2, real=True) for side in self.fields[0].shape[:2]]
        a, b = (fft.rfft2(field - gaussian_blur(field, 6), size, axes=(0, 1)) for field in self.fields)
        correlation = fft.fftshift(fft.irfft2((a.conj() * b).sum(axis=2), size))
        tops = np.argwhere(
            correlation >= cv2.dilate(correlation, np.ones((SEARCH_RADIUS + 1, SEARCH_RADIUS + 1), np.uint8))
        )
        shifts = (tops - np.array(size) // 2)[np.argsort(-correlation[*tops.T], kind="stable"), ::-1]
        translations = (
            np.array([[1, 0, x], [0, 1, y], [0, 0, 1]])
            for x, y in shifts
            if max(abs(x), abs(y)) > SEARCH_RADIUS
        )
        return [
            self.to_b @ translation @ np.linalg.inv(self.to_a) for translation in islice(translations, count)
        ]

    @cached_property
    def peaks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Every local maximum: its template, its shift to a fraction of a pixel, and its height."""
        tall = self.correlations.reshape(-1, 2 * SEARCH_RADIUS + 1)
        highest = cv2.dilate(tall, np.ones((3, 3), np.uint8)).reshape(self.correlations.shape)
        is_peak = (self.correlations >= highest) & (self.correlations > 0.02)
        owner, y, x = np.nonzero(is_peak[:, 1:-1, 1:-1]) + np.array([[0], [1], [1]])
        heights, shifts = self.correlations[owner, y, x], []
        for dx, dy in ((1, 0), (0, 1)):
            before, after = (self.correlations[owner, y + k * dy, x + k * dx] for k in (-1, 1))
            shifts.append(
                dx * x
                + dy * y
                - SEARCH_RADIUS
                + (after - before) / (2 * (2 * heights - before - after) + 1e-9)
            )
        order = np.lexsort((-heights, owner))
        return owner[order], np.column_stack(shifts)[order], heights[order]

    def select_best_peaks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the templates with a highest peak, where it puts them, and its distinctness in [0, 1]."""
        owner, shifts, heights = self.peaks
        first = np.unique(owner, return_index=True)[1]
        first = first[heights[first] >= self.correlations.max(axis=(1, 2))[owner[first]]]
        owner = owner[first]
        shifts = shifts[first]
        steps = np.arange(-SEARCH_RADIUS, SEARCH_RADIUS + 1)
        outside = np.hypot(steps - shifts[:, :1, None], steps[:, None] - shifts[:, 1:, None]) > _PEAK_WIDTH
        margin = heights[first] - np.where(outside, self.correlations[owner], -1).max(axis=(1, 2), initial=-1)
        return self.points[owner], self.points[owner] + shifts, np.clip(margin / _DISTINCT_MARGIN, 0, 1)


def correlate_templates(
    a: Photo, b: Photo, homography: np.ndarray, region: np.ndarray | None, side: float, count: int
) -> CorrelationMaps | None:
    """Correlate about `count` templates of a with b, over their overlap under the homography.

    `region` is a mask of a to keep to, and the canvas has about the area of a square of this `side`. Returns
    None if the overlap is too small or too distorted.
    """
    shared = find_footprint(a) & _warp_mask(find_footprint(b), homography, a.grey.shape[::-1])
    shared &= 1 if region is None else region
    if (area := cv2.countNonZero(shared)) < 400:
        return None
    left, top, width, height = cv2.boundingRect(shared)
    middle = np.array([[left + width / 2, top + height / 2]])
    zoom = math.sqrt(
        abs(
            np.linalg.det(
                apply_homography(homography, middle + np.eye(2)) - apply_homography(homography, middle)
            )
        )
    )
    max_factor = _MAX_ENLARGEMENT * min(1.0, zoom)
    factor = min(side / math.sqrt(area), max_factor)
    margin = _TEMPLATE_RADIUS + SEARCH_RADIUS
    size = int(width * factor) + 2 * margin, int(height * factor) + 2 * margin
    if math.prod(size) > _MAX_CANVAS or not 1 / 20 < zoom < 20:
        return None
    to_a = np.array([[1, 0, left * factor - margin], [0, 1, top * factor - margin], [0, 0, factor]]) / factor
    # A hole in a template would match a hole.
    clearance = _TEMPLATE_RADIUS + 1 if a.mask is None else 2 * _TEMPLATE_RADIUS + 1
    inner = cv2.erode(_warp_mask(shared, to_a, size), np.ones((clearance, clearance), np.uint8))
    points = sample_grid(inner, max(round(side / math.sqrt(count)), 6))
    points = points[((points >= margin) & (points < np.subtract(size, margin))).all(axis=1)]
    if len(points) < _MIN_TEMPLATES:
        return None
    field_a = _warp_field(a, to_a, size, factor)
    field_b = _warp_field(b, homography @ to_a, size, factor / zoom)
    correlations = [
        cv2.matchTemplate(
            _crop_window(field_b, x, y, margin),
            _crop_window(field_a, x, y, _TEMPLATE_RADIUS),
            cv2.TM_CCOEFF_NORMED,
        )
        for x, y in points.tolist()
    ]
    plain = np.array([not _crop_window(field_a, x, y, _TEMPLATE_RADIUS).any() for x, y in points.tolist()])
    stack = np.where(plain[:, None, None], 0, np.array(correlations))  # OpenCV gives a blank template 1
    return CorrelationMaps(
        to_a,
        homography @ to_a,
        zoom / factor,
        factor == max_factor,
        points.astype(float),
        stack,
        (field_a, field_b),
    )


def _crop_window(field: np.ndarray, x: int, y: int, half: int) -> np.ndarray:
    return field[y - half : y + half + 1, x - half : x + half + 1]


def _warp_mask(mask: np.ndarray, to_mask: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    return cv2.warpPerspective(mask, to_mask, size, flags=_BACKWARDS | cv2.INTER_NEAREST)


def _warp_field(photo: Photo, to_photo: np.ndarray, size: tuple[int, int], factor: float) -> np.ndarray:
    """Warp an image to the canvas, and compute its orientation field there."""
    small = resize_by(photo.colour, min(1.0, factor))
    to_small = resize_matrix(photo.grey.shape, small.shape) @ to_photo
    flags = _BACKWARDS | cv2.INTER_CUBIC
    pixels = cv2.warpPerspective(small.astype(np.float32), to_small, size, None, flags, cv2.BORDER_REPLICATE)
    field = compute_orientation_field(pixels, _warp_mask(find_footprint(photo), to_photo, size))
    field[np.abs(field) < 1e-3] = 0  # or rounding errors in a plain area would correlate
    return field
