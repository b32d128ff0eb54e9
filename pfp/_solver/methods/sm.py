"""Spectral matching (Leordeanu and Hebert): power iteration on A ⊗ B + diag(λK), which is never built."""

from collections.abc import Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.passes import divide_by_maximum, mix
from pfp._solver.problem import Problem


def walk(problem: Problem, X: np.ndarray, AXB: np.ndarray) -> np.ndarray:
    """Multiply X by the affinity matrix. Constants that favour no assignment keep it non-negative."""
    if problem.floor:
        AXB += np.float32(problem.floor) * X.sum()
    if problem.linear is not None:
        AXB += (problem.linear - min(problem.linear.min(), 0)) * X
    return AXB if AXB.any() else X.copy()


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    # Keeping a little of X leaves the eigenvector as it is, and stops bipartite graphs from oscillating.
    return divide_by_maximum(mix(X, divide_by_maximum(walk(problem, X, AXB)), 0.9))


METHOD = Method(
    name="sm",
    title="Spectral matching",
    summary="Takes the leading eigenvector of the affinities between pairs.",
    limits="Ignores the one-to-one rule until rounding; with no attributes it ranks nodes by centrality.",
    step=step,
    defaults={"max_iter": 100, "tol": 1e-4},
    rounding="hungarian",
    stated_complexity=("O(n⁴)", "O(n⁴)"),
)
