"""Projected gradient: X ← P(X + s·∇f), with the gradient stretched so that the step s has no units."""

from collections.abc import Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.passes import stretch
from pfp._solver.problem import Problem


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    G = stretch(problem.gradient(AXB), given["sharpness"])
    G += X
    return problem.project(G, int(given["sweeps"]), excess=0.01)


METHOD = Method(
    name="pg",
    title="Projected gradient",
    summary="Takes a gradient step, then projects back onto the doubly stochastic matrices.",
    limits="Remembers its early mistakes, so it settles in poorer optima than FastPFP.",
    step=step,
    defaults={"sharpness": 5.0, "max_iter": 60, "tol": 0.01, "sweeps": 100},
    stated_complexity=("O(n³) an iteration", "O(n²)"),
)
