"""Two networks and what is known of them, in a shuffled order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from pfp._core.inputs import Graph, Memo
from pfp._matching.attributes.columns import Attributes
from pfp._matching.attributes.quantisation import QuantisedColumn, quantise_columns
from pfp._matching.result import Nodes
from pfp._networks.given.known import KnownPairs
from pfp._solver.task import NO_PAIRS


@dataclass(frozen=True, eq=False)
class Networks:
    """Two networks, with their attributes and seeds, as every step sees them.

    Ties are broken by position, so the nodes are shuffled: a file's order must not pass for a match.
    """

    A: sparse.csr_array  # (n, n)
    B: sparse.csr_array  # (m, m)
    columns: Sequence[QuantisedColumn]  # the node attributes
    seeds: np.ndarray  # (k, 2) known pairs
    nodes: tuple[Nodes, Nodes]  # the way back to the user's order
    memo: Memo = field(default_factory=lambda: Memo(64))  # small things only: outcomes of trial runs

    @classmethod
    def from_graphs(
        cls, a: Graph, b: Graph, attributes: Attributes | None, known_pairs: KnownPairs | None, seed: int
    ) -> Networks:
        """Shuffle the inputs by the random `seed`, or recall them with all that earlier runs derived."""
        pairs = NO_PAIRS if known_pairs is None else known_pairs.pairs

        def shuffle_nodes() -> Networks:
            rng = np.random.default_rng([seed, 0x5EED])
            first, second = rng.permutation(len(a.labels)), rng.permutation(len(b.labels))
            columns = attributes.columns if attributes else ()
            moved = np.column_stack([np.argsort(first)[pairs[:, 0]], np.argsort(second)[pairs[:, 1]]])
            return cls(
                _reorder_adjacency(a, first),
                _reorder_adjacency(b, second),
                quantise_columns(
                    replace(column, a=column.a[first], b=column.b[second]) for column in columns
                ),
                moved[np.argsort(moved[:, 0])],
                (Nodes(first, np.empty((len(first), 0))), Nodes(second, np.empty((len(second), 0)))),
            )

        # By b's memo, which stands for b without keeping its edges alive.
        return a.memo.get(
            (b.memo, attributes and attributes.fingerprint, pairs.tobytes(), seed), shuffle_nodes
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.A.shape[0], self.B.shape[0]

    @property
    def graphs(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        return self.A, self.B

    def replace_seeds(self, seeds: np.ndarray) -> Networks:
        """Return the same networks with other seeds, and an empty cache."""
        return Networks(self.A, self.B, self.columns, seeds, self.nodes)

    def is_seeded(self, pairs: np.ndarray) -> np.ndarray:
        """Say for each of (k, 2) pairs whether either of its nodes is in a seed."""
        return np.isin(pairs[:, 0], self.seeds[:, 0]) | np.isin(pairs[:, 1], self.seeds[:, 1])

    def to_partners(self, pairs: np.ndarray) -> np.ndarray:
        """Turn (k, 2) pairs into an (n,) array: the partner of each node of A, or -1."""
        partner = np.full(self.shape[0], -1)
        partner[pairs[:, 0]] = pairs[:, 1]
        return partner

    def measure_shared_pairs(self, one: np.ndarray, other: np.ndarray) -> float:
        """Give the share of one alignment's pairs, without the seeds, that the other has too."""
        found = one[~self.is_seeded(one)]
        return float(np.mean(self.to_partners(other)[found[:, 0]] == found[:, 1])) if len(found) else 1.0


def _reorder_adjacency(graph: Graph, order: np.ndarray) -> sparse.csr_array:
    adjacency = graph.adjacency[order][:, order]
    adjacency.eliminate_zeros()
    adjacency.sort_indices()
    return adjacency
