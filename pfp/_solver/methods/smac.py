"""Spectral matching with affine constraints (Cour, Srinivasan and Shi): the leading eigenvector of P W P.

W is A ⊗ B + diag(λK), and is never built. P projects onto the X whose rows have one sum, and columns another.
A constant is taken off every entry of W, which favours no assignment but changes the eigenvector.
"""

import math
from collections.abc import Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.passes import inner
from pfp._solver.problem import Problem


def _estimate_shift(problem: Problem) -> float:
    """Estimate the constant that brings a flat X's eigenvalue down to the bulk's edge, in random graphs.

    Far above them the eigenvector is nearly flat and sees only degrees. Among them it follows chance.
    """
    ones = np.ones_like(problem.flat())
    mean = float(problem.structure(ones).mean(dtype=np.float64)) / ones.size
    if not problem.complete:
        return mean
    variances = (max(float((graph * graph).mean() - graph.mean() ** 2), 0) for graph in problem.graphs)
    return mean - 4 * math.sqrt(math.prod(variances) / ones.size)


def _project_onto_constraints(problem: Problem, X: np.ndarray) -> np.ndarray:
    """Even out the sums. A candidate list seldom allows that on both sides, so there only the columns."""
    if problem.complete:
        return X - X.mean(axis=0) - X.mean(axis=1, keepdims=True) + 2 * X.mean()
    sums, counts = (problem.sums(values, axis=0) for values in (X, np.ones_like(X)))
    common = (sums / counts**2).sum() / (1 / counts**2).sum()
    return X + (common - sums) / counts


def _multiply_affinity(problem: Problem, X: np.ndarray, AXB: np.ndarray) -> np.ndarray:
    AXB -= problem.compute_once(_estimate_shift) * X.sum()
    return AXB if problem.linear is None else AXB + problem.linear * X


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    """Take a Rayleigh-Ritz step on X and its residual. Power iteration would find negative eigenvalues."""
    if t == 0:
        X = _project_onto_constraints(problem, X)
        AXB = problem.structure(X)
    length = np.sqrt(inner(X, X))
    x = X / float(length)
    Wx = _multiply_affinity(problem, X, AXB) / float(length)
    value = inner(x, Wx)
    residual = _project_onto_constraints(problem, Wx - value * x)
    if (slope := float(np.sqrt(inner(residual, residual)))) > 1e-6 * np.sqrt(inner(Wx, Wx)):
        residual /= slope
        other = inner(residual, _multiply_affinity(problem, residual, problem.structure(residual)))
        angle = float(np.arctan2(2 * slope, value - other)) / 2
        x = _project_onto_constraints(problem, math.cos(angle) * x + math.sin(angle) * residual)
    return x / np.copysign(np.abs(x).max(), x.sum())


METHOD = Method(
    name="smac",
    title="SMAC",
    summary="Spectral matching, with the eigenvector held to equal row sums and equal column sums.",
    limits="Its X may be negative, and a few strong attributes can take over the eigenvector.",
    step=step,
    defaults={"max_iter": 100, "tol": 1e-3},
    rounding="hungarian",
    stated_complexity=("O(n⁴)", "O(n⁴)"),
)
