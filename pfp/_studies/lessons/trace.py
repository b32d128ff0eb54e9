"""FastPFP on a small problem, with every intermediate matrix recorded."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pfp._solver import Tuning, projections
from pfp._solver.dense import DenseProblem
from pfp._solver.loop import Run, iterate
from pfp._studies.lessons.toy import Toy


@dataclass(frozen=True, eq=False)
class Steps:
    """Iteration t turns X[t] into G[t], then Y[t], then X[t + 1]."""

    X: list[np.ndarray]
    G: list[np.ndarray]
    Y: list[np.ndarray]
    slack: list[np.ndarray]  # as each projection found it
    run: Run


class _RecordingProblem(DenseProblem):
    def __init__(self, A: np.ndarray, B: np.ndarray) -> None:
        super().__init__(A, B)
        self.seen: dict[str, list[np.ndarray]] = {"X": [], "G": [], "Y": [], "slack": []}

    def structure(self, X: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Record X, and compute AXB."""
        self.seen["X"].append(X.copy())
        return super().structure(X, out)

    def project(self, G: np.ndarray, sweeps: int, excess: float = 0.0) -> np.ndarray:
        """Project G in place, recording it before and after."""
        self.seen["G"].append(G.copy())
        self.seen["slack"].append(self._slack.copy())
        self.seen["Y"].append(super().project(G, sweeps, excess).copy())
        return G


@lru_cache(32)
def record_steps(problem: Toy, alpha: float = 0.5) -> Steps:
    """Run the real solver on the problem, keeping each iteration's X, G and Y."""
    recorder = _RecordingProblem(problem.A, problem.B)
    run = iterate(recorder, Tuning(alpha=alpha), None, None)
    return Steps(**recorder.seen, run=run)


def record_projection(steps: Steps, iteration: int, sweeps: int = 30) -> list[np.ndarray]:
    """Record the square Y inside one projection: at the start, then after each shift and each clip."""
    Y, slack = steps.G[iteration].copy(), steps.slack[iteration].copy()
    n, m = Y.shape

    def pad_to_square() -> np.ndarray:
        return np.hstack([Y, np.repeat(slack[:, None], n - m, axis=1)])

    states = [pad_to_square()]
    for _ in range(sweeps):
        # The solver fuses the shift with the clip, so the state between them is worked out here.
        before = states[-1]
        states.append(
            before + (1 + before.sum() / n - before.sum(axis=1, keepdims=True) - before.sum(axis=0)) / n
        )
        projections.project(Y, slack, sweeps=1)
        states.append(pad_to_square())
    return states


@dataclass(frozen=True, eq=False)
class Contraction:
    """A run of the iteration that the paper's convergence theorem covers."""

    norm: float  # ‖A ⊗ B‖ before any shrinking
    changes: np.ndarray  # ‖X(t + 1) − X(t)‖
    promised: np.ndarray  # the theorem's bound on them
    X: np.ndarray


def run_contraction(problem: Toy, epsilon: float, alpha: float, iterations: int = 15) -> Contraction:
    """Run the theorem's own iteration, with no division by the maximum, on graphs scaled to ‖A ⊗ B‖ = ε."""
    norm = float(np.linalg.norm(problem.A, 2) * np.linalg.norm(problem.B, 2))
    shrunk = DenseProblem(problem.A * epsilon / norm, problem.B, literal=True)
    X, changes = shrunk.flat(), []
    for _ in range(iterations):
        shrunk.reset()
        previous, X = X, (1 - alpha) * X + alpha * shrunk.project(shrunk.structure(X), sweeps=200)
        changes.append(np.linalg.norm(X - previous))
    rate = 1 - alpha + alpha * epsilon
    return Contraction(norm, np.array(changes), changes[0] * rate ** np.arange(iterations), X)
