"""Two networks and what is known of them, in a shuffled order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from pfp._core.inputs import Graph, Memo
from pfp._matching.attributes.columns import Attributes
from pfp._matching.attributes.levels import Levels, levels_of
from pfp._matching.result import Nodes
from pfp._networks.given.known import Known
from pfp._solver.task import NO_PAIRS


@dataclass(frozen=True, eq=False)
class Networks:
    """Ties are broken by position, so the nodes are shuffled: a file's order must not pass for a match."""

    A: sparse.csr_array
    B: sparse.csr_array
    columns: Sequence[Levels]
    known: np.ndarray
    nodes: tuple[Nodes, Nodes]
    memo: Memo = field(default_factory=lambda: Memo(64))  # small things only: outcomes of trial runs

    @classmethod
    def of(
        cls, a: Graph, b: Graph, attributes: Attributes | None, known: Known | None, seed: int
    ) -> Networks:
        pairs = NO_PAIRS if known is None else known.pairs

        def shuffled() -> Networks:
            rng = np.random.default_rng([seed, 0x5EED])
            first, second = rng.permutation(len(a.labels)), rng.permutation(len(b.labels))
            columns = attributes.columns if attributes else ()
            moved = np.column_stack([np.argsort(first)[pairs[:, 0]], np.argsort(second)[pairs[:, 1]]])
            return cls(
                _reordered(a, first),
                _reordered(b, second),
                levels_of(replace(column, a=column.a[first], b=column.b[second]) for column in columns),
                moved[np.argsort(moved[:, 0])],
                (Nodes(first, np.empty((len(first), 0))), Nodes(second, np.empty((len(second), 0)))),
            )

        # By b's memo, which stands for b without keeping its edges alive.
        return a.memo.get((b.memo, attributes and attributes.fingerprint, pairs.tobytes(), seed), shuffled)

    @property
    def shape(self) -> tuple[int, int]:
        return self.A.shape[0], self.B.shape[0]

    @property
    def graphs(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        return self.A, self.B

    def knowing(self, known: np.ndarray) -> Networks:
        return Networks(self.A, self.B, self.columns, known, self.nodes)

    def is_given(self, pairs: np.ndarray) -> np.ndarray:
        return np.isin(pairs[:, 0], self.known[:, 0]) | np.isin(pairs[:, 1], self.known[:, 1])

    def partners(self, pairs: np.ndarray) -> np.ndarray:
        """For each node of A, its partner in these pairs, or -1."""
        partner = np.full(self.shape[0], -1)
        partner[pairs[:, 0]] = pairs[:, 1]
        return partner

    def shared(self, one: np.ndarray, other: np.ndarray) -> float:
        """The share of one answer's pairs, without the known ones, that the other has too."""
        found = one[~self.is_given(one)]
        return float(np.mean(self.partners(other)[found[:, 0]] == found[:, 1])) if len(found) else 1.0


def _reordered(graph: Graph, order: np.ndarray) -> sparse.csr_array:
    adjacency = graph.adjacency[order][:, order]
    adjacency.eliminate_zeros()
    adjacency.sort_indices()
    return adjacency
