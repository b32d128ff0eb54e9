"""Making two views look alike, so that they can be compared pixel by pixel across stains and sensors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from pfp._images.dense.fields import blur, resample, resample_mask
from pfp._images.dense.views import View

Conversion = Callable[[np.ndarray], np.ndarray]  # from a view's pixels to (h, w) uint8

_CONTRAST_SIGMA = 12.0  # pixels
_NOISE_VARIANCE = 25.0  # grey levels squared; less contrast than this is not amplified
_MIN_GREY_CORRELATION = 0.6  # above this, nothing else is tried
# Grey holds the most detail, and edges the least, so each must correlate this much better to be taken.
_MIN_COLOUR_GAIN, _MIN_EDGE_GAIN = 1.3, 1.6
_COLOUR_RIDGE = 1e-3  # of the colours' variance; it keeps mixtures that hold only noise out
_MIN_SAMPLES = 100


def convert_views(a: View, b: View, half_size_field: np.ndarray) -> tuple[View, View]:
    """Convert both views to the one channel in which they correlate best under a field from a to b.

    That is grey; or the mixture of each one's colours that canonical correlation analysis finds, which also
    undoes a negative; or the strength of the edges.
    """
    first, second = a.halve(), b.halve()
    overlap = (resample_mask(second.valid, half_size_field) & first.valid).view(bool)
    convert_a, convert_b = _choose_conversions(
        first.pixels, resample(second.pixels, half_size_field), overlap
    )
    return replace(a, pixels=convert_a(a.pixels)), replace(b, pixels=convert_b(b.pixels))


def normalise_contrast(grey: np.ndarray) -> np.ndarray:
    """Give every neighbourhood of a uint8 image one mean and contrast."""
    values = grey.astype(np.float32)
    values -= blur(values, _CONTRAST_SIGMA)
    values /= cv2.sqrt(blur(values * values, _CONTRAST_SIGMA) + _NOISE_VARIANCE)
    return (128 + 40 * values).clip(0, 255).astype(np.uint8)


def _choose_conversions(a: np.ndarray, b: np.ndarray, overlap: np.ndarray) -> tuple[Conversion, Conversion]:
    """Choose a conversion for each of two aligned images."""

    def correlate(conversions: tuple[Conversion, Conversion]) -> float:
        x, y = (
            normalise_contrast(convert(pixels))[overlap].astype(np.float32) - 127.5
            for convert, pixels in zip(conversions, (a, b), strict=True)
        )
        return float(x @ y / np.sqrt((x @ x) * (y @ y)))

    grey, edges = (_convert_to_grey, _convert_to_grey), (_convert_to_edges, _convert_to_edges)
    if overlap.sum() < _MIN_SAMPLES or (plain := correlate(grey)) > _MIN_GREY_CORRELATION:
        return grey
    weights_a, weights_b = _fit_canonical_weights(_sample_detail(a, overlap), _sample_detail(b, overlap))
    colours = partial(_mix_colours, weights_a), partial(_mix_colours, weights_b)
    merits = [plain, correlate(colours) / _MIN_COLOUR_GAIN, correlate(edges) / _MIN_EDGE_GAIN]
    return (grey, colours, edges)[int(np.argmax(merits))]


def _sample_detail(pixels: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Band-pass an image and even out its contrast. Returns the (n, channels) values inside the mask."""
    values = pixels.astype(np.float32)
    detail = np.atleast_3d(values - blur(values, _CONTRAST_SIGMA / 2))
    variance = blur(np.einsum("ijk,ijk->ij", detail, detail) / detail.shape[2], _CONTRAST_SIGMA / 2)
    return (detail / np.sqrt(variance + _NOISE_VARIANCE)[..., None])[::2, ::2][mask[::2, ::2]].astype(float)


def _fit_canonical_weights(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the first canonical directions of two (n, channels) samples whose means are zero."""

    def find_whitening(samples: np.ndarray) -> np.ndarray:
        variances, axes = np.linalg.eigh(samples.T @ samples)
        return axes / np.sqrt(variances + _COLOUR_RIDGE * variances.sum() + 1e-9)

    first, second = find_whitening(x), find_whitening(y)
    U, _, Vt = np.linalg.svd(first.T @ (x.T @ y) @ second)
    return first @ U[:, 0], second @ Vt[0]


def _stretch(values: np.ndarray) -> np.ndarray:
    return cv2.normalize(values, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)


def _convert_to_grey(pixels: np.ndarray) -> np.ndarray:
    return _stretch(pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY))


def _mix_colours(weights: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    return _stretch(cv2.transform(pixels.astype(np.float32), weights[None] / np.abs(weights).max()))


def _convert_to_edges(pixels: np.ndarray) -> np.ndarray:
    smooth = cv2.GaussianBlur(_convert_to_grey(pixels).astype(np.float32), (0, 0), 1.0)
    return _stretch(cv2.sqrt(cv2.magnitude(cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1))))
