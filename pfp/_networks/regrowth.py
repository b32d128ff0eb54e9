"""Escaping a local optimum: keep the regions that fit, and solve for the rest again.

In a long, thin network the answer firms up in several places at once. Some start right and others a step
off, and where they meet neither gives way. No swap mends that, since a whole region would have to move.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pfp._networks.networks import Networks
from pfp._networks.trust.conservation import pattern
from pfp._solver import Solution

_HOPS = 6  # over which a pair's fit is averaged; one edge says little, and a slipped region has many faults
_KEPT = (0.3, 0.6)  # shares of the pairs, in the two steps of a round
_EVEN = 0.03  # a spread of the fit below which there are no regions to tell apart
_WORTHWHILE = 1.002  # a round's gain in the objective
_MOST_ROUNDS, _PATIENCE = 8, 3  # rounds in all, and in a row without a gain
_CHEAP = 2e6  # pairs of nodes, past which the first round without a gain is the last


def regrown(networks: Networks, first: Solution, solve_around: Callable[[np.ndarray], Solution]) -> Solution:
    """The best answer met. `solve_around` completes an answer around the pairs that it is given."""
    best, tried, idle = first, np.zeros(networks.shape[0], bool), 0
    patience = _PATIENCE if math.prod(networks.shape) <= _CHEAP else 1
    for number in range(_MOST_ROUNDS):
        before = latest = best
        for share in _KEPT:
            if _Regions(networks, best.pairs).are_settled:
                return best
            regions = _Regions(networks, latest.pairs)
            kept = regions.best(share)
            # In a lattice, regions that each fit may contradict one another. So every other round trusts one.
            if number % 2 and latest is before:
                kept = regions.largest_among(kept, tried)
                tried[latest.pairs[kept, 0]] = True
            pairs = latest.pairs[kept]
            latest = solve_around(np.vstack([networks.known, pairs[~networks.is_given(pairs)]]))
            best = max(best, latest, key=lambda solution: solution.objective)
        idle = 0 if best.objective > _WORTHWHILE * before.objective else idle + 1
        if idle >= patience:
            break
    return best


class _Regions:
    """Around each pair, the share of the edges of either network that both have."""

    def __init__(self, networks: Networks, pairs: np.ndarray) -> None:
        self._rows = pairs[:, 0]
        whole = [pattern(abs(graph) + abs(graph.T)) for graph in (networks.A, networks.B)]
        a, b = (graph[nodes][:, nodes] for graph, nodes in zip(whole, pairs.T, strict=True))
        self._conserved = a.multiply(b)
        both = self._conserved.sum(axis=1)
        either = whole[0].sum(axis=1)[pairs[:, 0]] + whole[1].sum(axis=1)[pairs[:, 1]] - both
        near = a + b + sparse.eye_array(len(pairs))
        totals, neighbours = np.column_stack([both, either]), near.sum(axis=1)[:, None]
        for _ in range(_HOPS):
            totals = near @ totals / neighbours
        self._fit = totals[:, 0] / np.maximum(totals[:, 1], 1e-9)
        is_perfect = self._conserved.nnz == min(graph.nnz for graph in whole)
        self.are_settled = is_perfect or np.ptp(np.quantile(self._fit, [0.1, 0.9])) < _EVEN

    def best(self, share: float) -> np.ndarray:
        return np.argsort(-self._fit, kind="stable")[: math.ceil(share * len(self._fit))]

    def largest_among(self, chosen: np.ndarray, tried: np.ndarray) -> np.ndarray:
        """The piece, joined by conserved edges, with the most nodes of A that were not yet `tried`."""
        pieces = connected_components(self._conserved[chosen][:, chosen])[1]
        return chosen[pieces == np.bincount(pieces, ~tried[self._rows[chosen]]).argmax()]
