"""Probabilistic graph matching (Zass and Shashua): the doubly stochastic X nearest to Y in relative entropy.

Y[i, a] sums how alike each edge at i is to each edge at a. That needs only the two nodes' histograms of
weights, not the n⁴ comparisons. A product of weights would give Y rank one, and X nothing to go by.
"""

from collections.abc import Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.problem import Problem
from pfp._solver.weights import LEVELS, quantise_weights, tabulate_compatibility


def _count_levels(levels: np.ndarray) -> np.ndarray:
    return np.array([np.bincount(row, minlength=LEVELS) for row in levels], np.float32)


def _compute_marginals(problem: Problem, sharpness: float) -> np.ndarray:
    """Compute Y from the nodes' histograms. It is divided by n, which puts it on the scale of AXB."""
    A, B = quantise_weights(problem)
    alike = tabulate_compatibility(sharpness).astype(np.float32) / (2 * problem.shape[0])
    return _count_levels(A) @ alike @ _count_levels(B).T + _count_levels(A.T) @ alike @ _count_levels(B.T).T


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    # The support of a candidate list already says how alike two edges are.
    Y = _compute_marginals(problem, given["sharpness"]) if problem.complete else AXB
    if problem.linear is not None:
        Y += problem.linear - min(problem.linear.min(), 0)
    logits = np.log(np.maximum(Y / (Y.max() or 1), 1e-9), dtype=np.float32)
    return problem.sinkhorn(logits, float(np.ptp(logits)) or 1.0, int(given["sweeps"]))


METHOD = Method(
    name="pgm",
    title="Probabilistic matching",
    summary="Sums how alike the edges at two nodes are, then evens out the rows and columns, in one step.",
    limits="Sees the weights at each node but not where they lead, so unweighted graphs give only degrees.",
    step=step,
    defaults={"sharpness": 200.0, "sweeps": 100},
    rounding="hungarian",
    stated_complexity=("O(n⁴)", "O(n²)"),
)
