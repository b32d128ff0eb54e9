"""Matching again under a model: a partner must lie where the model puts it, and still look alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pfp._images.checking.two_view import TOLERANCE, Model
from pfp._images.features.descriptors import similarity
from pfp._images.features.keypoints import Keypoints, ends, one_per_position

_CLUSTER = 10  # known matches; the search extends twice the usual radius of so many
_NEARBY = 6  # keypoints tried around each predicted place


@dataclass(frozen=True, eq=False)
class Rematch:
    model: Model
    pairs: np.ndarray  # best first
    quality: np.ndarray  # in (0, 1]: how alike the two look, and how well they fit


def rematch(a: Keypoints, b: Keypoints, model: Model, proposed: np.ndarray, known: np.ndarray) -> Rematch:
    """Matches under the model near the `known` pairs, fits it to what that finds, and matches once more."""
    first = _under(a, b, model, proposed, a.points[known[:, 0]])
    points = ends(a, b, first.pairs)
    refitted = model.fit(*points)
    return first if refitted is None else _under(a, b, refitted, proposed, points[0])


def _near(points: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The rows of the points near known matches. Elsewhere the scenes may have nothing in common."""
    if len(known) < 2:
        return np.empty(0, np.int64)
    tree = KDTree(known)
    reach = 2 * np.median(tree.query(known, [min(_CLUSTER, len(known))])[0])
    return np.flatnonzero(np.isfinite(tree.query(points, distance_upper_bound=reach)[0]))


def _under(a: Keypoints, b: Keypoints, model: Model, proposed: np.ndarray, known: np.ndarray) -> Rematch:
    rows = _near(a.points, known)
    predicted = model.predict(a.points[rows])
    distances, nearest = KDTree(b.points).query(predicted, _NEARBY, distance_upper_bound=TOLERANCE)
    close = np.isfinite(distances)
    pairs = np.vstack([proposed, np.column_stack([rows[np.nonzero(close)[0]], nearest[close]])])
    pairs = pairs[np.unique(pairs @ [len(b), 1], return_index=True)[1]]
    unlike = (1 - similarity(a, b, pairs)) / (1 - a.unlike)
    pairs, unlike = pairs[unlike < 1], unlike[unlike < 1]
    # The less alike two keypoints look, the more exactly they must fit, or chance alone would pair many.
    quality = 1 - np.hypot(unlike, model.misfit(*ends(a, b, pairs)))
    pairs, quality = pairs[quality > 0], quality[quality > 0]
    kept = one_per_position(a, b, pairs, quality)
    return Rematch(model, pairs[kept], quality[kept])
