"""Algorithm 1 of Lu, Huang and Liu: X ← (1 − α)X + α·P(AXB + λK), then X ← X / max X."""

from collections.abc import Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.passes import divide_by_maximum, mix
from pfp._solver.problem import Problem


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    Y = problem.project(problem.gradient(AXB), int(given["sweeps"]))  # lines 3 to 7
    return divide_by_maximum(mix(X, Y, given["alpha"]))  # lines 8 and 9


METHOD = Method(
    name="fastpfp",
    title="FastPFP",
    summary="Projects the gradient onto the doubly stochastic matrices and steps towards it.",
    limits="Finds a local optimum, and cannot tell a shape from its mirror image.",
    step=step,
    defaults={"alpha": 0.5, "max_iter": 30, "tol": 0.01, "sweeps": 30},
    may_oscillate=True,
    starts_small=True,
    stated_complexity=("O(n³) an iteration", "O(n²)"),
)
