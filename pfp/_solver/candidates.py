"""The problem in which each node has a short list of possible partners, and may stay unmatched."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from pfp._core.jit import kernel
from pfp._solver.matrices import compute_spectral_embedding
from pfp._solver.passes import stretch
from pfp._solver.problem import Pairs, Problem
from pfp._solver.shortlist import Candidates

_MAX_LOGIT = 300.0  # exp() of it, squared, still fits float64
# Competing pairs raise the dual potentials by about 1 a sweep. With a larger λK the projection ends far from
# its constraints, so the whole objective is scaled down instead, which leaves its optimum where it is.
_MAX_LINEAR = 3.0


# The app's first match waits for these two to compile, and allocating inside them would treble that.


@kernel
def _update_potentials(
    G: np.ndarray,
    own: np.ndarray,
    potentials: np.ndarray,
    other: np.ndarray,
    others: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Take a Newton step on each row's (or column's) dual potential, towards a sum of at most 1.

    `sums` is scratch space, which arrives and leaves as zeros.
    """
    for k in range(G.size):
        value = G[k] - potentials[own[k]] - others[other[k]]
        sums[own[k], 0] += value if value > 0 else 0.0
        sums[own[k], 1] += 1.0 if value > 0 else 0.0
    for i in range(potentials.size):
        potential = potentials[i] + (sums[i, 0] - 1) / sums[i, 1] if sums[i, 1] > 0 else 0.0
        potentials[i] = potential if potential > 0 else 0.0
        sums[i, 0] = sums[i, 1] = 0.0


@kernel
def _take_in_order(rows: np.ndarray, columns: np.ndarray, used: np.ndarray, taken: np.ndarray) -> None:
    """Mark in `taken` each pair, in order, whose row and column are both still free."""
    for k in range(rows.size):
        if not (used[0, rows[k]] or used[1, columns[k]]):
            taken[k] = used[0, rows[k]] = used[1, columns[k]] = True


class CandidateProblem(Problem):
    """X is a (c,) vector over the candidate pairs, and AXB is one sparse product with their support."""

    complete = False

    def __init__(self, candidates: Candidates, lam: float) -> None:
        self.shape = candidates.A.shape[0], candidates.B.shape[0]
        self.unit = max(1.0, lam * min(1.0, float(candidates.K.max()) / _MAX_LINEAR), lam / 1e4)
        self.linear = (lam / self.unit * candidates.K).astype(np.float32)
        self.graphs = candidates.A, candidates.B
        self._support = (candidates.support / self.unit).astype(np.float32)
        self._rows, self._columns = np.ascontiguousarray(candidates.pairs.T, dtype=np.int64)
        self._keys = self._rows * self.shape[1] + self._columns
        self._by_key = np.argsort(self._keys)

    def flat(self) -> np.ndarray:
        return np.full(len(self._rows), min(1, min(self.shape) / len(self._rows)), np.float32)

    def progress(self, X: np.ndarray, AXB: np.ndarray) -> float:
        """Evaluate X rounded. Nodes may stay unmatched, so no total makes two soft X comparable."""
        return self.evaluate_pairs(self.greedy(X))

    def structure(self, X: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        return self._support @ X

    def project(self, G: np.ndarray, sweeps: int, excess: float = 0.0) -> np.ndarray:
        """Project by dual coordinate ascent. Rows and columns sum to at most 1, and may fall short."""
        row_potentials, column_potentials = np.zeros(self.shape[0]), np.zeros(self.shape[1])
        sums = np.zeros((max(self.shape), 2))
        for _ in range(sweeps):
            previous = column_potentials.copy()
            _update_potentials(G, self._rows, row_potentials, self._columns, column_potentials, sums)
            _update_potentials(G, self._columns, column_potentials, self._rows, row_potentials, sums)
            if np.abs(column_potentials - previous).max() < 1e-3 and previous.any():
                break
        G[:] = np.maximum(G - row_potentials[self._rows] - column_potentials[self._columns], 0)
        return G

    def sinkhorn(self, G: np.ndarray, sharpness: float, sweeps: int) -> np.ndarray:
        """Run Sinkhorn's algorithm with a dustbin: staying unmatched has the logit 0."""
        weights = np.exp(stretch(G, min(sharpness, _MAX_LOGIT)), dtype=np.float64)
        columns = np.ones(self.shape[1])
        for _ in range(sweeps):
            rows = 1 / (1 + np.bincount(self._rows, weights * columns[self._columns], self.shape[0]))
            columns = 1 / (1 + np.bincount(self._columns, weights * rows[self._rows], self.shape[1]))
        return (weights * rows[self._rows] * columns[self._columns]).astype(np.float32)

    def hungarian(self, G: np.ndarray) -> Pairs:
        n, m = self.shape
        # Each row gets a private column that means "unmatched". Whole-number costs keep SciPy from cycling.
        costs = 2**20 + 1 - np.rint(G.astype(np.float64) * (2**20 / (np.abs(G).max() or 1.0)))
        rows, columns = np.append(self._rows, np.arange(n)), np.append(self._columns, m + np.arange(n))
        graph = sparse.csr_array((np.append(costs, np.full(n, 2**20 + 2)), (rows, columns)), shape=(n, m + n))
        pairs = np.column_stack(min_weight_full_bipartite_matching(graph)).astype(np.int64)
        return pairs[pairs[:, 1] < m]

    def greedy(self, X: np.ndarray) -> Pairs:
        order = np.flatnonzero(X > 0)
        # Positive floats are in the order of their bits, and sorting whole numbers is several times as fast.
        bits = X[order].astype(np.float32).view(np.int32).astype(np.int64)
        order = np.sort(order - (bits << 32)) & 0xFFFFFFFF
        used = np.zeros((2, max(self.shape)), bool)
        in_order = np.zeros(len(order), bool)
        _take_in_order(self._rows[order], self._columns[order], used, in_order)
        taken = np.sort(order[in_order])
        return np.column_stack([self._rows[taken], self._columns[taken]])

    def locate(self, pairs: Pairs) -> tuple[np.ndarray, ...]:
        keys = pairs[:, 0] * self.shape[1] + pairs[:, 1]
        return (self._by_key[np.searchsorted(self._keys, keys, sorter=self._by_key)],)

    def spectral_similarity(self) -> np.ndarray:
        U, V = (compute_spectral_embedding(graph, min(self.shape)) for graph in self.graphs)
        return (U @ V.T)[self._rows, self._columns]

    def sums(self, X: np.ndarray, axis: int) -> np.ndarray:
        nodes = self._rows if axis else self._columns
        return np.bincount(nodes, X).astype(np.float32)[nodes]

    def places(self) -> np.ndarray:
        return self._keys
