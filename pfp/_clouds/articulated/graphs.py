"""Graphs of bodies: distances along the surface, and which side of each other the samples lie on."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from pfp._clouds.articulated.body import Body

_DECAY = 0.5  # in mean distances, as all lengths here
_SIDE_DECAY = 0.7
_SIDE_WEIGHT = 1.5


def body_graph(body: Body, hand: int = 1) -> np.ndarray:
    """Distances cannot tell left from right. The edges' directed part does, and `hand` -1 turns it round."""
    graph = np.exp(-body.distances / _DECAY) + hand * _SIDE_WEIGHT * _sides(body)
    np.fill_diagonal(graph, 0)
    return graph.astype(np.float32)


def body_affinity(a: Body, b: Body) -> np.ndarray:
    """K, from how far each sample is from the rest and how the surface curls around it."""
    shares = np.linspace(0.02, 1, 24)
    profiles = cdist(*(np.quantile(body.distances, shares, axis=1).T for body in (a, b)), "sqeuclidean")
    curls = cdist(a.curl, b.curl, "sqeuclidean")
    unlike = profiles / (np.quantile(profiles, 0.15) + 1e-12) + curls / (np.quantile(curls, 0.3) + 1e-12)
    return np.exp(-unlike / 2)


def _sides(body: Body) -> np.ndarray:
    """Whether sample j lies left or right of sample i, for one who stands on i facing outwards."""
    patches, places = body.patches(1.0), body.points[body.samples]
    centres, remoteness = patches @ body.points, body.reach.mean(axis=0)
    ahead = (patches * remoteness) @ body.points - centres * (patches @ remoteness)[:, None]
    left = ahead[:, ::-1] * [-1, 1] if places.shape[1] == 2 else np.cross(places - centres, ahead)
    size = np.linalg.norm(left, axis=1, keepdims=True)
    left /= size + np.median(size) + 1e-12
    offsets = places - places[:, None]
    side = np.einsum("ik,ijk->ij", left, offsets) / (np.linalg.norm(offsets, axis=2) + 1e-12)
    side *= np.exp(-body.distances / _SIDE_DECAY)
    return (side - side.T) / 2
