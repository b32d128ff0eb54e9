"""Complete distance graphs, with each point's distribution of distances as its descriptor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from pfp._clouds.preprocess.attributes import PointAttributes
from pfp._geometry.distance_graph import build_distance_graph
from pfp._matching.attributes.similarity import MIN_LOG_RATIO

_QUANTILES = np.linspace(0.03, 0.97, 16)
_ATTRIBUTE_WEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class DistanceGraph:
    """A sample of n points, with the (n, n) distances between them."""

    rows: np.ndarray  # the point behind each node
    points: np.ndarray
    distances: np.ndarray
    profiles: np.ndarray  # quantiles of each node's distances to the rest, over the mean distance


def build_sample_graph(points: np.ndarray, rows: np.ndarray) -> DistanceGraph:
    """Build the complete graph on these rows of the points."""
    distances = build_distance_graph(points[rows])
    ranks = np.rint(_QUANTILES * (len(rows) - 1)).astype(int)
    profiles = np.array([np.sort(row)[ranks] for row in distances]) / distances.mean()
    return DistanceGraph(rows, points[rows], distances, profiles)


def compare_profiles(a: DistanceGraph, b: DistanceGraph, attributes: PointAttributes | None) -> np.ndarray:
    """Give the (n, m) affinity K, from the distance profiles and the attributes.

    It is scaled in proportion to what a right pair gains in AXB: the count times the deviations of the
    distances.
    """
    K = cdist(a.profiles, b.profiles).astype(np.float32)
    K /= -(K.mean() or 1.0)
    np.exp(K, out=K)
    if attributes:
        K += (attributes.score_all_pairs(a.rows, b.rows) - MIN_LOG_RATIO) / -MIN_LOG_RATIO
    K *= _ATTRIBUTE_WEIGHT * min(K.shape) * a.distances.std() * b.distances.std()
    return K


def build_soft_assignment(moved: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Build an (n, m) start for the solver that favours pairs which are close under a guessed pose."""
    squares = cdist(moved, target, "sqeuclidean")
    least = squares.min(axis=1, keepdims=True)
    X = np.exp((least - squares) / (2 * least.mean() + 1e-4)) + 1e-9
    for _ in range(5):
        X /= X.sum(axis=0)
        X /= X.sum(axis=1, keepdims=True)
    return X
