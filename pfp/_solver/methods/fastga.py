"""Graduated assignment (Gold and Rangarajan) through the product AXB: X ← Sinkhorn(exp(β∇f)), β rising."""

from collections.abc import Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.problem import Problem


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    exponent = min(t * np.log1p(given["growth"]), np.log(1e4))  # float32 resolves nothing sharper
    beta = given["sharpness"] * np.exp(exponent)
    return problem.sinkhorn(problem.gradient(AXB), beta, int(given["sweeps"]))


METHOD = Method(
    name="fastga",
    title="FastGA",
    summary="Graduated assignment: a softmax of the gradient that is sharpened by a fixed factor each step.",
    limits="Needs many iterations, because it must cool slowly.",
    step=step,
    defaults={"sharpness": 10.0, "growth": 0.15, "max_iter": 80, "tol": 0.01, "sweeps": 30},
    may_oscillate=True,
    firmness=0.5,
    stated_complexity=("O(n³) an iteration", "O(n²)"),
)
