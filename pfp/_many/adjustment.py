"""One Gauss-Newton step for the matrices of all the inputs of a group at once."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

# Inputs i and j, the errors between them, and how those change with each parameter of i and then of j.
Term = tuple[int, int, np.ndarray, np.ndarray]

_DAMPING = 1e-9  # leaves alone what no error depends on, such as a slide along a plane


def joint_step(terms: Iterable[Term], count: int, freedom: int, fixed: int, width: float) -> np.ndarray:
    """The change in each input's parameters. Errors well beyond `width` have no say."""
    normal, pull = np.zeros((count * freedom,) * 2), np.zeros(count * freedom)
    for i, j, errors, slopes in terms:
        own = np.r_[i * freedom : (i + 1) * freedom, j * freedom : (j + 1) * freedom]
        weighted = slopes.T / (1 + (errors / width) ** 2) ** 2
        normal[np.ix_(own, own)] += weighted @ slopes
        pull[own] -= weighted @ errors
    free = np.arange(len(pull)) // freedom != fixed
    normal, step = normal[np.ix_(free, free)], np.zeros(len(pull))
    step[free] = np.linalg.solve(normal + (_DAMPING * normal.max() or 1.0) * np.eye(len(normal)), pull[free])
    return step.reshape(count, freedom)
