"""Refining a field by optical flow: Dense Inverse Search (Kroeger et al. 2016), as OpenCV has it."""

from __future__ import annotations

import cv2
import numpy as np

from pfp._images.dense.fields import blur, resample, resample_mask, tabulate_homography

_MIN_SIDE = 64  # OpenCV's DIS fails on an image that is too thin for its pyramid, so it is padded
P = {"stride": 4, "it": 12, "var": 3, "sig": 12, "floor": 25, "alpha": 20}


def refine_by_flow(
    source: np.ndarray, target: np.ndarray, target_valid: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """Warp the uint8 `target` onto `source` by the field `start`, and add the flow that remains."""
    height, width = source.shape
    fixed, moving = _normalise_contrast(source), _normalise_contrast(resample(target, start))
    moving[resample_mask(target_valid, start) == 0] = 128
    padding = (0, max(0, _MIN_SIDE - height), 0, max(0, _MIN_SIDE - width))
    fixed, moving = (cv2.copyMakeBorder(one, *padding, cv2.BORDER_REPLICATE) for one in (fixed, moving))
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    search.setFinestScale(0)
    search.setPatchStride(P["stride"])
    search.setGradientDescentIterations(P["it"])
    search.setVariationalRefinementIterations(P["var"])
    search.setVariationalRefinementAlpha(P["alpha"])
    flow = search.calc(fixed, moving, None)[:height, :width]
    return resample(start, flow + tabulate_homography(np.eye(3), source.shape))


def _normalise_contrast(grey: np.ndarray) -> np.ndarray:
    """Give every neighbourhood one mean and contrast, as the flow takes brightness to be constant."""
    values = grey.astype(np.float32)
    values -= blur(values, P["sig"])
    values /= cv2.sqrt(blur(values * values, P["sig"]) + P["floor"])
    return (128 + 40 * values).clip(0, 255).astype(np.uint8)
