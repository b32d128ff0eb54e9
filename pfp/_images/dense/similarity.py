"""Local normalised cross-correlation (NCC) between one view and the other, warped onto it."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from pfp._images.dense.fields import double, halve, resample, resample_mask
from pfp._images.dense.views import View

# Grey levels squared, at full and at quarter size. A window with no more contrast than this says little.
_NOISE_VARIANCE, _COARSE_NOISE_VARIANCE = 9.0, 1.0
_COARSE_WEIGHT = 0.5
_MAX_EXPLAINED = 0.95  # of a window's variance, or a few sharp edges would outvote everything else


@dataclass(frozen=True, eq=False)
class Candidate:
    """A field, and how well it aligns each part of the source. All but the field are at half size."""

    field: np.ndarray
    scores: np.ndarray  # local mutual information, in nats; NaN outside the overlap
    correlations: np.ndarray  # local NCC, drawn towards 0 where either image is plain


class Correlator:
    """Measures how well fields align two grey views."""

    def __init__(self, source: View, target: View) -> None:
        values, self._target = (view.pixels.astype(np.float32) - 128 for view in (source, target))
        self._source_valid, self._target_valid = halve(source.valid), target.valid
        self._fine = _Windows(values, _NOISE_VARIANCE)
        self._coarse = _Windows(halve(halve(values)), _COARSE_NOISE_VARIANCE)
        # The correlation that a perfect alignment would reach: 0 where the source is plain, and up to 1.
        self.texture = self._fine.variance / (self._fine.variance + _NOISE_VARIANCE)

    def find_overlap(self, field: np.ndarray) -> np.ndarray:
        """Find the half-size mask of the valid pixels that a field takes to valid pixels."""
        return (resample_mask(self._target_valid, halve(field)) & self._source_valid).view(bool)

    def score(self, field: np.ndarray) -> Candidate:
        """Score a field in small windows and, for the sake of faint shading, in large ones."""
        warped = resample(self._target, field)
        fine, coarse = self._fine.correlate(warped), self._coarse.correlate(halve(halve(warped)))
        enlarged = double(double(_to_information(coarse), halve(fine).shape), fine.shape)
        scores = _to_information(fine) + _COARSE_WEIGHT * enlarged
        scores[~self.find_overlap(field)] = np.nan
        return Candidate(field, scores, fine)

    def sample_ncc(self, field: np.ndarray) -> np.ndarray:
        """List the plain NCC of the windows in the overlap where both views have more contrast than noise."""
        variance, covariance = self._fine.compare(resample(self._target, field))
        textured = self.find_overlap(field) & (np.minimum(variance, self._fine.variance) > _NOISE_VARIANCE)
        return covariance[textured] / np.sqrt(variance[textured] * self._fine.variance[textured])


class _Windows:
    """The statistics of an (h, w) float32 image in Gaussian windows (σ = 3 pixels), at half its size."""

    def __init__(self, values: np.ndarray, noise_variance: float) -> None:
        self._values, self._noise_variance = values, noise_variance
        self._mean = _average(values)
        self.variance = _average(values * values) - self._mean * self._mean

    def compare(self, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Measure another image's variance, and its covariance with this one."""
        mean = _average(other)
        return _average(other * other) - mean * mean, _average(other * self._values) - mean * self._mean

    def correlate(self, other: np.ndarray) -> np.ndarray:
        variance, covariance = self.compare(other)
        return covariance / np.sqrt(
            (variance + self._noise_variance) * (self.variance + self._noise_variance)
        )


def _average(values: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(halve(values), (7, 7), 1.5)


def _to_information(correlations: np.ndarray) -> np.ndarray:
    """Convert correlations to the mutual information of Gaussian variables, −½ log(1 − ρ²), or 0 if negative.

    A flow can raise a poor correlation almost anywhere. On this scale only nearing a perfect one counts much.
    """
    positive = correlations.clip(0, 1)
    return -0.5 * np.log(1 - _MAX_EXPLAINED * positive * positive)
