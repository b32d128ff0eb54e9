"""Reweighted random walks (Cho, Lee and Lee): a walk between pairs, mixed with one-to-one jumps."""

from collections.abc import Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.methods.sm import walk
from pfp._solver.passes import mix
from pfp._solver.problem import Problem


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    walked = walk(problem, X, AXB)
    jump = problem.sinkhorn(walked.copy(), given["sharpness"], int(given["sweeps"]))
    walked *= jump.sum() / walked.sum()
    return mix(walked, jump, given["alpha"])


METHOD = Method(
    name="rrwm",
    title="RRWM",
    summary="A random walk between candidate pairs that keeps jumping towards one-to-one assignments.",
    limits="Slow to separate nodes of large, dense graphs.",
    step=step,
    defaults={"alpha": 0.8, "sharpness": 100.0, "max_iter": 60, "tol": 1e-3, "sweeps": 30},
    may_oscillate=True,
    stated_complexity=("O(n⁴) an iteration", "O(n⁴)"),
)
