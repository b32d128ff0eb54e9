"""Several instances of one object: the solver shares the keypoints among them, and one must be chosen."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np
from scipy.spatial import KDTree

from pfp._geometry.sampling import subsample
from pfp._images.criteria import MIN_INLIERS
from pfp._images.graphs.local import measure_agreement
from pfp._images.graphs.putative import measure_similarity
from pfp._images.inputs.pair import PhotoPair
from pfp._images.inputs.pins import Pins, estimate_scale
from pfp._images.keypoints import Keypoints, get_matched_points
from pfp._images.models.homography import Homography
from pfp._images.models.model import OUTLIER_DISTANCE
from pfp._images.verify.hypothesis import PhotoHypothesis

_WINDOW = np.indices((9, 9)).reshape(2, -1).T / 2 - 2  # in a keypoint's sizes
_MIN_CORRELATION = 0.7
_VOTERS = 12
_MIN_EXPLAINED_SHARE = 0.4
_MAX_COPIES = 3
_MIN_COPY_SHARE = 0.25  # of the hypothesis's matches
_SIMILARITY_MARGIN = 0.06  # by which a copy's descriptors may be less similar
_SAMPLES = 20
_MAX_REMAP_ROWS = 30_000  # OpenCV 4's limit is 32,766


def fit_main_plane(a: Keypoints, b: Keypoints, pairs: np.ndarray, pins: Pins) -> Homography | None:
    """Fit the homography that passes through a pin, or else the one with the most inliers."""
    if len(pins):
        points = get_matched_points(a, b, pairs[pins.measure_agreement(a, b, *pairs.T) > 0.5])
        plane = Homography.fit(*points)
        if plane is not None and pins.inlier_mask(plane(pins.a), estimate_scale(*points)).any():
            return plane
    return Homography.fit(*get_matched_points(a, b, pairs))


def find_copy_matches(
    photos: PhotoPair, a: Keypoints, b: Keypoints, pairs: np.ndarray, plane: Homography
) -> np.ndarray:
    """Find a mask of the pairs far off the plane, in places where the images agree under the plane as well.

    That tells a copy from a thing that stands in front of the plane, and hides it.
    """
    points = get_matched_points(a, b, pairs)
    copies = plane.errors(*points) > OUTLIER_DISTANCE
    if len(off := np.flatnonzero(copies)) < 2:
        return copies
    explained = _is_correlated(plane, a.select(pairs[off, 0]), photos.a.grey, photos.b.grey)
    explained |= _is_correlated(plane.inverse(), b.select(pairs[off, 1]), photos.b.grey, photos.a.grey)
    both = np.hstack(points)[off]
    voters = KDTree(both).query(both, min(_VOTERS, len(off)))[1]
    copies[off] = explained[voters].mean(axis=1) >= _MIN_EXPLAINED_SHARE
    return copies


def _is_correlated(plane: Homography, keypoints: Keypoints, own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Say for each keypoint whether the pixels around it correlate with those that the plane puts there."""
    window = keypoints.points[:, None] + _WINDOW * np.maximum(keypoints.sizes, 3)[:, None, None]
    there = plane(window.reshape(-1, 2)).reshape(window.shape)
    p, q = _sample_windows(own, window), _sample_windows(other, there)
    p, q = p - p.mean(axis=1, keepdims=True), q - q.mean(axis=1, keepdims=True)
    return np.abs((p * q).sum(axis=1)) > _MIN_CORRELATION * np.sqrt((p * p).sum(axis=1) * (q * q).sum(axis=1))


def _sample_windows(grey: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """Sample an image bilinearly at (k, w, 2) positions, with 0 outside it."""
    parts = np.array_split(windows.astype(np.float32), 1 + len(windows) // _MAX_REMAP_ROWS)
    pixels = grey.astype(np.float32)
    return np.vstack([cv2.remap(pixels, part[..., 0], part[..., 1], cv2.INTER_LINEAR) for part in parts])


def find_other_copies(
    hypothesis: PhotoHypothesis, plane: Homography
) -> Iterator[tuple[Homography, np.ndarray]]:
    """Find, by sequential RANSAC, the homographies under which the matched keypoints have other partners.

    Each comes with its rows of the putative matches.
    """
    graphs = hypothesis.run.graphs
    a, b, pairs = graphs.a.keypoints, graphs.b.keypoints, graphs.putative.pairs
    needed = max(MIN_INLIERS, _MIN_COPY_SHARE * len(hypothesis.pairs))
    points = get_matched_points(a, b, pairs)
    similar = (
        measure_similarity(a, b, pairs)
        > np.median(measure_similarity(a, b, hypothesis.pairs)) - _SIMILARITY_MARGIN
    )
    free = similar & (plane.errors(*points) > OUTLIER_DISTANCE)
    for side, own in enumerate((a, b)):
        matched = np.isin(own.position_ids[pairs[:, side]], own.position_ids[hypothesis.pairs[:, side]])
        for _ in range(_MAX_COPIES):
            rows = np.flatnonzero(free & matched)
            if len(rows) < needed or (copy := _fit_consensus_plane(a, b, pairs[rows])) is None:
                break
            if len(rows := rows[copy.normalise_errors(*get_matched_points(a, b, pairs[rows])) < 1]) < needed:
                break
            yield copy, rows
            free &= copy.errors(*points) > OUTLIER_DISTANCE


def _fit_consensus_plane(a: Keypoints, b: Keypoints, pairs: np.ndarray) -> Homography | None:
    """Fit a homography to the largest set of pairs whose frames agree with one sampled pair's."""
    sample = subsample(np.arange(len(pairs)), _SAMPLES)
    agree = (
        measure_agreement(a, b, pairs, sample.repeat(len(pairs)), np.tile(np.arange(len(pairs)), len(sample)))
        > 0.9
    )
    agree = agree.reshape(len(sample), -1)
    return Homography.fit(*get_matched_points(a, b, pairs[agree[agree.sum(axis=1).argmax()]]), trials=200)
