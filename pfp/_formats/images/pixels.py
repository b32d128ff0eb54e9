"""Converts samples of any bit depth, with or without alpha, to upright 8-bit grey or RGB and a mask."""

from __future__ import annotations

from functools import partial

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Stack
from pfp._core.limits import require_pixels
from pfp._formats.parsed import ParsedImage, ReadState

_BLOCK_SAMPLES = 2**22
_OUTLIER_PERCENT = 0.1
_MIN_OPAQUE_SHARE = 0.02


def convert_samples(samples: np.ndarray) -> ParsedImage:
    """Converts (h, w), or (h, w, c) as grey, grey and alpha, RGB or RGBA, to 8-bit pixels and a mask."""
    if samples.ndim == 3 and samples.shape[2] > 4 and samples.shape[0] in (1, 3, 4):
        samples = np.moveaxis(samples, 0, 2)  # channels first, as in PyTorch and planar TIFF
    if samples.ndim not in (2, 3) or (samples.ndim == 3 and samples.shape[2] > 4) or samples.size == 0:
        raise InputError(f"an image must have the shape (h, w), (h, w, 3) or (h, w, 4), not {samples.shape}")
    samples = np.atleast_3d(samples)
    height, width, channels = samples.shape
    require_pixels(width, height, bytes_each=channels)
    colours = samples[..., 0] if channels < 3 else samples[..., :3]
    alpha = samples[..., -1] if channels in (2, 4) else None
    mask = compute_mask(colours, alpha)
    pixels = scale_to_uint8(colours, mask)
    return ParsedImage(
        np.ascontiguousarray(pixels if alpha is None else composite_alpha(pixels, alpha)), mask
    )


