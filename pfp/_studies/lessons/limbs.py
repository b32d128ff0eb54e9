"""A stick figure that bends, matched by Euclidean distances and by geodesic ones, along its limbs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from pfp._solver import solve

# Each limb: the node it hangs from, its nodes, its heading in degrees, and how much of the bend it takes.
# No two are equally long, so that one answer is right.
_LIMBS = (
    (0, 4, -90, 0.0),
    (0, 2, 90, 0.0),
    (0, 7, 5, -1.0),
    (0, 4, 175, -0.9),
    (4, 6, -60, 0.7),
    (4, 5, -120, -0.9),
)
_SHOULDER, _HAND = 0, 13
_KERNEL_WIDTH = 4.0  # links, over which an edge fades


@dataclass(frozen=True, eq=False)
class DistanceMatching:
    """The matching that one kind of distance gives."""

    partners: np.ndarray  # the bent figure's node for each node of the other; right if it is the same node
    hand_to_shoulder: tuple[float, float]  # before and after bending


@dataclass(frozen=True, eq=False)
class Bending:
    """The figure's (n, 2) points in both poses, its (e, 2) edges, and the two matchings."""

    stretched: np.ndarray
    bent: np.ndarray
    links: np.ndarray
    straight: DistanceMatching
    along: DistanceMatching


def match_bent_figure(degrees: float) -> Bending:
    """Bend the figure's limbs by up to `degrees`, and match it to its first pose by both distances."""
    (stretched, links), bent = _build_figure(0), _build_figure(degrees)[0]

    def measure_geodesics(points: np.ndarray) -> np.ndarray:
        lengths = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
        graph = sparse.csr_array((lengths, tuple(links.T)), shape=(len(points),) * 2)
        return csgraph.dijkstra(graph, directed=False)

    straight = _match_distances(cdist(stretched, stretched), cdist(bent, bent))
    return Bending(
        stretched,
        bent,
        links,
        straight,
        _match_distances(measure_geodesics(stretched), measure_geodesics(bent)),
    )


def _build_figure(degrees: float) -> tuple[np.ndarray, np.ndarray]:
    points, links = [np.zeros(2)], []
    for node, count, heading, share in _LIMBS:
        for step in range(count):
            angle = np.radians(heading + share * degrees * step / max(count - 1, 1))
            points.append(points[node] + [np.cos(angle), np.sin(angle)])
            links.append((node, node := len(points) - 1))
    return np.array(points), np.array(links, np.int32)


def _match_distances(first: np.ndarray, second: np.ndarray) -> DistanceMatching:
    order = np.random.default_rng(0).permutation(len(second))
    shuffled = second[np.ix_(order, order)]
    dissimilarity = cdist(np.sort(first), np.sort(shuffled))
    pairs = solve(
        np.exp(-first / _KERNEL_WIDTH),
        np.exp(-shuffled / _KERNEL_WIDTH),
        np.exp(-dissimilarity / dissimilarity.mean()),
    ).pairs
    distances = float(first[_HAND, _SHOULDER]), float(second[_HAND, _SHOULDER])
    return DistanceMatching(order[pairs[np.argsort(pairs[:, 0]), 1]], distances)
