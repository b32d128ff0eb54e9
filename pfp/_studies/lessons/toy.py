"""Two graphs small enough to match by hand: random ones, or a lecturer's own."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pfp._examples.random_graphs import generate_planted
from pfp._studies.lessons.edge_list import (
    MIN_NODES,
    SmallGraph,
    format_edges,
    list_labels,
    split_edges,
)


@dataclass(frozen=True, eq=False)
class Toy:
    """A matching problem. Either graph may be the larger. Pairs are (k, 2): a node of a, then one of b."""

    a: SmallGraph
    b: SmallGraph
    shades: tuple[np.ndarray, np.ndarray]  # each node's one attribute, from about 0 to 1
    is_copy: bool  # whether b is a shuffled copy of a; if not, a node's shade is its weighted degree

    @property
    def A(self) -> np.ndarray:
        return self.a.weights

    @property
    def B(self) -> np.ndarray:
        return self.b.weights

    @property
    def K(self) -> np.ndarray:
        return np.exp(-((4 * np.subtract.outer(*self.shades)) ** 2))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.A), len(self.B)

    def build_assignment(self, pairs: np.ndarray) -> np.ndarray:
        """Build the (n, m) matrix with a 1 for each pair."""
        X = np.zeros(self.shape)
        X[pairs[:, 0], pairs[:, 1]] = 1
        return X

    def subtract_graphs(self, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Compute A − X B Xᵀ and B − Xᵀ A X, which are 0 at each edge that the pairs conserve."""
        X = self.build_assignment(pairs)
        return self.A - X @ self.B @ X.T, self.B - X.T @ self.A @ X

    def measure_error(self, pairs: np.ndarray) -> float:
        """Compute the matching error ‖A − X B Xᵀ‖², with the larger graph as A."""
        of_a, of_b = self.subtract_graphs(pairs)
        return float(np.square(of_a if len(of_a) >= len(of_b) else of_b).sum())


@lru_cache(32)
def generate_toy(nodes: int, flipped: int, deleted: int, draw: int) -> Toy:
    """Generate two connected graphs that differ by `flipped` edges and `deleted` nodes.

    `nodes` is at least 4, and `draw` is the seed.
    """
    rng = np.random.default_rng(draw)
    while True:
        planted = generate_planted(
            nodes, flipped / nodes, deleted / nodes, int(rng.integers(2**32)), density=0.42
        )
        if all(connected_components(sparse.csr_array(graph))[0] == 1 for graph in (planted.A, planted.B)):
            break
    a = SmallGraph(list_labels(nodes, is_numbered=False), planted.A)
    return _pair_with_copy(a, planted.B, planted.origin, rng)


def shuffle_copy(a: SmallGraph, flipped: int, deleted: int, draw: int) -> Toy:
    """Pair a graph with a shuffled copy, which has `flipped` edges flipped and lacks `deleted` nodes."""
    rng, n = np.random.default_rng(draw), len(a.labels)
    origin = rng.permutation(n)
    if (origin == np.arange(n)).all():
        origin = np.roll(origin, 1)
    origin = origin[: max(n - deleted, MIN_NODES)]
    copy = SmallGraph(list_labels(len(origin), is_numbered=True), a.weights[np.ix_(origin, origin)])
    for i, j in rng.permutation(np.column_stack(np.triu_indices(len(origin), 1)))[:flipped]:
        copy = copy.toggle_edge(i, j)
    return _pair_with_copy(a, copy.weights, origin, rng)


def _pair_with_copy(a: SmallGraph, B: np.ndarray, origin: np.ndarray, rng: np.random.Generator) -> Toy:
    """Label a copy whose node j is `origin[j]` of a. The shades inform, but are noisy enough to mislead."""
    labels = list_labels(len(B), is_numbered=not all(label.isdecimal() for label in a.labels))
    shades = np.linspace(0, 1, len(a.labels))
    seen = shades[origin] + rng.normal(0, 1.2 / len(shades), len(B))
    return Toy(a, SmallGraph(labels, B), (shades, seen), is_copy=True)


def pair_graphs(a: SmallGraph, b: SmallGraph) -> Toy:
    """Pair two graphs of which nothing else is known."""
    of_a, of_b = a.weights.sum(axis=1), b.weights.sum(axis=1)
    top = max(of_a.max(), of_b.max()) or 1
    return Toy(a, b, (of_a / top, of_b / top), is_copy=False)


def pair_in_order(problem: Toy) -> np.ndarray:
    """Pair the first nodes of both graphs, then the second, and so on."""
    return np.column_stack([np.arange(min(problem.shape))] * 2)


def swap_partners(pairs: np.ndarray, first: tuple[int, int], second: tuple[int, int]) -> np.ndarray:
    """Swap the partners of two nodes of one graph, or make partners of a node from each.

    A node is its side, 0 or 1, and its index. It may have no partner.
    """
    (side, one), (other_side, other) = first, second
    if side != other_side:
        if not len(held := pairs[pairs[:, other_side] == other, side]):
            return swap_partners(pairs, second, first)  # every node of the smaller graph has a partner
        other = int(held[0])
    swapped = pairs.copy()
    swapped[pairs[:, side] == one, side] = other
    swapped[pairs[:, side] == other, side] = one
    return swapped


def format_pairs(problem: Toy, pairs: np.ndarray) -> str:
    """Write pairs by their labels, as in `a-2,b-1,c-3`."""
    return format_edges({(problem.a.labels[i], problem.b.labels[j]): 1 for i, j in sorted(pairs.tolist())})


def parse_pairs(problem: Toy, text: str) -> np.ndarray:
    """Parse pairs, and complete them to a matching. Raises ValueError if they are not of these graphs."""
    pairs = pair_in_order(problem)
    for _, (first, second), _ in split_edges(text):
        pairs = swap_partners(pairs, (0, problem.a.labels.index(first)), (1, problem.b.labels.index(second)))
    return pairs
