"""The inputs as a graph of their own, whose edges are the pairs that match."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pfp._many.answers import Links, Pair, between


def neighbours_in(pairs: Iterable[Pair]) -> defaultdict[int, set[int]]:
    neighbours: defaultdict[int, set[int]] = defaultdict(set)
    for i, j in pairs:
        neighbours[i].add(j)
        neighbours[j].add(i)
    return neighbours


def triangles_in(pairs: Collection[Pair]) -> Iterator[tuple[int, int, int]]:
    """Each once, in rising order."""
    neighbours = neighbours_in(pairs)
    return ((i, j, k) for i, j in sorted(pairs) for k in sorted(neighbours[i] & neighbours[j]) if k > j)


def groups_in(pairs: Collection[Pair], count: int) -> list[list[int]]:
    """The connected inputs, the largest group first."""
    labels = csgraph.connected_components(_matrix(dict.fromkeys(pairs, 1.0), count), directed=False)[1]
    groups = [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
    return sorted(groups, key=lambda group: (-len(group), group[0]))


def spanning(links: Links, count: int) -> tuple[int, list[Pair]]:
    """The most central input, and the steps (reached, next) from it to the others along the firmest links."""
    neighbours = neighbours_in(links)
    # A link on a triangle has been tested, and one on none has not, however many pairs it has.
    costs = {
        (i, j): 1 / len(answer.pairs) + (not neighbours[i] & neighbours[j])
        for (i, j), answer in links.items()
    }
    matrix = _matrix(costs, count)
    root = int(csgraph.shortest_path(matrix, directed=False).sum(axis=1).argmin())
    order, before = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(matrix), root, directed=False)
    return root, [(int(before[node]), int(node)) for node in order[1:]]


def chained(links: Links, count: int) -> tuple[int, list[np.ndarray]] | None:
    """The most central input, and each one's matrix into it. None unless links with matrices reach all."""
    links = {pair: answer for pair, answer in links.items() if answer.transform is not None}
    if len(groups_in(links, count)) > 1:
        return None
    root, steps = spanning(links, count)
    matrices = {root: np.eye(1 + next(iter(links.values())).points_a.shape[1])}
    for reached, following in steps:
        matrices[following] = matrices[reached] @ np.asarray(between(links, following, reached).transform)
    return root, [matrices[number] for number in range(count)]


def _matrix(weights: dict[Pair, float], count: int) -> sparse.csr_array:
    ends = np.array(list(weights), np.int32).reshape(-1, 2)
    return sparse.csr_array((list(weights.values()), ends.T), shape=(count, count), dtype=float)
