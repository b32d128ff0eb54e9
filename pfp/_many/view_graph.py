"""The view graph: its vertices are the inputs, and its edges, called links, are the pairs that match."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pfp._many.pair_results import Pair, PairHypothesis

Links = dict[Pair, PairHypothesis]


def sort_pair(i: int, j: int) -> Pair:
    """Put the lower input number first."""
    return (i, j) if i < j else (j, i)


def get_link(links: Links, i: int, j: int) -> PairHypothesis:
    """Return the hypothesis from i to j, whichever is the lower."""
    return links[i, j] if i < j else links[j, i].inverse()


def find_neighbours(pairs: Iterable[Pair]) -> defaultdict[int, set[int]]:
    """Map each input to those that it is linked with."""
    neighbours: defaultdict[int, set[int]] = defaultdict(set)
    for i, j in pairs:
        neighbours[i].add(j)
        neighbours[j].add(i)
    return neighbours


def find_triangles(pairs: Collection[Pair]) -> Iterator[tuple[int, int, int]]:
    """Yield each triangle once, as i < j < k."""
    neighbours = find_neighbours(pairs)
    return ((i, j, k) for i, j in sorted(pairs) for k in sorted(neighbours[i] & neighbours[j]) if k > j)


def find_groups(pairs: Collection[Pair], count: int) -> list[list[int]]:
    """Find the connected components of `count` inputs, the largest first."""
    adjacency = _build_adjacency(dict.fromkeys(pairs, 1.0), count)
    _, labels = csgraph.connected_components(adjacency, directed=False)
    groups = [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
    return sorted(groups, key=lambda group: (-len(group), group[0]))


def find_spanning_tree(links: Links, count: int, suspects: Collection[Pair] = ()) -> tuple[int, list[Pair]]:
    """Find the minimum spanning tree of a connected view graph, where a link with many matches is cheap.

    `suspects` are used last.
    Returns the most central input as the root, and the (parent, child) steps from it, breadth first.
    """
    neighbours, costs = find_neighbours(links), {}
    for (i, j), link in links.items():
        # A link on a triangle has been tested, and one on none has not, however many matches it has.
        costs[i, j] = 1 / len(link.pairs) + (0 if neighbours[i] & neighbours[j] else 1)
        if (i, j) in suspects:
            costs[i, j] += 2
    adjacency = _build_adjacency(costs, count)
    root = int(csgraph.shortest_path(adjacency, directed=False).sum(axis=1).argmin())
    order, parents = csgraph.breadth_first_order(
        csgraph.minimum_spanning_tree(adjacency), root, directed=False
    )
    return root, [(int(parents[node]), int(node)) for node in order[1:]]


def chain_transforms(
    links: Links, count: int, suspects: Collection[Pair] = ()
) -> tuple[int, list[np.ndarray]] | None:
    """Compose the links' matrices along the spanning tree, as a start for joint refinement.

    Returns the root, and each input's matrix into its frame; None unless links with matrices reach all.
    """
    links = {pair: link for pair, link in links.items() if link.transform is not None}
    if len(find_groups(links, count)) > 1:
        return None
    root, steps = find_spanning_tree(links, count, suspects)
    matrices = {root: np.eye(1 + next(iter(links.values())).points_a.shape[1])}
    for parent, child in steps:
        matrices[child] = matrices[parent] @ np.asarray(get_link(links, child, parent).transform)
    return root, [matrices[number] for number in range(count)]


def _build_adjacency(weights: dict[Pair, float], count: int) -> sparse.csr_array:
    ends = np.array(list(weights), np.int32).reshape(-1, 2)
    return sparse.csr_array((list(weights.values()), ends.T), shape=(count, count), dtype=float)
