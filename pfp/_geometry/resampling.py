"""Resampling an image through a warp, by backward mapping: any type, size and number of channels."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from pfp._core.limits import require_memory
from pfp._geometry.antialiasing import Prefilter
from pfp._geometry.dense_map import DenseMap
from pfp._geometry.transforms import CameraHomography, Warp

Size = tuple[int, int]  # width and height

_FLAGS = {"nearest": cv2.INTER_NEAREST, "linear": cv2.INTER_LINEAR, "cubic": cv2.INTER_CUBIC}
# What `cv2.remap` can take.
_MAX_SIDE, _MAX_CHANNELS, _MAX_CUBIC_CHANNELS = 32_000, 128, 4
_NATIVE_TYPES = (np.uint8, np.uint16, np.int16, np.float32, np.float64)
_COPYING_TYPES = {1: np.uint8, 2: np.uint16, 4: np.int32}  # by size: types whose bits it leaves alone

_OUTSIDE = -8.0
_LATTICE_NODES = 12_000  # at which a slow warp is evaluated
_BLOCK = 50_000  # pixels at a time


@dataclass(frozen=True, eq=False)
class Resampler:
    """Lays images of one size on a target grid. Making it costs more than using it, so keep it.

    Attributes:
        positions: (H, W, 2) float32, where in the source each target pixel lies: within the centres of its
            outermost pixels, or else well outside, so that no border is blended in.
        inside: (H, W) uint8, 255 where it lies in the source and 0 elsewhere.
        unmapped: the share of the target for which the warp gives no position at all.
        prefilter: the blur that keeps a reduced source from aliasing.
    """

    positions: np.ndarray
    inside: np.ndarray
    unmapped: float
    prefilter: Prefilter

    @classmethod
    def from_warp(
        cls,
        backward: Warp,
        full_target: Size,
        full_source: Size,
        size: Size | None = None,
        source_size: Size | None = None,
    ) -> Resampler:
        """Tabulate a warp from the target's full-size pixels to the source's.

        `size` and `source_size` are those of the pictures in hand, if they are reduced copies.
        """
        size, (width, height) = size or full_target, source_size or full_source
        require_memory(18 * math.prod(size), f"warping onto {size[0]:,} x {size[1]:,} pixels")
        positions = _sample_warp(backward, full_target, size)
        if (width, height) != full_source:
            positions = (positions + 0.5) * np.float32(np.divide((width, height), full_source)) - 0.5
        inside = cv2.inRange(positions, (-0.5, -0.5), (width - 0.5, height - 0.5))  # type: ignore[call-overload, unused-ignore]
        unmapped = float(np.isnan(positions[::8, ::8, 0]).mean())
        prefilter = Prefilter.from_positions(positions, inside)
        return cls(_clamp_positions(positions, inside, width, height), inside, unmapped, prefilter)

    def resample(self, image: np.ndarray, interpolation: str = "linear", fill: Any = 0) -> np.ndarray:
        """Resample an (h, w) or (h, w, c) image, keeping its type and channels.

        `fill`, one value or one for each channel, goes where nothing lands. A NaN does not spread to its
        neighbours.
        """
        samples = np.ascontiguousarray(np.atleast_3d(image), image.dtype.newbyteorder("="))
        needed = self.inside.size * samples.shape[2] * samples.itemsize
        require_memory(2 * needed, "warping the image")
        if interpolation == "nearest":
            bits = samples if samples.dtype in _NATIVE_TYPES else _view_bits(samples)
            moved = _remap(bits, self.positions, cv2.INTER_NEAREST).view(samples.dtype)
        elif _has_nan(samples):
            moved, coverage = self.resample_weighted(samples, ~np.isnan(samples), interpolation)
            moved[(coverage < 0.5) & (self.inside[..., None] > 0)] = np.nan
        elif samples.dtype in _NATIVE_TYPES:
            moved = self._interpolate(samples, interpolation)
        else:
            moved = convert_type(self._interpolate(_convert_to_float(samples), interpolation), samples.dtype)
        if np.any(fill):
            moved = self._fill_outside(moved, fill)
        return moved.reshape(self.inside.shape + image.shape[2:]).astype(image.dtype, copy=False)

    def resample_weighted(
        self, samples: np.ndarray, weights: np.ndarray, interpolation: str
    ) -> tuple[np.ndarray, np.ndarray]:
        """Resample (h, w, c) samples by normalised convolution, so that those of no weight add nothing.

        `weights`, (h, w, 1) or (h, w, c), are opacities or flags of validity. Returns the samples in their
        own type, and the resampled weights, which are 0 outside the source.
        """
        require_memory(32 * max(samples.size, self.inside.size * samples.shape[2]), "warping the image")
        weighted = _convert_to_float(np.where(weights > 0, samples, samples.dtype.type(0)))
        weights = weights.astype(weighted.dtype)
        weighted *= weights
        coverage = self._interpolate(weights, interpolation)
        moved = self._interpolate(weighted, interpolation) / np.where(coverage > 1e-6, coverage, np.inf)
        return convert_type(moved, samples.dtype), coverage

    def _interpolate(self, samples: np.ndarray, interpolation: str) -> np.ndarray:
        """Interpolate (h, w, c) samples of a native type, after the prefilter. Outside, they become 0."""
        flag = _FLAGS[interpolation]
        most = _MAX_CUBIC_CHANNELS if flag == cv2.INTER_CUBIC else _MAX_CHANNELS
        if samples.shape[2] > most:
            return np.dstack(
                [self._interpolate(part, interpolation) for part in _split_channels(samples, most)]
            )
        levels = self.prefilter.blur_levels(samples, self.inside.shape)
        blurred, weights = next(levels)
        moved = _remap(blurred, self.positions, flag)
        if weights is not None:
            total = moved * weights
            for blurred, weights in levels:
                total += _remap(blurred, self.positions, flag) * weights
            moved = convert_type(total, samples.dtype)
        return self._fill_outside(moved, 0) if flag == cv2.INTER_CUBIC else moved

    def _fill_outside(self, moved: np.ndarray, fill: Any) -> np.ndarray:
        """Put `fill` in the (H, W, c) samples that lie outside the source, in place."""
        moved, step = np.ascontiguousarray(moved), 1 + _BLOCK // moved.shape[1]
        bits = _view_bits(moved)
        if bits.shape[2] > _MAX_CHANNELS:
            moved[self.inside == 0] = fill
            return moved
        row = np.full((1, *moved.shape[1:]), fill, moved.dtype)
        block = row.repeat(min(step, len(moved)), axis=0).view(bits.dtype)
        for top in range(0, len(moved), step):
            outside = ~self.inside[top : top + step]
            cv2.copyTo(block[: len(outside)], outside, bits[top : top + step])
        return moved


def convert_type(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Convert floats to a type, rounding and saturating them for an integer one."""
    if dtype.kind == "f":
        return values.astype(dtype, copy=False)
    if dtype.kind == "b":
        return values >= 0.5
    limits = np.iinfo(dtype)
    highest = limits.max if dtype.itemsize < 8 else np.nextafter(float(limits.max), 0)
    return np.rint(values).clip(limits.min, highest).astype(dtype)


