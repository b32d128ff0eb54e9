"""Escaping a local optimum: keep the regions that fit, and solve for the rest again.

In a long, thin network the answer firms up in several places at once. Some start right and others a step
off, and where they meet neither gives way. No swap mends that, since a whole region would have to move.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from pfp._networks.networks import Networks
from pfp._networks.trust.conservation import pattern
from pfp._solver import Solution

_HOPS = 6  # over which a pair's fit is averaged; one edge says little, and a slipped region has many faults
_KEPT = (0.3, 0.7)  # shares of the pairs, in the two steps of a round
_PATCH, _FIT_FOR_A_PATCH = 0.05, 0.8  # a share of the pairs, taken from this share that fits best
_EVEN = 0.03  # a spread of the fit below which there are no regions to tell apart
_WORTHWHILE = 0.002  # a round's gain, as a share of the objective
_MOST_ROUNDS, _PATIENCE = 8, 3  # rounds in all, and in a row without a gain
_CHEAP = 2e6  # pairs of nodes, past which the first round without a gain is the last


def regrown(networks: Networks, first: Solution, solve_around: Callable[[np.ndarray], Solution]) -> Solution:
    """The best answer met. `solve_around` completes an answer around the pairs that it is given."""

    def around(pairs: np.ndarray) -> Solution:
        return solve_around(np.vstack([networks.known, pairs[~networks.is_given(pairs)]]))

    best, idle, centres = first, 0, list[int]()
    for number in range(_MOST_ROUNDS):
        regions = _Regions(networks, best.pairs)
        if regions.are_settled or idle >= (_PATIENCE if math.prod(networks.shape) <= _CHEAP else 1):
            break
        # In a lattice, regions that each fit may contradict one another. So every other round trusts one.
        if number % 2:
            kept = best.pairs[regions.patch_far_from(centres)]
            centres.append(kept[0, 0])
        else:
            kept = best.pairs[regions.best(_KEPT[0])]
        rough = around(kept)
        fine = around(rough.pairs[_Regions(networks, rough.pairs).best(_KEPT[1])])
        before, best = best, max(best, rough, fine, key=lambda solution: solution.objective)
        idle = 0 if best.objective > (1 + _WORTHWHILE) * before.objective else idle + 1
    return best


class _Regions:
    """Around each pair, the share of the edges of either network that both have."""

    def __init__(self, networks: Networks, pairs: np.ndarray) -> None:
        self._rows = pairs[:, 0]
        whole = [pattern(abs(graph) + abs(graph.T)) for graph in (networks.A, networks.B)]
        a, b = (graph[nodes][:, nodes] for graph, nodes in zip(whole, pairs.T, strict=True))
        self._whole_a, self._conserved = whole[0], a.multiply(b)
        both = self._conserved.sum(axis=1)
        either = whole[0].sum(axis=1)[pairs[:, 0]] + whole[1].sum(axis=1)[pairs[:, 1]] - both
        near = a + b + sparse.eye_array(len(pairs))
        totals, neighbours = np.column_stack([both, either]), near.sum(axis=1)[:, None]
        for _ in range(_HOPS):
            totals = near @ totals / neighbours
        self._fit = totals[:, 0] / np.maximum(totals[:, 1], 1e-9)
        is_perfect = self._conserved.nnz >= (1 - _WORTHWHILE) * min(graph.nnz for graph in whole)
        self.are_settled = is_perfect or np.ptp(np.quantile(self._fit, [0.1, 0.9])) < _EVEN

    def best(self, share: float) -> np.ndarray:
        return np.argsort(-self._fit, kind="stable")[: math.ceil(share * len(self._fit))]

    def patch_far_from(self, centres: list[int]) -> np.ndarray:
        """Joined by conserved edges, from its centre outwards. An end cannot slide as a middle can."""
        good, size = self.best(_FIT_FOR_A_PATCH), math.ceil(_PATCH * len(self._rows))
        pieces = connected_components(self._conserved[good][:, good])[1]
        sizes = np.bincount(pieces)
        good = good[sizes[pieces] >= min(size, sizes.max())]
        hops = dijkstra(self._whole_a, indices=centres or self._rows[good[0]], unweighted=True, min_only=True)
        centre = int(hops[self._rows[good]].argmax())
        return good[breadth_first_order(self._conserved[good][:, good], centre)[0][:size]]
