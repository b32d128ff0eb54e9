"""Random graphs with a planted matching, for the app, the tests and the benchmarks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

# Each case: edges flipped per node, and the share of nodes deleted.
PAPER_CASES = {
    "Isomorphic": (0.0, 0.0),
    "n edges flipped": (1.0, 0.0),
    "10% of nodes deleted": (0.0, 0.1),
    "Both": (1.0, 0.1),
}


@dataclass(frozen=True, eq=False)
class Planted:
    """Two graphs with a planted matching: node j of B is node `origin[j]` of A."""

    A: np.ndarray
    B: np.ndarray
    origin: np.ndarray

    def accuracy(self, pairs: np.ndarray) -> float:
        """Compute the share of B's nodes that these (k, 2) pairs match rightly."""
        return float(np.count_nonzero(self.origin[pairs[:, 1]] == pairs[:, 0]) / len(self.origin))

    @property
    def true_pairs(self) -> np.ndarray:
        return np.column_stack([self.origin, np.arange(len(self.origin))])


def generate_planted(
    n: int, flipped: float = 0, deleted: float = 0, seed: int = 0, density: float = 0.5
) -> Planted:
    """Generate an Erdős-Rényi graph and a shuffled copy.

    The copy has `flipped` × n edges flipped, and the share `deleted` of its nodes removed.
    """
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.random((n, n), np.float32) < density, 1)
    changed = upper.copy()
    possible = n * (n - 1) // 2
    flips = rng.choice(possible, min(round(flipped * n), possible), replace=False)
    later = ((1 + np.sqrt(1 + 8 * flips)) // 2).astype(int)  # the k-th entry above the diagonal, by columns
    changed[flips - later * (later - 1) // 2, later] ^= True
    origin = rng.permutation(n)[: n - round(deleted * n)]
    B = (changed | changed.T)[np.ix_(origin, origin)]
    return Planted((upper | upper.T).astype(np.float64), B.astype(np.float64), origin)


def generate_power_law(
    n: int, edges: int, lost: float = 0.05, seed: int = 0, skew: float = 0.5
) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray]:
    """Generate two copies of a sparse network, and their true (n, 2) pairs in random order.

    Each copy lacks the share `lost` of the edges.

    The degree of the k-th hub falls as k to the power of -`skew` (Chung and Lu's model).
    """
    rng = np.random.default_rng(seed)
    pull = np.arange(1, n + 1) ** -skew
    ends = np.sort(rng.choice(n, (2 * edges, 2), p=pull / pull.sum()))
    ends = ends[np.sort(np.unique(ends @ np.array([n, 1]), return_index=True)[1])]
    ends = ends[ends[:, 0] != ends[:, 1]][:edges]

    def sample_copy(names: np.ndarray) -> sparse.csr_array:
        kept = names[ends[rng.random(len(ends)) >= lost]].astype(np.int32)
        half = sparse.csr_array((np.ones(len(kept)), tuple(kept.T)), shape=(n, n))
        return half + half.T

    truth = np.column_stack([rng.permutation(n), rng.permutation(n)])
    return sample_copy(truth[:, 0]), sample_copy(truth[:, 1]), rng.permutation(truth)
