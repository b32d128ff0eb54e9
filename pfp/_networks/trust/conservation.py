"""How many edges an alignment of two networks keeps."""

from __future__ import annotations

import numpy as np
from scipy import sparse


def overlap(A: sparse.csr_array, B: sparse.csr_array, pairs: np.ndarray) -> np.ndarray:
    """Among the matched nodes: the weight that both networks have, that of A, and that of B."""
    first, second = (G[nodes][:, nodes] for G, nodes in zip((A, B), pairs.T, strict=True))
    own, other = abs(first).sum(), abs(second).sum()
    return np.array([(own + other - abs(first - second).sum()) / 2, own, other])


def pattern(A: sparse.csr_array) -> sparse.csr_array:
    return (A != 0).astype(np.float64)


def edges_conserved(A: sparse.csr_array, B: sparse.csr_array, pairs: np.ndarray) -> float:
    """The share of the edges of the network with fewer of them that land on an edge of the other."""
    return float(overlap(pattern(A), pattern(B), pairs)[0] / min(A.count_nonzero(), B.count_nonzero()))
