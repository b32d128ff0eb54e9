"""Optical flow by Dense Inverse Search (Kroeger et al. 2016), as OpenCV has it, and what follows from it."""

from __future__ import annotations

import cv2
import numpy as np

from pfp._images.dense.fields import blur, double, halve, list_pixels, resample, resample_mask

_MIN_SIDE = 64  # OpenCV's DIS fails on an image that is too thin for its pyramid, so it is padded
_PATCH_STRIDE, _DESCENT_STEPS, _VARIATIONAL_STEPS = 4, 8, 2  # the medium preset's are 3, 25 and 5
_SMOOTHING_SIGMA = 5.0  # half-size pixels
_SMOOTHING_TOLERANCE = 1.5  # pixels of forward-backward error


def refine_by_flow(
    source: np.ndarray, target: np.ndarray, target_valid: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """Warp `target` onto `source` by the field `start`, and add the flow that remains.

    Both images are uint8 with normalised contrast, as the flow takes brightness to be constant.
    """
    height, width = source.shape
    moving = resample(target, start)
    moving[resample_mask(target_valid, start) == 0] = 128
    padding = (0, max(0, _MIN_SIDE - height), 0, max(0, _MIN_SIDE - width))
    fixed, moving = (cv2.copyMakeBorder(one, *padding, cv2.BORDER_REPLICATE) for one in (source, moving))
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    search.setFinestScale(0)
    search.setPatchStride(_PATCH_STRIDE)
    search.setGradientDescentIterations(_DESCENT_STEPS)
    search.setVariationalRefinementIterations(_VARIATIONAL_STEPS)
    flow = search.calc(fixed, moving, None)[:height, :width]  # type: ignore[call-overload]
    return resample(start, flow + list_pixels(source.shape))


def measure_cycle_errors(forward: np.ndarray, backward: np.ndarray) -> np.ndarray:
    """Measure the forward-backward error, at half size: how many pixels from itself each pixel returns."""
    returned = resample(backward, forward) - list_pixels(forward.shape)
    return cv2.magnitude(*cv2.split(halve(returned)))


def smooth_flow(flow: np.ndarray, start: np.ndarray, cycle_errors: np.ndarray) -> np.ndarray:
    """Smooth what a flow adds to its start, by normalised convolution over its consistent pixels."""
    weights = cv2.merge(2 * [1 / (1 + (cycle_errors / _SMOOTHING_TOLERANCE) ** 2) ** 2])
    # The constant draws the result back to the start where nothing is consistent.
    mean = blur(halve(flow - start) * weights, _SMOOTHING_SIGMA) / (blur(weights, _SMOOTHING_SIGMA) + 0.02)
    return start + double(mean, start.shape)
