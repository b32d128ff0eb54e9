"""Solving by appearance alone: the stage that shows what the graphs add."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from pfp._solver import Solution, Tuning, solve_candidates, solve_dense
from pfp._solver.shortlist import Candidates
from pfp._solver.task import NO_PAIRS

_ALONE = Tuning(lam=math.inf)


def solve_by_appearance(problem: np.ndarray | Candidates, known: np.ndarray = NO_PAIRS) -> Solution:
    """Solve the linear assignment on K, given as an (n, m) matrix or as a list of candidate pairs."""
    if isinstance(problem, np.ndarray):
        A, B = (sparse.csr_array((size, size)) for size in problem.shape)
        return solve_dense(A, B, problem, _ALONE, known=known, untie=False)
    A, B = (sparse.csr_array(graph.shape) for graph in (problem.A, problem.B))
    return solve_candidates(replace(problem, A=A, B=B), _ALONE)
