"""The Gauss-Newton step that bundle adjustment and pose-graph optimisation share."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pfp._geometry.estimation import geman_mcclure

# Inputs i and j, the (k,) residuals between them, and their (k, 2 p) Jacobian by i's parameters and then j's.
ResidualBlock = tuple[int, int, np.ndarray, np.ndarray]

_DAMPING = 1e-9  # leaves alone what no residual depends on, such as a slide along a plane


def solve_joint_step(
    blocks: Iterable[ResidualBlock], count: int, parameters: int, fixed: int, width: float
) -> np.ndarray:
    """Solve the normal equations for all the inputs of a group at once, with Geman-McClure weights.

    The input `fixed` does not move, which fixes the gauge, and residuals well beyond `width` have no weight.
    Returns the (count, parameters) change in each input's parameters.
    """
    hessian, descent = np.zeros((count * parameters,) * 2), np.zeros(count * parameters)
    for i, j, residuals, jacobian in blocks:
        own = np.r_[i * parameters : (i + 1) * parameters, j * parameters : (j + 1) * parameters]
        weighted = jacobian.T * geman_mcclure(residuals / width, 1.0)  # divided first: any unit will do
        hessian[np.ix_(own, own)] += weighted @ jacobian
        descent[own] -= weighted @ residuals
    free = np.arange(len(descent)) // parameters != fixed
    hessian, step = hessian[np.ix_(free, free)], np.zeros(len(descent))
    damping = _DAMPING * hessian.max() or 1.0
    step[free] = np.linalg.solve(hessian + damping * np.eye(len(hessian)), descent[free])
    return step.reshape(count, parameters)
