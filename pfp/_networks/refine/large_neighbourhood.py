"""Large-neighbourhood search (LNS): hold the regions that fit, and solve for the rest again.

In a long, thin network the alignment firms up in several places at once. Some start right and others a step
off, and where they meet neither gives way. No swap mends that, since a whole region would have to move.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from pfp._core.context import Context
from pfp._networks.matrices.edges import binarise
from pfp._networks.networks import Networks
from pfp._networks.refine.swaps import polish_run, sort_by_scores
from pfp._networks.strategies.dense import solve_seeded
from pfp._networks.strategies.solver_run import SolverRun, make_callback
from pfp._solver import Solution, Tuning

# Soft and slow, so that the alignment spreads from what is held before it firms up anywhere else.
_REPAIR_TUNING = Tuning(method="softassign", alpha=0.7, sharpness=3.0, growth=2.0, max_iter=30)
_HOPS = 6  # over which a pair's fit is averaged; one edge says little, and a slipped region has many faults
_COARSE_SHARE, _FINE_SHARE = 0.3, 0.7  # of the pairs, held in the two steps of a round
_PATCH_SHARE, _PATCH_POOL_SHARE = 0.05, 0.8  # a share of the pairs, taken from this share that fits best
_MIN_FIT_RANGE = 0.03  # below which there are no regions to tell apart
_MIN_GAIN = 0.002  # of a round, as a share of the objective
_MAX_ROUNDS, _PATIENCE = 8, 3  # rounds in all, and in a row without a gain
_MAX_CHEAP_PAIRS = 2e6  # pairs of nodes, past which the first round without a gain is the last


def search_large_neighbourhoods(
    networks: Networks, run: SolverRun, solution: Solution, tuning: Tuning, context: Context
) -> Solution:
    """Improve the polished `solution` of a dense run. Returns that very object if nothing better is found.

    Like the polish, with which it is switched on, it is the same whatever method made the run.
    """
    K = run.K
    if not tuning.polish or math.isinf(tuning.lam) or not isinstance(K, np.ndarray):
        return solution
    repair_tuning = replace(_REPAIR_TUNING, lam=tuning.lam)
    callback = make_callback(context, announce=False)

    def repair(held: np.ndarray) -> Solution:
        held = np.vstack([networks.seeds, held[~networks.is_seeded(held)]])
        repaired = solve_seeded(run.A, run.B, K, held, repair_tuning, callback)
        return polish_run(replace(run, solution=repaired), networks.seeds, tuning)

    best = _destroy_and_repair(networks, solution, repair)
    if best is solution:
        return solution
    # A pair that was held has no score of its own, so it keeps the method's, or half if that chose otherwise.
    scores = np.zeros(networks.shape[0])
    scores[solution.pairs[:, 0]] = solution.scores
    same = networks.to_partners(solution.pairs)[best.pairs[:, 0]] == best.pairs[:, 1]
    better = replace(solution, pairs=best.pairs, objective=best.objective)
    return sort_by_scores(better, np.where(same, scores[best.pairs[:, 0]], best.scores / 2))


def _destroy_and_repair(
    networks: Networks, first: Solution, repair: Callable[[np.ndarray], Solution]
) -> Solution:
    """Return the best solution met. `repair` completes an alignment around the pairs that it is given."""
    patience = _PATIENCE if math.prod(networks.shape) <= _MAX_CHEAP_PAIRS else 1
    best, idle, centres = first, 0, list[int]()
    for number in range(_MAX_ROUNDS):
        fit = _LocalFit(networks, best.pairs)
        if fit.is_settled or idle >= patience:
            break
        # In a lattice, regions that each fit may contradict one another. So every other round trusts one.
        if number % 2:
            held = best.pairs[fit.select_patch(centres)]
            centres.append(held[0, 0])
        else:
            held = best.pairs[fit.select_best(_COARSE_SHARE)]
        coarse = repair(held)
        fine = repair(coarse.pairs[_LocalFit(networks, coarse.pairs).select_best(_FINE_SHARE)])
        before = best
        best = max(best, coarse, fine, key=lambda solution: solution.objective)
        idle = 0 if best.objective > (1 + _MIN_GAIN) * before.objective else idle + 1
    return best


class _LocalFit:
    """Around each pair, the Jaccard index of the two networks' edges, smoothed by diffusion."""

    def __init__(self, networks: Networks, pairs: np.ndarray) -> None:
        self._rows = pairs[:, 0]
        whole = [binarise(abs(graph) + abs(graph.T)) for graph in (networks.A, networks.B)]
        a, b = (graph[nodes][:, nodes] for graph, nodes in zip(whole, pairs.T, strict=True))
        self._whole_a, self._conserved = whole[0], a.multiply(b)
        both = self._conserved.sum(axis=1)
        either = whole[0].sum(axis=1)[pairs[:, 0]] + whole[1].sum(axis=1)[pairs[:, 1]] - both
        near = a + b + sparse.eye_array(len(pairs))
        totals = np.column_stack([both, either])
        neighbours = near.sum(axis=1)[:, None]
        for _ in range(_HOPS):
            totals = near @ totals / neighbours
        self._fit = totals[:, 0] / np.maximum(totals[:, 1], 1e-9)
        is_perfect = self._conserved.nnz >= (1 - _MIN_GAIN) * min(graph.nnz for graph in whole)
        self.is_settled = is_perfect or np.ptp(np.quantile(self._fit, [0.1, 0.9])) < _MIN_FIT_RANGE

    def select_best(self, share: float) -> np.ndarray:
        """Return the indices of this share of the pairs, those that fit best."""
        return np.argsort(-self._fit, kind="stable")[: math.ceil(share * len(self._fit))]

    def select_patch(self, centres: list[int]) -> np.ndarray:
        """Return the indices of one well-fitting patch, as far as can be from the earlier `centres` in A.

        It is a breadth-first search along conserved edges. An end cannot slide as a middle can.
        """
        good = self.select_best(_PATCH_POOL_SHARE)
        size = math.ceil(_PATCH_SHARE * len(self._rows))
        pieces = connected_components(self._conserved[good][:, good])[1]
        sizes = np.bincount(pieces)
        good = good[sizes[pieces] >= min(size, sizes.max())]
        hops = dijkstra(self._whole_a, indices=centres or self._rows[good[0]], unweighted=True, min_only=True)
        centre = int(hops[self._rows[good]].argmax())
        return good[breadth_first_order(self._conserved[good][:, good], centre)[0][:size]]
