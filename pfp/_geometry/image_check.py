"""Which of the solver's matches to believe, and which model of the scene they support."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pfp._features.keypoints import Keypoints
from pfp._geometry.two_view import TOLERANCE, Epipolar, Homography, Model, Smooth
from pfp._graphs.keypoints_local import agreement

FEWEST_MATCHES = 12
_NEIGHBOURS = 16
_SMALLEST_GROUP = 4


def ends(a: Keypoints, b: Keypoints, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return a.points[pairs[:, 0]], b.points[pairs[:, 1]]


def coherent(a: Keypoints, b: Keypoints, pairs: np.ndarray, preference: np.ndarray) -> np.ndarray:
    """A mask of the matches that belong to a group of neighbours which move together."""
    count = len(pairs)
    if count < FEWEST_MATCHES:
        return np.zeros(count, bool)
    k = min(_NEIGHBOURS + 1, count)
    other = np.hstack([KDTree(points).query(points, k)[1][:, 1:] for points in ends(a, b, pairs)])
    one, other = np.arange(count).repeat(other.shape[1]), other.ravel()
    agree = agreement(a, b, pairs, one, other) > 0.6
    links = sparse.csr_array((agree[agree], (one[agree], other[agree])), shape=(count, count))
    links = links + links.T
    groups = connected_components(links, directed=False)[1]
    distinct = np.bincount(groups, preference > 0.6)[groups]
    return (np.diff(links.indptr) >= 2) & (np.bincount(groups)[groups] >= _SMALLEST_GROUP) & (distinct >= 2)


def fit_model(a: np.ndarray, b: np.ndarray, name: str) -> Model | None:
    """The model of that name, or for "auto" the simplest that leaves no true matches out."""
    if len(a) < FEWEST_MATCHES:
        return None
    if name != "auto":
        return {"homography": Homography.fit, "epipolar": Epipolar.fit, "smooth": Smooth.fit}[name](a, b)
    plane, bend = Homography.fit(a, b), Smooth.fit(a, b)
    if bend is None or len(bend.a) < FEWEST_MATCHES:
        return plane
    # The smooth model assumes least, so its matches are the evidence, and its error is the keypoints' noise.
    a, b = bend.a, bend.b
    noise = bend.noise
    if plane is not None:
        errors = plane.errors(a, b)
        clearly_off = np.count_nonzero(errors > np.clip(14 * noise, TOLERANCE, 12))
        if clearly_off < max(0.03 * len(a), 6) and np.median(errors) < TOLERANCE:
            return plane
    depth = Epipolar.fit(a, b)
    if depth is not None and np.mean(depth.errors(a, b) < np.clip(3 * noise, 0.75, 3)) > 0.85:
        return depth
    return bend
