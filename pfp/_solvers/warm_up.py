"""Compiling the solver's kernels ahead of a match, so that the wait can be explained."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pfp._jit import is_compiled
from pfp._solvers import passes, products, projections, rounding

_KERNELS = (projections._sweep, products._multiply_skipping_zeros, rounding._greedy, passes._rescale)


def warm_up(announce: Callable[[], object]) -> None:
    """Calls `announce` before each slow step. Does nothing once the kernels are compiled."""
    if all(is_compiled(function) for function in _KERNELS):
        return
    X = np.eye(16, dtype=np.float32)
    for step in (
        lambda: projections.project(X.copy(), np.zeros(len(X)), sweeps=1),
        lambda: products.sandwich(X, X, X, X.copy()),
        lambda: rounding.greedy(X),
        lambda: passes.inner(X, passes.divide_by_maximum(passes.mix(X, X.copy(), 0.5))),
    ):
        announce()
        step()
