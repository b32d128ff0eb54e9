"""Matching again under a model: a partner must lie where the model puts it, and still look alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pfp._features.descriptors import similarity
from pfp._features.keypoints import Keypoints, one_per_position
from pfp._geometry.image_check import FEWEST_MATCHES, ends
from pfp._geometry.two_view import Model

_LEAST_SIMILARITY = 0.75
_P = 2
_NEARBY = 6  # keypoints tried around each predicted place


@dataclass(frozen=True, eq=False)
class Checked:
    model: Model
    pairs: np.ndarray  # best first
    quality: np.ndarray  # in [0, 1]: how alike the two look, and how well they fit


def rematch(a: Keypoints, b: Keypoints, model: Model, proposed: np.ndarray) -> Checked:
    """Matches under the model, fits it to what that finds, and matches once more."""
    first = _under(a, b, model, proposed)
    refitted = model.fit(*ends(a, b, first.pairs)) if len(first.pairs) >= FEWEST_MATCHES else None
    return first if refitted is None else _under(a, b, refitted, proposed)


def _under(a: Keypoints, b: Keypoints, model: Model, proposed: np.ndarray) -> Checked:
    distances, nearest = KDTree(b.points).query(model.predict(a.points), _NEARBY, distance_upper_bound=4)
    near = np.isfinite(distances)
    pairs = np.vstack([proposed, np.column_stack([np.nonzero(near)[0], nearest[near]])])
    unlike = (1 - similarity(a, b, pairs)) / (1 - _LEAST_SIMILARITY)
    pairs, unlike = pairs[unlike < 1], unlike[unlike < 1]
    quality = 1 - (np.abs(unlike) ** _P + model.misfit(*ends(a, b, pairs)) ** _P) ** (1 / _P)
    pairs, quality = pairs[quality > 0], quality[quality > 0]
    kept = one_per_position(a, b, pairs, quality)
    return Checked(model, pairs[kept], quality[kept])
