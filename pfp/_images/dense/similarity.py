"""Local normalised cross-correlation (LNCC) between one view and the other, warped onto it."""

from __future__ import annotations

import cv2
import numpy as np

from pfp._images.dense.fields import blur, resample, resample_mask

_WINDOW_SIGMA = 3.0  # pixels
_NOISE_VARIANCE = 9.0  # grey levels squared; a window with no more contrast than this says little


class Correlator:
    """Measures how well fields align the (h, w) uint8 image `source` with `target`, where both are valid."""

    def __init__(
        self, source: np.ndarray, target: np.ndarray, source_valid: np.ndarray, target_valid: np.ndarray
    ) -> None:
        self._source, self._target = (one.astype(np.float32) - 128 for one in (source, target))
        self._source_valid, self._target_valid = source_valid, target_valid
        self._mean = blur(self._source, _WINDOW_SIGMA)
        self.variance = blur(self._source * self._source, _WINDOW_SIGMA) - self._mean * self._mean

    def find_overlap(self, field: np.ndarray) -> np.ndarray:
        """Find the (h, w) mask of the valid pixels that a field takes to valid pixels."""
        return (resample_mask(self._target_valid, field) & self._source_valid).view(bool)

    def correlate(self, field: np.ndarray) -> np.ndarray:
        """Measure the (h, w) LNCC under a field, from −1 to 1. It is near 0 where either image is plain."""
        warped = resample(self._target, field)
        mean = blur(warped, _WINDOW_SIGMA)
        variance = blur(warped * warped, _WINDOW_SIGMA) - mean * mean
        covariance = blur(warped * self._source, _WINDOW_SIGMA) - mean * self._mean
        return covariance / cv2.sqrt((variance + _NOISE_VARIANCE) * (self.variance + _NOISE_VARIANCE))
