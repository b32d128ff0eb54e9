"""Graphs of whole clouds: all their distances, with attributes that no pose changes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from pfp._clouds.traits import Traits
from pfp._geometry.distance_graph import distance_graph
from pfp._matching.attributes.likeness import FLOOR

_QUANTILES = np.linspace(0.03, 0.97, 16)
_ATTRIBUTE_WEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class WholeGraph:
    rows: np.ndarray  # the point behind each node
    points: np.ndarray
    distances: np.ndarray
    profiles: np.ndarray  # quantiles of each node's distances to the rest, over the mean distance


def whole_graph(points: np.ndarray, rows: np.ndarray) -> WholeGraph:
    distances = distance_graph(points[rows])
    ranks = np.rint(_QUANTILES * (len(rows) - 1)).astype(int)
    profiles = np.array([np.sort(row)[ranks] for row in distances]) / distances.mean()
    return WholeGraph(rows, points[rows], distances, profiles)


def profile_affinity(a: WholeGraph, b: WholeGraph, traits: Traits | None) -> np.ndarray:
    """K, in proportion to what a right pair gains in AXB: the count times the spreads of the distances."""
    K = cdist(a.profiles, b.profiles).astype(np.float32)
    K /= -(K.mean() or 1.0)
    np.exp(K, out=K)
    if traits:
        K += (traits.between(a.rows, b.rows) - FLOOR) / -FLOOR
    K *= _ATTRIBUTE_WEIGHT * min(K.shape) * a.distances.std() * b.distances.std()
    return K


def soft_assignment(moved: np.ndarray, target: np.ndarray) -> np.ndarray:
    """A start for the solver that favours pairs which are close under a guessed pose."""
    squares = cdist(moved, target, "sqeuclidean")
    least = squares.min(axis=1, keepdims=True)
    X = np.exp((least - squares) / (2 * least.mean() + 1e-4)) + 1e-9
    for _ in range(5):
        X /= X.sum(axis=0)
        X /= X.sum(axis=1, keepdims=True)
    return X
