"""Edge conservation (edge correctness): how many edges an alignment maps onto edges."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pfp._networks.matrices.edges import MIN_DENSE_DENSITY, binarise, compress_weights, measure_density
from pfp._networks.networks import Networks


def _sum_overlap(A: sparse.csr_array, B: sparse.csr_array, pairs: np.ndarray) -> np.ndarray:
    """Sum, among the matched nodes, the weight that both networks have, that of A, and that of B."""
    first, second = (G[nodes][:, nodes] for G, nodes in zip((A, B), pairs.T, strict=True))
    own, other = abs(first).sum(), abs(second).sum()
    return np.array([(own + other - abs(first - second).sum()) / 2, own, other])


def measure_edge_conservation(A: sparse.csr_array, B: sparse.csr_array, pairs: np.ndarray) -> float:
    """Give the share of the edges of the network with fewer of them that land on an edge of the other."""
    return float(_sum_overlap(binarise(A), binarise(B), pairs)[0] / min(A.count_nonzero(), B.count_nonzero()))


@dataclass(frozen=True)
class Conservation:
    """Counts of the entries that do not join two seeds. In dense networks they are sums of weights."""

    conserved: float
    fewer: float  # in the network that has fewer
    more: float
    among_matched: float  # in the network that has more there

    @classmethod
    def from_pairs(cls, networks: Networks, pairs: np.ndarray) -> Conservation:
        """Count for the alignment with these (k, 2) pairs."""
        is_dense = max(map(measure_density, networks.graphs)) > MIN_DENSE_DENSITY
        A, B = map(compress_weights if is_dense else binarise, networks.graphs)
        given = _sum_overlap(A, B, networks.seeds)
        conserved, *matched = _sum_overlap(A, B, pairs) - given
        fewer, more = sorted(np.maximum([abs(A).sum(), abs(B).sum()] - given[1:], 1))
        return cls(float(conserved), float(fewer), float(more), float(max(fewer, *matched)))

    @property
    def share(self) -> float:
        """The edge conservation."""
        # Sums of weights must not miss a perfect fit by rounding.
        return round(self.conserved / self.fewer, 9)

    def measure_margin(self, null_share: float) -> float:
        """Measure the lead over the null model's edge conservation, less what two runs differ by anyway.

        The unit is the share that the null model loses, or the share that it conserves if that is smaller.
        """
        lost = max(1 - null_share, 0.02)
        noise = math.sqrt(3 * lost * (1 - lost) / self.fewer)
        return (self.share - null_share - noise) / min(lost, max(null_share, 0.1))
