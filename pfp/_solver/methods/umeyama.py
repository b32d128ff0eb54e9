"""Umeyama's method: match the rows of the two graphs' eigenvectors, X = |U||V|ᵀ (+ λK)."""

from collections.abc import Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.problem import Problem


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    return problem.gradient(problem.spectral_similarity())


METHOD = Method(
    name="umeyama",
    title="Umeyama",
    summary="Compares the eigenvectors of the two graphs, in one step.",
    limits="Needs graphs of equal size that are very nearly the same.",
    step=step,
    defaults={},
    rounding="hungarian",
    equal_sizes=True,
    stated_complexity=("O(n³)", "O(n²)"),
)
