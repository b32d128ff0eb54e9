"""Projections onto convex sets, after van Wyk and van Wyk: X ← P_columns(P_rows(X + s·∇f)).

Each P is the exact projection of every row, or column, onto the simplex. One of each follows a step, with no
annealing, so X meets both constraints only as it settles.
"""

from collections.abc import Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.passes import stretch
from pfp._solver.problem import Problem

_STEP = 0.5  # the range that the gradient is stretched to


def _project_onto_simplices(problem: Problem, X: np.ndarray, axis: int, exactly: bool) -> np.ndarray:
    """Compute max(X − τ, 0), summing to 1 or to at most 1. τ rises until no entry drops out (Michelot)."""
    active = np.ones(X.shape, bool)
    while True:
        threshold = (problem.sums(X * active, axis) - 1) / np.maximum(problem.sums(active, axis), 1)
        if not exactly:
            threshold = np.maximum(threshold, 0)
        remaining = active & (threshold < X)
        if np.array_equal(remaining, active):
            return np.where(active, X - threshold, 0).astype(np.float32)
        active = remaining


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    n, m = problem.shape
    G = problem.gradient(AXB)
    if problem.complete:  # where every node of a side is matched, its mean gradient favours no assignment
        G -= G.mean(axis=0)
        G -= G.mean(axis=1, keepdims=True) if n == m else 0
    Y = X + stretch(G, _STEP)
    Y = _project_onto_simplices(problem, Y, axis=1, exactly=problem.complete and n == m)
    return _project_onto_simplices(problem, Y, axis=0, exactly=problem.complete)


METHOD = Method(
    name="pocs",
    title="POCS",
    summary="Takes a gradient step, then projects the rows onto their constraint, and the columns.",
    limits="Nothing is annealed, so an early mistake stays.",
    step=step,
    defaults={"max_iter": 100, "tol": 0.01},
    rounding="hungarian",
    stated_complexity=("O(n⁴) an iteration", "O(n⁴)"),
)
