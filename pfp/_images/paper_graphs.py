"""The paper's graphs for two photographs: selected keypoints, all their distances, and inner products."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._geometry.distance_graph import distance_graph
from pfp._images.features.descriptors import most_similar, plain_sift
from pfp._images.features.keypoints import Keypoints


@dataclass(frozen=True, eq=False)
class PaperGraph:
    chosen: np.ndarray  # the keypoint behind each node
    distances: np.ndarray
    descriptors: np.ndarray  # of unit length


def paper_graphs(a: Keypoints, b: Keypoints, nodes: int) -> tuple[PaperGraph, PaperGraph]:
    """In each image, the `nodes` positions that look most like something in the other."""
    return _graph(a, b, nodes), _graph(b, a, nodes)


def attribute_affinity(a: PaperGraph, b: PaperGraph) -> np.ndarray:
    """K, scaled so that identical descriptors weigh as much as an average entry of AXB."""
    K = a.descriptors @ b.descriptors.T
    K *= min(K.shape) * a.distances.mean() * b.distances.mean() or 1.0
    return K


def _graph(own: Keypoints, others: Keypoints, nodes: int) -> PaperGraph:
    descriptors = plain_sift(own)
    order = np.argsort(-most_similar(descriptors, plain_sift(others), 1)[0].values[:, 0], kind="stable")
    best_of_each_position = np.unique(own.sites[order], return_index=True)[1]
    chosen = order[np.sort(best_of_each_position)[:nodes]]
    return PaperGraph(chosen, distance_graph(own.points[chosen]), descriptors[chosen])