def _clamp_positions(positions: np.ndarray, inside: np.ndarray, width: int, height: int) -> np.ndarray:
    clamped = np.full(positions.shape, _OUTSIDE, np.float32)
    highest = np.tile(np.array([width - 1, height - 1], np.float32), (positions.shape[1], 1))
    step = 1 + _BLOCK // positions.shape[1]
    for top in range(0, len(positions), step):
        rows = slice(top, top + step)
        cv2.copyTo(np.minimum(np.maximum(positions[rows], 0), highest), inside[rows], clamped[rows])
    return clamped


def _has_nan(samples: np.ndarray) -> bool:
    """Say whether contiguous samples hold a NaN. A sum of squares is the quickest pass over them."""
    if samples.dtype.kind != "f":
        return False
    with np.errstate(all="ignore"):
        return bool(np.isnan(np.vdot(samples, samples)))


def _view_bits(samples: np.ndarray) -> np.ndarray:
    return samples.view(_COPYING_TYPES[min(samples.itemsize, 4)])


def _convert_to_float(samples: np.ndarray) -> np.ndarray:
    return samples.astype(np.promote_types(samples.dtype, np.float32))


def _split_channels(samples: np.ndarray, most: int) -> list[np.ndarray]:
    return [np.ascontiguousarray(samples[..., k : k + most]) for k in range(0, samples.shape[2], most)]


