"""Two graphs small enough to match by hand, and to match exactly."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pfp._examples.random_graphs import Planted, generate_planted
from pfp._solver.matrices import measure_edge_agreement


@dataclass(frozen=True, eq=False)
class Toy(Planted):
    """A has lettered nodes and B, which may be smaller, numbered ones."""

    shades: tuple[np.ndarray, np.ndarray]  # informative, but noisy enough to mislead on their own

    @property
    def K(self) -> np.ndarray:
        return np.exp(-((4 * np.subtract.outer(*self.shades)) ** 2))

    @property
    def letters(self) -> list[str]:
        return [chr(ord("a") + i) for i in range(len(self.A))]

    @property
    def numbers(self) -> list[str]:
        return [str(j + 1) for j in range(len(self.B))]

    def error(self, pairs: np.ndarray) -> float:
        """Compute the matching error of (k, 2) pairs."""
        return measure_edge_agreement(self.A, self.B, pairs)[1]


@lru_cache(32)
def generate_toy(nodes: int, flipped: int, deleted: int, draw: int) -> Toy:
    """Generate two connected graphs that differ by `flipped` edges and `deleted` nodes.

    `draw` is the seed.
    """
    rng = np.random.default_rng(draw)
    while True:
        planted = generate_planted(
            nodes, flipped / nodes, deleted / nodes, int(rng.integers(2**32)), density=0.42
        )
        if all(connected_components(sparse.csr_array(graph))[0] == 1 for graph in (planted.A, planted.B)):
            break
    shades = np.linspace(0, 1, nodes)
    seen = shades[planted.origin] + rng.normal(0, 1.2 / nodes, len(planted.B))
    return Toy(planted.A, planted.B, planted.origin, (shades, seen))


@lru_cache(32)
def find_optimum(problem: Toy) -> np.ndarray:
    """Find the pairs with the least error, by branch and bound.

    The error falls with each edge of B that lands on an edge of A, so count the edges that do not. A partial
    assignment that has already missed as many as the true one does cannot beat it.
    """
    A, B = problem.A.astype(bool), problem.B.astype(bool)
    to_beat = np.count_nonzero(B & ~A[np.ix_(problem.origin, problem.origin)]) // 2
    order = np.argsort(-B.sum(axis=1), kind="stable")  # well-connected nodes first prune soonest
    placed, missed = np.empty((1, 0), np.int8), np.zeros(1, np.int8)
    for depth, node in enumerate(order):
        neighbours = placed[:, B[node, order[:depth]]]
        totals = missed[:, None] + (~A[neighbours]).sum(axis=1, dtype=np.int8)
        np.put_along_axis(totals, placed, to_beat, axis=1)  # a node of A is used once
        kept, partner = np.nonzero(totals < to_beat)
        placed, missed = np.column_stack([placed[kept], partner.astype(np.int8)]), totals[kept, partner]
    if len(placed) == 0:
        return problem.true_pairs
    return np.column_stack([placed[missed.argmin()], order])
