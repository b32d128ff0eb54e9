"""Getting the solver's kernels ready ahead of a run that is timed, or that a person will wait for."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Literal

import numpy as np
from scipy import sparse

from pfp._core.jit import on_compiling
from pfp._solver import (
    candidates,
    four_russians,
    matrices,
    passes,
    polish,
    projections,
    rounding,
    tiled_matmul,
)
from pfp._solver.shortlist import Candidates

_PAIRS = np.array([[0, 0], [1, 1]])


@cache
def _load_common_kernels() -> None:
    X, graph = np.eye(2, dtype=np.float32), sparse.csr_array(np.eye(2))
    passes.inner(X, passes.divide_by_maximum(passes.mix(X, X.copy(), 0.5)))
    listed = candidates.CandidateProblem(Candidates(graph, graph, _PAIRS, graph, np.ones(2)), 1.0)
    listed.greedy(listed.project(listed.flat(), sweeps=1))
    projections.project(X.copy(), np.zeros(2), sweeps=1)
    matrices.measure_edge_agreement(X, X, rounding.greedy(X))


@cache
def _load_other_kernels() -> None:
    X = np.eye(2, dtype=np.float32)
    projections.sinkhorn(X.copy(), 1.0, np.zeros(3), sweeps=1)
    tiled_matmul.multiply_sparse(sparse.csr_array(np.eye(2)), X, X.copy())
    if table := four_russians.Unweighted.from_matrix(X):
        table.multiply(X, X.copy())
    polish.polish(X, X, None, _PAIRS, _PAIRS[:0, 0], 1)
    rounding.hungarian(X)  # which loads SciPy's


def warm_up(announce: Callable[[], object], needs: Literal["dense", "everything"] = "dense") -> None:
    """Load FastPFP's kernels, or those of every method. `announce` is called before any is compiled."""
    with on_compiling(announce):
        _load_common_kernels()
        if needs == "everything":
            _load_other_kernels()
