"""After adaptive softassign (arXiv 2309.13855): X ← Sinkhorn(exp(γ·ln n·∇f / max ∇f)), γ rising evenly."""

from collections.abc import Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.passes import mix
from pfp._solver.problem import Problem


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    beta = (given["sharpness"] + given["growth"] * t) * np.log(1 + max(problem.shape))
    return mix(X, problem.sinkhorn(problem.gradient(AXB), beta, int(given["sweeps"])), given["alpha"])


METHOD = Method(
    name="softassign",
    title="Softassign",
    summary="A softmax of the gradient whose sharpness is scaled to the size of the graph and rises evenly.",
    limits="Several times slower than FastPFP.",
    step=step,
    defaults={"alpha": 1.0, "sharpness": 5.0, "growth": 3.0, "max_iter": 60, "tol": 0.01, "sweeps": 30},
    may_oscillate=True,
    rounding="hungarian",
    firmness=0.5,
)
