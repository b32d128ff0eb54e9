"""The iteration that the paper's convergence theorem covers, on graphs scaled until it applies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._core.errors import InputError
from pfp._solver.dense import DenseProblem
from pfp._studies.lessons.toy import Toy


@dataclass(frozen=True, eq=False)
class Contraction:
    norm: float  # ‖A ⊗ B‖ before any scaling
    changes: np.ndarray  # ‖X(t + 1) − X(t)‖
    promised: np.ndarray  # the theorem's bound on them
    X: np.ndarray


def run_contraction(problem: Toy, epsilon: float, alpha: float, iterations: int = 15) -> Contraction:
    """Run the theorem's own iteration, with no division by the maximum, on graphs scaled to ‖A ⊗ B‖ = ε."""
    norm_a, norm_b = (float(np.linalg.norm(graph, 2)) for graph in (problem.A, problem.B))
    if not norm_a * norm_b:
        raise InputError("A graph with no edges cannot be scaled. Give each graph an edge.")
    graphs = problem.A * epsilon / norm_a, problem.B / norm_b
    is_transposed = len(problem.A) < len(problem.B)  # the solver takes the larger graph first
    scaled = DenseProblem(*sorted(graphs, key=len, reverse=True), literal=True)
    X, changes = scaled.flat(), []
    for _ in range(iterations):
        scaled.reset()
        previous = X
        X = (1 - alpha) * X + alpha * scaled.project(scaled.structure(X), sweeps=200)
        changes.append(np.linalg.norm(X - previous))
    promised = changes[0] * (1 - alpha + alpha * epsilon) ** np.arange(iterations)
    return Contraction(norm_a * norm_b, np.array(changes), promised, X.T if is_transposed else X)
