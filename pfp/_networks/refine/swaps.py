"""The polish: local search by swapping two nodes' partners (tabu search, or 2-opt on larger networks)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pfp._networks.matrices.edges import to_fastest_form
from pfp._networks.strategies.solver_run import SolverRun
from pfp._solver import Solution, Tuning
from pfp._solver.matrices import measure_edge_agreement
from pfp._solver.polish import polish


def polish_run(run: SolverRun, seeds: np.ndarray, tuning: Tuning) -> Solution:
    """Polish a dense run's solution, if the settings ask for it. The seeds stay; a moved pair scores 0."""
    solution = run.solution
    if not tuning.polish or math.isinf(tuning.lam) or not (run.K is None or isinstance(run.K, np.ndarray)):
        return solution
    A = to_fastest_form(run.A)
    B = to_fastest_form(run.B)
    pairs = solution.pairs.copy()
    linear = run.K if run.K is None or tuning.lam == 1 else run.K * np.float64(tuning.lam)
    if A.shape[0] >= B.shape[0]:
        pairs[:, 0] = polish(A, B, linear, pairs, seeds[:, 0], 1)[pairs[:, 1]]
    else:
        transposed = None if linear is None else linear.T
        pairs[:, 1] = polish(B, A, transposed, pairs[:, ::-1], seeds[:, 1], 1)[pairs[:, 0]]
    scores = np.where((pairs == solution.pairs).all(axis=1), solution.scores, 0.0)
    objective = measure_edge_agreement(A, B, pairs)[0] + (
        0 if linear is None else linear[*pairs.T].sum(dtype=float)
    )
    return sort_by_scores(replace(solution, pairs=pairs, objective=float(objective)), scores)


def sort_by_scores(solution: Solution, scores: np.ndarray) -> Solution:
    """Give the pairs these scores, and put the highest first."""
    order = np.argsort(-scores, kind="stable")
    return replace(solution, pairs=solution.pairs[order], scores=scores[order])
