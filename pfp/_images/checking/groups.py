"""A first test of matches that needs no model of the scene: true ones come in groups that move together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pfp._images.features.keypoints import Keypoints, ends
from pfp._images.local_graphs import agreement

_NEIGHBOURS = 16
_AGREES = 0.6
_SMALLEST_GROUP = 4
_DISTINCT = 0.6  # the preference of a match whose descriptors have no close rival
_PROMISING = 2.5  # the total preference of a group; chance seldom gives more
_LOOSE_END = 0.2  # of a group: if more of it fits an answer, it is no part of a rival
_AMPLE_ANCHORS = 12
_DOMINANT_SHARE, _DOMINANT_SIZE = 0.3, 40


@dataclass(frozen=True, eq=False)
class Grouped:
    """Matches that lie in groups."""

    pairs: np.ndarray
    a: np.ndarray
    b: np.ndarray
    labels: np.ndarray  # the number of each one's group
    preference: np.ndarray
    spread: float = 1.0  # pixels; of the keypoints

    def __len__(self) -> int:
        return len(self.pairs)

    def taken(self, rows: np.ndarray) -> Grouped:
        arrays = self.pairs, self.a, self.b, self.labels, self.preference
        pairs, a, b, labels, preference = (values[rows] for values in arrays)
        return Grouped(pairs, a, b, labels, preference, self.spread)

    def by_group(self, values: np.ndarray) -> np.ndarray:
        """For each match, the sum over its group."""
        return np.bincount(self.labels, values)[self.labels] if len(self) else np.zeros(0)

    def apart_from(self, fits: np.ndarray) -> Grouped:
        """The groups of which hardly any is among those that fit."""
        return self.taken(self.by_group(fits) < _LOOSE_END * self.sizes)

    @property
    def sizes(self) -> np.ndarray:
        return self.by_group(np.ones(len(self)))

    @property
    def distinct(self) -> np.ndarray:
        return self.preference > _DISTINCT

    @property
    def promising(self) -> bool:
        return bool(self.by_group(self.preference).max(initial=0) >= _PROMISING)


def grouped(a: Keypoints, b: Keypoints, pairs: np.ndarray, preference: np.ndarray) -> Grouped:
    """The matches that have neighbours that move as they do."""
    count = len(pairs)
    if count < _SMALLEST_GROUP:
        return Grouped(pairs[:0], *ends(a, b, pairs[:0]), np.empty(0, np.int64), preference[:0])
    k = min(_NEIGHBOURS + 1, count)
    nearest = np.hstack([KDTree(points).query(points, k)[1][:, 1:] for points in ends(a, b, pairs)])
    one, other = np.arange(count).repeat(nearest.shape[1]), nearest.ravel()
    agree = agreement(a, b, pairs, one, other) > _AGREES
    links = sparse.csr_array((agree[agree], (one[agree], other[agree])), shape=(count, count))
    links = links + links.T
    labels = connected_components(links, directed=False)[1]
    kept = (np.bincount(labels)[labels] >= _SMALLEST_GROUP) & (np.diff(links.indptr) >= 2)
    return Grouped(pairs, *ends(a, b, pairs), labels, preference, a.spread or 1.0).taken(kept)


def believed(matches: Grouped, proposed: int) -> np.ndarray:
    """A mask of the matches whose groups can be believed on their own.

    A repeating pattern forms groups at every wrong offset too. So a group needs some distinct matches.
    Where there are hardly any, a very large group will do.
    """
    chosen = matches.by_group(matches.distinct) >= np.clip(0.1 * matches.sizes, 2, _AMPLE_ANCHORS)
    if np.count_nonzero(matches.distinct & chosen) < 2 * _AMPLE_ANCHORS:
        chosen |= matches.sizes >= max(_DOMINANT_SHARE * proposed, _DOMINANT_SIZE)
    return chosen
