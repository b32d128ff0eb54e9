"""The blur that an image needs before a warp reduces it, as in trilinear mipmapping (Williams, 1983)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

_CELLS = 40  # along each side of the grid on which the reduction is measured
_MIN_REDUCTION = 1.5  # for less, bilinear interpolation still weighs every pixel, and is blur enough
_MAX_SPREAD = 2.0  # the ratio of reductions that one blur serves, and so that between levels
_MAX_LEVELS = 6
_SIGMA = 0.4  # of the Gaussian, in target pixels: as sharp as averaging over areas, with no side lobes


@dataclass(frozen=True, eq=False)
class Prefilter:
    """Gaussian blurs of the source, and which of them each part of the target takes.

    Attributes:
        reductions: (levels, 2), the source pixels to one target pixel along the source's x and y.
        levels: a coarse grid of fractional levels over `box`; None if there is only one level.
        box: x, y, width and height of the part of the target that the source covers.
    """

    reductions: np.ndarray
    levels: np.ndarray | None = None
    box: tuple[int, ...] = ()

    @classmethod
    def from_positions(cls, positions: np.ndarray, inside: np.ndarray) -> Prefilter:
        """Measure the reduction of an (H, W, 2) map, where the (H, W) mask `inside` is set."""
        x, y, width, height = box = tuple(cv2.boundingRect(inside))
        if min(width, height) < 2:
            return cls(np.ones((1, 2)))
        rows, columns = (
            np.unique(np.linspace(start, start + count - 1, _CELLS).astype(int))
            for start, count in ((y, height), (x, width))
        )
        grid = np.ix_(rows, columns)
        footprints = np.hypot(*np.gradient(positions[grid].astype(np.float64), rows, columns, axis=(0, 1)))
        known = (inside[grid] > 0) & np.isfinite(footprints).all(axis=2)
        if not known.any():
            return cls(np.ones((1, 2)))
        nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
        # The median, as a step in depth is no reduction.
        largest = ndimage.median_filter(footprints.max(axis=2)[tuple(nearest)], 5).clip(1)
        low, high = np.quantile(largest[known], [0.02, 0.98])
        if high < _MAX_SPREAD * low:
            return cls(np.median(footprints[known], axis=0)[None])
        count = min(_MAX_LEVELS, 1 + math.ceil(math.log(high / low, _MAX_SPREAD)))
        levels = (np.log(largest / low) / np.log(high / low)).clip(0, 1) * (count - 1)
        shapes = footprints[known] / footprints[known].max(axis=1, keepdims=True).clip(1e-9)
        order = np.argsort(levels[known])
        places = np.searchsorted(levels[known][order], np.arange(count)).clip(0, len(order) - 1)
        aspects = [np.median(shapes[order[max(0, place - 10) : place + 10]], axis=0) for place in places]
        return cls(np.geomspace(low, high, count)[:, None] * aspects, levels.astype(np.float32), box)

    def blur_levels(
        self, samples: np.ndarray, shape: tuple[int, ...]
    ) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
        """Yield each blur of the (h, w, c) samples, with its (H, W, 1) weights over a target of this shape.

        The weights sum to 1, and are None if one blur serves everywhere.
        """
        if self.levels is None:
            yield _blur(samples, self.reductions[0]), None
            return
        x, y, width, height = self.box
        levels = np.zeros(shape, np.float32)
        levels[y : y + height, x : x + width] = cv2.resize(self.levels, (width, height))
        for level, reduction in enumerate(self.reductions):
            yield _blur(samples, reduction), (1 - np.abs(levels - level)).clip(0)[..., None]


def _blur(samples: np.ndarray, reduction: np.ndarray) -> np.ndarray:
    """Blur (h, w, c) samples for a reduction along x and y, allowing for the blur that pixels have."""
    if reduction.max() < _MIN_REDUCTION:
        return samples
    sigmas = _SIGMA * np.sqrt(np.clip(reduction, 1, samples.shape[1::-1]) ** 2 - 1)
    across, down = (cv2.getGaussianKernel(2 * round(3 * sigma) + 1, sigma) for sigma in sigmas)
    # Not `GaussianBlur`, whose 8-bit kernels are too coarse for a wide blur.
    return np.atleast_3d(cv2.sepFilter2D(samples, -1, across, down, borderType=cv2.BORDER_REFLECT))
