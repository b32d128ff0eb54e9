"""Algorithm 1 on a small problem, line by line, with every intermediate matrix kept.

The solver fuses these lines, rescales the weights and works in float32, whose rounding errors break the ties
of a symmetric graph. Here the numbers must be those of the blackboard, so the lines are run as written.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pfp._solver import METHODS, Iteration
from pfp._studies.lessons.toy import Toy

_DEFAULTS = METHODS["fastpfp"].defaults
SWEEPS, TOLERANCE = int(_DEFAULTS["sweeps"]), _DEFAULTS["tol"]
_MAX_LAMBDA = 1e9  # a larger one counts as ∞, where the gradient is K alone
_MAX_TIE_GAP = 1e-6  # entries of X that are closer than this differ only by rounding errors


@dataclass(frozen=True, eq=False)
class Step:
    """One iteration's (n, m) matrices, in the order that they are computed."""

    G: np.ndarray  # the gradient
    padded: np.ndarray  # G in a square, beside the slack that the last projection left
    Y: np.ndarray  # its projection
    mixed: np.ndarray  # (1 − α) X + α Y
    X: np.ndarray  # divided by its maximum


@dataclass(frozen=True, eq=False)
class Pick:
    """A pair that greedy rounding takes."""

    pair: tuple[int, int]
    tied: list[tuple[int, int]]  # all the free entries that are as large, with `pair` first


@dataclass(frozen=True, eq=False)
class Trace:
    """A whole run."""

    problem: Toy
    alpha: float
    lam: float
    start: np.ndarray
    steps: list[Step]
    history: list[Iteration]
    picks: list[Pick]

    @property
    def pairs(self) -> np.ndarray:
        return np.array([pick.pair for pick in self.picks])

    @property
    def converged(self) -> bool:
        return self.history[-1].delta < TOLERANCE


def record_run(problem: Toy, alpha: float = 0.5, lam: float = 0.0) -> Trace:
    """Run Algorithm 1 from a flat X. The slack is columns of Y, or rows if B is the larger graph."""
    A, B, K, (n, m) = problem.A, problem.B, problem.K, problem.shape
    lam = np.inf if lam > _MAX_LAMBDA else lam
    edge_weight, shade_weight = (0.0, 1.0) if np.isinf(lam) else (1.0, lam)
    X = start = np.full((n, m), 1 / (n * m))
    square = np.zeros((max(n, m),) * 2)
    steps, history = [], []
    for number in range(1, int(_DEFAULTS["max_iter"]) + 1):
        G, padded = edge_weight * A @ X @ B + shade_weight * K, square.copy()
        padded[:n, :m] = G
        *_, square = sweep_projection(padded)
        mixed = (1 - alpha) * X + alpha * square[:n, :m]
        previous, X = X, mixed / (mixed.max() or 1)
        steps.append(Step(G, padded, square[:n, :m], mixed, X))
        scaled = X * min(n, m) / (X.sum() or 1)  # to the total of an assignment
        objective = np.vdot(scaled, edge_weight * A @ scaled @ B / 2 + shade_weight * K)
        history.append(Iteration(number, float(np.abs(X - previous).max()), float(objective), 0.0))
        if history[-1].delta < TOLERANCE:
            break
    return Trace(problem, alpha, lam, start, steps, history, list(_round_greedily(X)))


def sweep_projection(Y: np.ndarray) -> Iterator[np.ndarray]:
    """Yield a square Y after each shift and each clip of the alternating projections."""
    n = len(Y)
    for _ in range(SWEEPS):
        yield (Y := Y + (1 + Y.sum() / n - Y.sum(axis=1, keepdims=True) - Y.sum(axis=0)) / n)
        yield (Y := np.maximum(Y, 0))


def _round_greedily(X: np.ndarray) -> Iterator[Pick]:
    """Take the largest free entry again and again. A tie goes to the first in reading order."""
    free = X.copy()
    for _ in range(min(X.shape)):
        tied = [(i, j) for i, j in np.argwhere(free >= free.max() - _MAX_TIE_GAP).tolist()]
        yield Pick(tied[0], tied)
        free[tied[0][0]] = free[:, tied[0][1]] = -np.inf
