"""The dense strategy: seeded graph matching, in which any node may go with any other. O(nm) memory."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pfp._core.context import Context
from pfp._networks.config import AutoConfig
from pfp._networks.matrices.edges import build_dense_weights, to_fastest_form
from pfp._networks.networks import Networks
from pfp._networks.strategies.solver_run import SolverRun, make_callback
from pfp._solver import Callback, Solution, Tuning, solve_dense


def align_dense(
    networks: Networks,
    config: AutoConfig,
    tuning: Tuning,
    context: Context,
    announce: bool,
    forbidden: np.ndarray,
    start: np.ndarray | None,
) -> SolverRun:
    """Build A, B and the whole of K, and solve. The arguments are those of `solve_once`."""
    A, B = build_dense_weights(networks.A, networks.B, config.predicts_edges)
    K = config.fit_affinity(networks).to_dense(context)
    # A forbidden pair is charged the most that its edges could earn, by the Cauchy-Schwarz inequality.
    rows, partners = forbidden.T
    K[rows, partners] = -np.sqrt(A.power(2).sum(axis=1)[rows] * B.power(2).sum(axis=1)[partners])
    solution = solve_seeded(A, B, K, networks.seeds, tuning, make_callback(context, announce), start)
    return SolverRun("dense", solution, A, B, K)


def solve_seeded(
    A: sparse.csr_array,
    B: sparse.csr_array,
    K: np.ndarray | None,
    seeds: np.ndarray,
    tuning: Tuning,
    callback: Callback,
    start: np.ndarray | None = None,
) -> Solution:
    """Solve for a dense X that holds the (k, 2) `seeds` fixed, from the pairs `start` or else a flat X."""
    X = None
    if start is not None:
        X = np.zeros((A.shape[0], B.shape[0]), np.float32)
        X[*start.T] = 1
    graphs = to_fastest_form(A), to_fastest_form(B)
    return solve_dense(*graphs, K, tuning, callback, known=seeds, start=X, untie=False)
