"""The local consistency filter (as in GMS and LPM): true matches come in clusters that move together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pfp._images.graphs.local import measure_agreement
from pfp._images.keypoints import Keypoints, get_matched_points

_NEIGHBOURS = 16
_MIN_AGREEMENT = 0.6
_MIN_CLUSTER_SIZE = 4
_MIN_DISTINCT_CONFIDENCE = 0.6  # of a match with no close second neighbour
_MIN_PROMISING_WEIGHT = 2.5  # the total confidence of a cluster; chance seldom gives more
_MAX_INLIER_SHARE = 0.2  # of a cluster: if more of it fits one model, it cannot support a second
_ENOUGH_DISTINCT = 12
_DOMINANT_SHARE, _DOMINANT_SIZE = 0.3, 40


@dataclass(frozen=True, eq=False)
class MatchClusters:
    """The matches that lie in clusters: (k, 2) index `pairs`, with their points `a` and `b`."""

    pairs: np.ndarray
    a: np.ndarray
    b: np.ndarray
    labels: np.ndarray  # the number of each one's cluster
    confidence: np.ndarray
    merge_radius: float = 1.0  # pixels; of the keypoints

    def __len__(self) -> int:
        return len(self.pairs)

    def select(self, rows: np.ndarray) -> MatchClusters:
        arrays = self.pairs, self.a, self.b, self.labels, self.confidence
        pairs, a, b, labels, confidence = (values[rows] for values in arrays)
        return MatchClusters(pairs, a, b, labels, confidence, self.merge_radius)

    def sum_by_cluster(self, values: np.ndarray) -> np.ndarray:
        """Give each match the sum of `values` over its cluster."""
        return np.bincount(self.labels, values)[self.labels] if len(self) else np.zeros(0)

    def exclude_clusters(self, inliers: np.ndarray) -> MatchClusters:
        """Keep the clusters that have hardly any of these inliers."""
        return self.select(self.sum_by_cluster(inliers) < _MAX_INLIER_SHARE * self.sizes)

    @property
    def sizes(self) -> np.ndarray:
        return self.sum_by_cluster(np.ones(len(self)))

    @property
    def distinct(self) -> np.ndarray:
        return self.confidence > _MIN_DISTINCT_CONFIDENCE

    @property
    def promising(self) -> bool:
        return bool(self.sum_by_cluster(self.confidence).max(initial=0) >= _MIN_PROMISING_WEIGHT)


def cluster_matches(a: Keypoints, b: Keypoints, pairs: np.ndarray, confidence: np.ndarray) -> MatchClusters:
    """Link neighbouring matches whose frames agree, and keep the larger connected components."""
    count = len(pairs)
    if count < _MIN_CLUSTER_SIZE:
        return MatchClusters(
            pairs[:0], *get_matched_points(a, b, pairs[:0]), np.empty(0, np.int64), confidence[:0]
        )
    k = min(_NEIGHBOURS + 1, count)
    nearest = np.hstack(
        [KDTree(points).query(points, k)[1][:, 1:] for points in get_matched_points(a, b, pairs)]
    )
    one, other = np.arange(count).repeat(nearest.shape[1]), nearest.ravel()
    agree = measure_agreement(a, b, pairs, one, other) > _MIN_AGREEMENT
    links = sparse.csr_array((agree[agree], (one[agree], other[agree])), shape=(count, count))
    links = links + links.T
    labels = connected_components(links, directed=False)[1]
    kept = (np.bincount(labels)[labels] >= _MIN_CLUSTER_SIZE) & (np.diff(links.indptr) >= 2)
    return MatchClusters(
        pairs, *get_matched_points(a, b, pairs), labels, confidence, a.merge_radius or 1.0
    ).select(kept)


def find_trusted(matches: MatchClusters, proposed: int) -> np.ndarray:
    """Find a mask of the matches whose clusters can be trusted with no model.

    A repeating pattern forms clusters at every wrong offset too. So a cluster needs some distinct matches.
    Where there are hardly any, one that holds much of the `proposed` matches will do.
    """
    chosen = matches.sum_by_cluster(matches.distinct) >= np.clip(0.1 * matches.sizes, 2, _ENOUGH_DISTINCT)
    if np.count_nonzero(matches.distinct & chosen) < 2 * _ENOUGH_DISTINCT:
        chosen |= matches.sizes >= max(_DOMINANT_SHARE * proposed, _DOMINANT_SIZE)
    return chosen
