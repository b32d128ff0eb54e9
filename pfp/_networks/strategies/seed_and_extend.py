"""The seed-and-extend strategy: percolate a candidate list out from the seeds, then solve on that list.

Time and memory grow with the edges, so it takes networks that are far too large for a dense X.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from pfp._core.context import Context
from pfp._networks.config import AutoConfig
from pfp._networks.matrices.edges import count_degrees
from pfp._networks.networks import Networks
from pfp._networks.strategies.percolation import Percolation
from pfp._networks.strategies.solver_run import SolverRun, make_callback
from pfp._solver import Tuning, solve_candidates
from pfp._solver.hubs import HubProblem
from pfp._solver.shortlist import Candidates
from pfp._solver.task import NO_PAIRS

_MIN_MARGINAL = 0.02  # of a candidate that goes to the solver
_SEED_AFFINITY = 100.0  # K of a seed on the list, where nothing competes with it
_ENTRIES_AT_ONCE = 4_000_000


def seed_and_extend(
    networks: Networks,
    config: AutoConfig,
    tuning: Tuning,
    context: Context,
    announce: bool,
    forbidden: np.ndarray,
) -> SolverRun:
    """List candidates by percolation, and solve on them. The arguments are those of `solve_once`."""
    percolation = Percolation(networks, config.fit_affinity(networks), tuning.lam, context, forbidden)
    candidates = _list_candidates(networks, percolation, context, announce)
    solution = solve_candidates(candidates, tuning, make_callback(context, announce), problem_type=HubProblem)
    found = ~networks.is_seeded(solution.pairs)  # a weak method may have passed over a seed
    pairs = np.vstack([networks.seeds, solution.pairs[found]])
    scores = np.append(np.ones(len(networks.seeds)), solution.scores[found])
    solution = replace(solution, pairs=pairs, scores=scores)
    return SolverRun("seed_and_extend", solution, candidates.A, candidates.B, candidates)


def _list_candidates(
    networks: Networks, percolation: Percolation, context: Context, announce: bool
) -> Candidates:
    """Restrict the problem to the seeds and the pairs that percolation finds likely."""
    pairs = NO_PAIRS
    if math.isfinite(percolation.lam):
        pairs = percolation.run(announce).keep_above(_MIN_MARGINAL).pairs
    if not len(pairs):
        pairs = _list_without_edges(networks, percolation.attribute_knn)
    pairs = np.vstack([networks.seeds, pairs])
    K = percolation.affinity.evaluate(*pairs.T)
    K[: len(networks.seeds)] = _SEED_AFFINITY
    A, B = percolation.A, percolation.B
    return Candidates(A, B, pairs, _restrict_kronecker(A, B, pairs, context), K)


def _list_without_edges(networks: Networks, attribute_knn: np.ndarray) -> np.ndarray:
    """Pair each node with its nearest neighbours by attributes, and with the node of equal rank by degree."""
    by_degree = []
    for graph, seeded in zip(networks.graphs, networks.seeds.T, strict=True):
        order = np.argsort(-count_degrees(graph), kind="stable")
        by_degree.append(order[~np.isin(order, seeded)][: min(networks.shape) - len(seeded)])
    rows = np.repeat(np.arange(len(attribute_knn)), attribute_knn.shape[1])
    pairs = np.vstack([np.column_stack(by_degree), np.column_stack([rows, attribute_knn.ravel()])])
    return np.unique(pairs[~networks.is_seeded(pairs)], axis=0)


def _restrict_kronecker(
    A: sparse.csr_array, B: sparse.csr_array, pairs: np.ndarray, context: Context
) -> sparse.csr_array:
    """Compute A ⊗ B on (c, 2) pairs: for each two, the product of their edge in A and their edge in B.

    The (c, c) result is symmetric and clipped at 0.
    """
    left, right = A[:, pairs[:, 0]], B[:, pairs[:, 1]]
    work = np.cumsum(np.diff(left.indptr)[pairs[:, 0]] + np.diff(right.indptr)[pairs[:, 1]], dtype=np.int64)
    blocks = []
    for block in np.split(pairs, np.flatnonzero(np.diff(work // _ENTRIES_AT_ONCE)) + 1):
        context.check_cancelled()
        blocks.append(left[block[:, 0]].multiply(right[block[:, 1]]).maximum(0))
    support = sparse.vstack(blocks, format="csr")
    return sparse.csr_array((support + support.T) / 2)