def convert_array(samples: np.ndarray, state: ReadState) -> ParsedImage:
    """Converts an array as `convert_samples` does, or as a stack if it has channels that are not colours.

    The channels lie along the shorter of the first and the last axis.
    """
    if samples.ndim != 3 or not samples.size:
        return convert_samples(samples)
    if samples.shape[2] > 4 and samples.shape[0] < min(samples.shape[1:]):
        samples = np.moveaxis(samples, 0, 2)
    count = samples.shape[2]
    if (
        count in (1, 3)
        or (count < 5 and is_alpha(samples[..., -1]))
        or count >= max(5, min(samples.shape[:2]) // 2)
    ):
        return convert_samples(samples)
    earlier = len(state.notices)
    if count > 4:
        state.warn_first_only("channel", count)
    stack = Stack(count, partial(_convert_channel, samples), tuple(state.notices[earlier:]))
    return convert_samples(samples[..., 0] if count > 4 else samples)._replace(stack=stack)


def _convert_channel(samples: np.ndarray, channel: int) -> ParsedImage:
    return convert_samples(samples[..., channel])


def is_alpha(band: np.ndarray) -> bool:
    """Tells an alpha band from a measured one, which writers label alpha too: much of it is fully opaque."""
    sample = band[:: 1 + len(band) // 256]
    return bool(np.mean(np.isin(sample, (1, 255, 65535)) & (sample == np.nanmax(sample))) > _MIN_OPAQUE_SHARE)


def compute_mask(
    colours: np.ndarray, alpha: np.ndarray | None, no_data: float | None = None
) -> np.ndarray | None:
    """Returns an (h, w) mask, False where a pixel is transparent or has no data; None if none is."""
    mask = None if alpha is None or not (visible := alpha > 0).any() else visible
    if colours.dtype.kind == "f" or no_data is not None:
        colours = np.atleast_3d(colours)
        missing = ~np.isfinite(colours)
        if no_data is not None:
            missing |= colours == no_data
        # One band without data spoils a colour, unless its mark is also a valid value, as 0 is in pure red.
        is_valid_value = colours.dtype.kind == "u" or no_data == 0
        if is_valid_value or (absent := missing.any(axis=2)).all():
            absent = missing.all(axis=2)
        mask = ~absent if mask is None else mask & ~absent
        if not mask.any():
            raise InputError("every pixel is NaN, infinite or marked as having no data")
    return None if mask is None or mask.all() else mask


def apply_orientation(image: ParsedImage, orientation: object) -> ParsedImage:
    """Rotates and flips the pixels and the mask as an EXIF orientation from 1 to 8 says."""

    def orient(values: np.ndarray) -> np.ndarray:
        if orientation in (5, 6, 7, 8):
            values = values.swapaxes(0, 1)
        if orientation in (2, 3, 6, 7):
            values = values[:, ::-1]
        if orientation in (3, 4, 7, 8):
            values = values[::-1]
        return np.ascontiguousarray(values)

    return ParsedImage(orient(image.pixels), None if image.mask is None else orient(image.mask), image.stack)


def _split_rows(samples: np.ndarray) -> list[slice]:
    """Returns blocks of rows small enough that floating-point copies of them cost little memory."""
    step = max(1, _BLOCK_SAMPLES // samples[0].size)
    return [slice(top, top + step) for top in range(0, len(samples), step)]


def scale_to_uint8(samples: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    """Scales samples linearly to 0-255. Masked pixels do not affect the range, and become black."""
    if samples.dtype == np.uint8:
        return samples
    black, white = _choose_range(samples, mask)
    pixels = np.empty(samples.shape, np.uint8)
    for block in _split_rows(samples):
        levels = (samples[block].astype(np.float64) - black) / (white - black) * 255
        pixels[block] = np.rint(np.nan_to_num(levels.clip(0, 255)))
    if mask is not None:
        pixels[~mask] = 0
    return pixels


def _choose_range(samples: np.ndarray, mask: np.ndarray | None) -> tuple[float, float]:
    """Returns the sample values that become black and white.

    They are a customary range if the data fills half of it; otherwise the data's own, so that nothing goes
    dark.
    """

    def select_valid(part: slice | tuple[slice, slice]) -> np.ndarray:
        shown = samples[part] if mask is None else samples[part][mask[part]]
        return shown[np.isfinite(shown)]

    low, high = np.inf, -np.inf
    for block in _split_rows(samples):
        if (finite := select_valid(block)).size:
            low, high = min(low, float(finite.min())), max(high, float(finite.max()))

    step = max(1, int((samples.size / 1e6) ** 0.5))
    some = select_valid(np.s_[::step, ::step]).astype(np.float64)
    if some.size:
        # A few hot pixels, or an undeclared "no data" value such as -9999 or -3e38, must not set the range.
        if (
            low <= -9999
            and (some > low).any()
            and some[some > low].min() - low > 4 * np.ptp(some[some > low])
        ):
            some = some[some > low]
        inner_low, inner_high = np.percentile(some, [_OUTLIER_PERCENT, 100 - _OUTLIER_PERCENT])
        if 0 < inner_high - inner_low < (high - low) / 8:
            return inner_low, inner_high

    for white in (1.0, 255.0, 65535.0):
        slack = 0.02 * white if samples.dtype.kind == "f" else 0  # resampling overshoots a little
        if -slack <= low and high <= white + slack and (high - low >= white / 2 or low == high):
            return 0.0, white
    return (low, high) if low < high else (low - abs(low), high + abs(high))


def composite_alpha(pixels: np.ndarray, alpha: np.ndarray, premultiplied: bool = False) -> np.ndarray:
    """Composites the pixels on white, as a viewer does, or on black where all that is visible is white."""
    top = float(np.nanmax(alpha))
    if not top > 0 or alpha.min() == top:  # an alpha that is the same everywhere says nothing
        return pixels
    opaque = next((full for full in (1.0, 255.0, 65535.0) if top <= full), top)
    darkest = min(pixels[block][alpha[block] > 0].min(initial=255) for block in _split_rows(pixels))
    background = 0 if darkest >= 240 else 255
    flat = np.empty_like(pixels)
    for block in _split_rows(pixels):
        cover = np.nan_to_num(alpha[block].astype(np.float32) / opaque).clip(0, 1)
        cover = cover[..., None] if pixels.ndim == 3 else cover
        own = pixels[block] if premultiplied else pixels[block] * cover
        flat[block] = np.rint(own + background * (1 - cover)).clip(0, 255)
    return flat
