"""SIFT (Lowe, 2004) with RootSIFT descriptors. It detects a surplus, and describes only those it keeps."""

from __future__ import annotations

import math
from dataclasses import replace

import cv2
import numpy as np

from pfp._images.extractors.extractor import Extractor, Flip
from pfp._images.inputs.photo import Photo
from pfp._images.keypoints import Keypoints, build_frames

# Each is a contrast threshold (OpenCV's is 0.04), the keypoints detected for each one kept, and a power:
# the n-th best keypoint in a cell counts n ** -power. In a plain picture a few corners would take them all.
_BUSY, _PLAIN = (0.02, 2, 0.0), (0.003, 3, 0.1)
_CELLS = 8
_PIXELS_PER_KEYPOINT = 30  # of strong contrast; a picture that has fewer is plain
_CLEARANCE = 2.0  # from masked pixels, in a keypoint's sizes
_UPSCALING_SHIFT = 0.25  # OpenCV doubles the image first, and reports every keypoint this far right and down
_FINEST_BLUR = 1.0


class Sift(Extractor):
    """OpenCV's SIFT, with a contrast threshold that adapts to the image."""

    name = "sift"

    def extract(self, grey: np.ndarray, count: int, mask: np.ndarray | None, upright: bool) -> Keypoints:
        contrast, surplus, power = _PLAIN if _is_plain(grey, count) else _BUSY
        found = _detect_extrema(grey, surplus * count, contrast, mask)
        if upright:
            found = np.unique(found * [1, 1, 1, 0, 1], axis=0)
        found = found[_rank_keypoints(found, grey.shape, power)[:count], :4]
        descriptors = _to_root_sift(_compute_histograms(grey, found).astype(np.float32))
        return Keypoints(found[:, :2], build_frames(found[:, 2], found[:, 3]), descriptors)

    def flip(self, photo: Photo, keypoints: Keypoints, flip: Flip) -> Keypoints:
        """Permute the histogram bins, which is all that a flip does to a SIFT descriptor."""
        bins, axes = np.arange(128).reshape(4, 4, 8), np.array([1, 1])  # row, column, direction
        if flip.mirrored:
            bins, axes = bins[::-1, :, -np.arange(8)], axes * [1, -1]
        if flip.inverted:  # the frame and the gradients alike turn by half a turn, so only the cells move
            bins, axes = bins[::-1, ::-1], -axes
        descriptors = keypoints.descriptors[:, bins.ravel()]
        return replace(keypoints, frames=keypoints.frames * axes, descriptors=descriptors)


EXTRACTOR = Sift()


def _is_plain(grey: np.ndarray, count: int) -> bool:
    """Say whether the picture is plain or blurred, so that faint keypoints must fill its quota.

    In a busy one they only cost time.
    """
    fine, coarse = (cv2.GaussianBlur(grey.astype(np.float32), (0, 0), sigma) for sigma in (1.0, 1.26))
    strong = np.count_nonzero(cv2.absdiff(fine, coarse) > 255 * _BUSY[0] / 3)  # as SIFT counts contrast
    return bool(strong <= _PIXELS_PER_KEYPOINT * count)


def _detect_extrema(grey: np.ndarray, limit: int, contrast: float, mask: np.ndarray | None) -> np.ndarray:
    """Detect difference-of-Gaussian extrema clear of the mask: rows of x, y, size, degrees and response."""
    detector = cv2.SIFT.create(limit if mask is None else 0, contrastThreshold=contrast)
    found = np.array([(*k.pt, k.size, k.angle, k.response) for k in detector.detect(grey)]).reshape(-1, 5)
    found[:, :2] -= _UPSCALING_SHIFT
    if mask is None:
        return found
    x, y = found[:, :2].round().astype(int).T
    return found[cv2.distanceTransform(mask, cv2.DIST_L2, 3)[y, x] > _CLEARANCE * found[:, 2]]


def _rank_keypoints(found: np.ndarray, shape: tuple[int, ...], power: float) -> np.ndarray:
    """Order keypoints by response, bucketed on a grid.

    Large ones are favoured, since they survive zoom, blur and noise.
    """
    x, y, size, degrees, response = found.T
    scores = response * np.sqrt(size)
    cells = (_CELLS * y // shape[0]) * _CELLS + _CELLS * x // shape[1]
    order = np.lexsort((degrees, x, y, -scores, cells))  # OpenCV's own order can vary
    rank = 1.0 + np.arange(len(order)) - np.searchsorted(cells[order], cells[order])
    return order[np.argsort(-scores[order] * rank**-power, kind="stable")]


def _compute_histograms(grey: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Compute (n, 128) descriptors.

    The pyramid starts with less blur, and so needs no doubled image: a quarter of the work.
    """
    if not len(found):
        return np.empty((0, 128), np.uint8)
    steps = np.maximum(np.rint(3 * np.log2(found[:, 2] / 2 / _FINEST_BLUR)).astype(int), 0)
    octaves = np.maximum(steps // 3 - 1, 0)
    packed = octaves | (steps - 3 * octaves) << 8  # OpenCV's code for an octave and a layer in it
    rows = zip(found.tolist(), packed.tolist(), strict=True)
    keypoints = [cv2.KeyPoint(x, y, size, degrees, 0, code) for (x, y, size, degrees), code in rows]
    return cv2.SIFT.create(sigma=_FINEST_BLUR).compute(grey, keypoints)[1].astype(np.uint8)


def compute_sift_at(grey: np.ndarray, points: np.ndarray, frames: np.ndarray) -> Keypoints:
    """Compute RootSIFT descriptors at given (n, 2) points, in given (n, 2, 2) frames."""
    size, middle, histograms = 4.0, 24, []
    sift, at_middle = cv2.SIFT.create(), [cv2.KeyPoint(middle, middle, size, 0)]
    smooth = cv2.GaussianBlur(grey, (0, 0), 0.5 * math.sqrt(abs(np.linalg.det(frames[0]))) / size)
    for point, frame in zip(points, frames / size, strict=True):
        to_image = np.column_stack([frame, point - frame @ [middle, middle]])
        flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
        patch = cv2.warpAffine(smooth, to_image, (2 * middle + 1,) * 2, None, flags, cv2.BORDER_REPLICATE)
        histograms.append(sift.compute(patch, at_middle)[1][0])
    return Keypoints(points, frames, _to_root_sift(np.array(histograms)))


def _to_root_sift(histograms: np.ndarray) -> np.ndarray:
    """Apply RootSIFT (Arandjelović and Zisserman, 2012): L1 normalisation, then the square root."""
    return np.sqrt(histograms / np.maximum(histograms.sum(axis=1, keepdims=True), 1))


def to_plain_sift(keypoints: Keypoints) -> np.ndarray:
    """Undo RootSIFT, giving Lowe's descriptors at unit length, as the paper uses them."""
    histograms = keypoints.descriptors**2
    return histograms / np.maximum(np.linalg.norm(histograms, axis=1, keepdims=True), 1e-12)
