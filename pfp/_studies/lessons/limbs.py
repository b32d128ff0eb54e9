"""A stick figure that bends, matched by straight distances and by distances along its limbs."""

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
_REACH = 4.0  # links, over which an edge fades


@dataclass(frozen=True, eq=False)
class Yardstick:
    """What one kind of distance makes of the two figures."""

    partners: np.ndarray  # the bent figure's node for each node of the other; right if it is the same node
    hand_to_shoulder: tuple[float, float]  # before and after bending


@dataclass(frozen=True, eq=False)
class Bending:
    stretched: np.ndarray
    bent: np.ndarray
    links: np.ndarray
    straight: Yardstick
    along: Yardstick


def bending(degrees: float) -> Bending:
    (stretched, links), bent = _figure(0), _figure(degrees)[0]

    def along(points: np.ndarray) -> np.ndarray:
        lengths = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
        graph = sparse.csr_array((lengths, tuple(links.T)), shape=(len(points),) * 2)
        return csgraph.dijkstra(graph, directed=False)

    straight = _matched_by(cdist(stretched, stretched), cdist(bent, bent))
    return Bending(stretched, bent, links, straight, _matched_by(along(stretched), along(bent)))


def _figure(degrees: float) -> tuple[np.ndarray, np.ndarray]:
    points, links = [np.zeros(2)], []
    for node, count, heading, share in _LIMBS:
        for step in range(count):
            angle = np.radians(heading + share * degrees * step / max(count - 1, 1))
            points.append(points[node] + [np.cos(angle), np.sin(angle)])
            links.append((node, node := len(points) - 1))
    return np.array(points), np.array(links, np.int32)


def _matched_by(first: np.ndarray, second: np.ndarray) -> Yardstick:
    order = np.random.default_rng(0).permutation(len(second))
    shuffled = second[np.ix_(order, order)]
    unlike = cdist(np.sort(first), np.sort(shuffled))
    pairs = solve(np.exp(-first / _REACH), np.exp(-shuffled / _REACH), np.exp(-unlike / unlike.mean())).pairs
    distances = float(first[_HAND, _SHOULDER]), float(second[_HAND, _SHOULDER])
    return Yardstick(order[pairs[np.argsort(pairs[:, 0]), 1]], distances)
