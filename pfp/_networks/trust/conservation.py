"""How many edges an alignment of two networks keeps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pfp._networks.graphs.edges import DENSE, density, tempered
from pfp._networks.networks import Networks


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


@dataclass(frozen=True)
class Conservation:
    """Of the entries that do not join two given nodes; by weight in dense networks."""

    kept: float
    fewer: float  # in the network that has fewer
    more: float
    among_matched: float  # in the network that has more there

    @classmethod
    def of(cls, networks: Networks, pairs: np.ndarray) -> Conservation:
        A, B = networks.A, networks.B
        A, B = map(tempered if max(density(A), density(B)) > DENSE else pattern, (A, B))
        given = overlap(A, B, networks.known)
        kept, *matched = overlap(A, B, pairs) - given
        fewer, more = sorted(np.maximum([abs(A).sum(), abs(B).sum()] - given[1:], 1))
        return cls(float(kept), float(fewer), float(more), float(max(fewer, *matched)))

    @property
    def share(self) -> float:
        return round(self.kept / self.fewer, 9)  # sums of weights must not miss a perfect fit by rounding

    def margin_over(self, chance: float) -> float:
        """The share of the edges that chance loses which this keeps, less what two runs differ by anyway."""
        lost = max(1 - chance, 0.02)
        noise = math.sqrt(3 * lost * (1 - lost) / self.fewer)
        return (self.share - chance - noise) / min(lost, max(chance, 0.1))
