"""FAQ (Vogelstein et al.): Frank-Wolfe steps towards the assignment that is best for the gradient."""

from collections.abc import Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.passes import inner, mix
from pfp._solver.problem import Problem


def search_line(slope: float, curvature: float) -> float:
    """Find the best step from 0 to 1 by exact line search: along a segment the objective is a parabola."""
    if slope <= 0 and slope + curvature / 2 <= 0:
        return 0.0
    return 1.0 if curvature >= 0 else min(1.0, slope / -curvature)


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    G = problem.gradient(AXB.copy())
    corner = problem.indicator(problem.hungarian(G))
    support = problem.structure(corner)
    problem.propose(corner, support)
    direction = corner - X
    return mix(X, corner, search_line(inner(direction, G), inner(direction, support - AXB)))


METHOD = Method(
    name="faq",
    title="FAQ",
    summary="Frank-Wolfe: solves an assignment problem at each step and moves towards it as far as helps.",
    limits="Each step needs an exact assignment, and it often fails once nodes are missing.",
    step=step,
    defaults={"max_iter": 30, "tol": 0.01},
    rounding="hungarian",
)
