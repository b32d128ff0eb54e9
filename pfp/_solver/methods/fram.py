"""FRAM (arXiv 2508.00887): FastPFP's projection, run nearly to the end, of (θ/2)·∇f / max ∇f."""

from collections.abc import Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.passes import mix, stretch
from pfp._solver.problem import Problem


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    G = stretch(problem.gradient(AXB), given["sharpness"] / 2)
    return mix(X, problem.project(G, int(given["sweeps"]), excess=0.1), given["alpha"])


METHOD = Method(
    name="fram",
    title="FRAM",
    summary="FastPFP with the gradient brought to a fixed scale before it is projected.",
    limits="The best sharpness depends on the kind of graph.",
    step=step,
    defaults={"alpha": 0.95, "sharpness": 10.0, "max_iter": 50, "tol": 0.01, "sweeps": 200},
    may_oscillate=True,
    rounding="hungarian",
)
