"""Guided matching: a partner must lie where the model predicts, and still have a similar descriptor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pfp._images.graphs.putative import measure_similarity
from pfp._images.keypoints import Keypoints, get_matched_points, select_one_to_one
from pfp._images.models.model import TOLERANCE, Model

_CLUSTER = 10  # inliers; the search extends twice the median radius of so many
_NEARBY = 6  # keypoints tried around each predicted position


@dataclass(frozen=True, eq=False)
class GuidedMatches:
    """One-to-one pairs of keypoints, and the model that guided them."""

    model: Model
    pairs: np.ndarray  # best first
    quality: np.ndarray  # in (0, 1]: how alike the two look, and how well they fit


def match_guided(
    a: Keypoints, b: Keypoints, model: Model, proposed: np.ndarray, inliers: np.ndarray
) -> GuidedMatches:
    """Match under the model near its (k, 2) inliers, refit it to what that finds, and match once more.

    The `proposed` pairs are considered too, wherever they lie.
    """
    first = _match_under_model(a, b, model, proposed, a.points[inliers[:, 0]])
    points = get_matched_points(a, b, first.pairs)
    refitted = model.fit(*points)
    return first if refitted is None else _match_under_model(a, b, refitted, proposed, points[0])


def _find_rows_near(points: np.ndarray, inliers: np.ndarray) -> np.ndarray:
    """Find the rows of the points near inliers. Elsewhere the scenes may have nothing in common."""
    if len(inliers) < 2:
        return np.empty(0, np.int64)
    tree = KDTree(inliers)
    radius = 2 * np.median(tree.query(inliers, [min(_CLUSTER, len(inliers))])[0])
    return np.flatnonzero(np.isfinite(tree.query(points, distance_upper_bound=radius)[0]))


def _match_under_model(
    a: Keypoints, b: Keypoints, model: Model, proposed: np.ndarray, inliers: np.ndarray
) -> GuidedMatches:
    """Pair each keypoint near the (k, 2) inlier positions with the best keypoint around its prediction."""
    rows = _find_rows_near(a.points, inliers)
    predicted = model(a.points[rows])
    distances, nearest = KDTree(b.points).query(predicted, _NEARBY, distance_upper_bound=TOLERANCE)
    close = np.isfinite(distances)
    pairs = np.vstack([proposed, np.column_stack([rows[np.nonzero(close)[0]], nearest[close]])])
    pairs = pairs[np.unique(pairs @ [len(b), 1], return_index=True)[1]]
    dissimilarity = (1 - measure_similarity(a, b, pairs)) / (1 - a.unrelated_similarity)
    pairs, dissimilarity = pairs[dissimilarity < 1], dissimilarity[dissimilarity < 1]
    # The less alike two keypoints look, the more exactly they must fit, or chance alone would pair many.
    quality = 1 - np.hypot(dissimilarity, model.normalise_errors(*get_matched_points(a, b, pairs)))
    pairs, quality = pairs[quality > 0], quality[quality > 0]
    kept = select_one_to_one(a, b, pairs, quality)
    return GuidedMatches(model, pairs[kept], quality[kept])
