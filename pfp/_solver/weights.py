"""Edge weights for the methods that compare them by their difference, where the others multiply them."""

from __future__ import annotations

import numpy as np

from pfp._solver.matrices import as_dense
from pfp._solver.problem import Problem

LEVELS = 256


def normalise_weights(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Make both graphs dense, with the same mean weight. Their products rank the assignments as before.

    When minimising, B arrives negated. The heavy edges of B should then meet the light ones of A, so A is
    turned upside down instead: a constant added to every edge of A favours no assignment.
    """
    A, B = (np.array(as_dense(graph)) for graph in problem.graphs)
    if B.max() <= 0 and B.any():
        A, B = -A, -B
    if B.min() >= 0 and A.min() < 0:
        loops = A.diagonal().copy()
        A -= A.min()
        np.fill_diagonal(A, loops - loops.min())
    if A.any() and B.any():
        size_a, size_b = (np.abs(graph).sum(dtype=np.float64) / np.count_nonzero(graph) for graph in (A, B))
        A *= np.sqrt(size_b / size_a)
        B *= np.sqrt(size_a / size_b)
    return A, B


def quantise_weights(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Round the normalised weights to `LEVELS` steps of one range."""
    A, B = normalise_weights(problem)
    low, high = min(A.min(), B.min()), max(A.max(), B.max())
    A, B = (np.rint((graph - low) / (high - low or 1) * (LEVELS - 1)).astype(np.uint8) for graph in (A, B))
    return A, B


def tabulate_compatibility(sharpness: float) -> np.ndarray:
    """Tabulate exp(−sharpness · (a − b)²) for each two levels, with the range of weights counted as 1."""
    weights = np.linspace(0, 1, LEVELS)
    return np.exp(-sharpness * np.subtract.outer(weights, weights) ** 2)