def _remap(samples: np.ndarray, positions: np.ndarray, flag: int) -> np.ndarray:
    """Run `cv2.remap` on (h, w, c) samples, in as many parts as its limits call for."""
    if samples.shape[2] > _MAX_CHANNELS:
        return np.dstack([_remap(part, positions, flag) for part in _split_channels(samples, _MAX_CHANNELS)])
    if max(samples.shape[:2]) > _MAX_SIDE:
        return _remap_in_bands(samples, positions, flag)
    if max(positions.shape[:2]) > _MAX_SIDE:
        axis = int(np.argmax(positions.shape[:2]))
        return np.concatenate(
            [_remap(samples, half, flag) for half in np.array_split(positions, 2, axis)], axis
        )
    border = cv2.BORDER_REPLICATE if flag == cv2.INTER_CUBIC else cv2.BORDER_CONSTANT  # it reaches further
    moved = cv2.remap(samples, positions, None, flag, borderMode=border)  # type: ignore[call-overload, unused-ignore]
    return np.atleast_3d(moved)


def _remap_in_bands(samples: np.ndarray, positions: np.ndarray, flag: int) -> np.ndarray:
    """Remap from the two halves of a source that is too long. They overlap by the kernel's reach."""
    axis = int(np.argmax(samples.shape[:2]))
    middle = samples.shape[axis] // 4 * 2  # even, so that halves round as they would have
    first, second = np.split(samples, [middle + 4], axis)[0], np.split(samples, [middle - 4], axis)[1]
    shifted = positions.copy()
    shifted[..., 1 - axis] -= middle - 4
    is_first = positions[..., 1 - axis, None] < middle
    return np.where(is_first, _remap(first, positions, flag), _remap(second, shifted, flag))


def _sample_warp(warp: Warp, full_size: Size, size: Size) -> np.ndarray:
    """Map every pixel of a picture that is resized from `full_size` to `size`: (H, W, 2) float32."""
    if isinstance(warp, DenseMap):
        return warp.sample(size)
    if isinstance(warp, CameraHomography):
        return _sample_homography(warp, *_locate_nodes(full_size, size, 1, 0))
    step = math.ceil(math.sqrt(math.prod(size) / _LATTICE_NODES))
    x, y = _locate_nodes(full_size, size, step, 1)
    lattice = warp(np.dstack(np.meshgrid(x, y)).reshape(-1, 2)).reshape(len(y), len(x), 2)
    enlarged = cv2.resize(lattice.astype(np.float32), (step * len(x), step * len(y)))
    return enlarged[step : step + size[1], step : step + size[0]]


def _locate_nodes(full_size: Size, size: Size, step: int, margin: int) -> list[np.ndarray]:
    """Give the full-size x and y of the centres of cells `step` pixels wide, with `margin` more all round."""
    return [
        (np.arange(-margin, math.ceil(count / step) + margin) + 0.5) * (step * full / count) - 0.5
        for count, full in zip(size, full_size, strict=True)
    ]


def _sample_homography(warp: CameraHomography, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    matrix = warp.matrix * warp.front
    positions = np.empty((len(y), len(x), 2), np.float32)
    across, step = matrix[:, :1] * x, 1 + _BLOCK // len(x)
    for top in range(0, len(y), step):
        down = matrix[:, 1:2] * y[top : top + step] + matrix[:, 2:]
        depths = across[2] + down[2, :, None]
        depths[depths < 1e-30] = np.nan
        for axis in (0, 1):
            np.divide(across[axis] + down[axis, :, None], depths, out=positions[top : top + step, :, axis])
    return positions
