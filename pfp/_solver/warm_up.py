"""Getting the solver's kernels ready ahead of a match, so that the wait is explained and is not timed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np
from scipy import sparse

from pfp._core.jit import is_compiled
from pfp._solver import (
    candidates,
    four_russians,
    matrices,
    passes,
    polish,
    projections,
    rounding,
    tabu,
    tiled_matmul,
)
from pfp._solver.shortlist import Candidates

# Each includes those before it. What a match needs beyond them is compiled when it is first called.
Needs = Literal["lists", "dense", "everything"]


def _list_steps(needs: Needs) -> Iterator[tuple[Any, Callable[[], object]]]:
    """Yield calls that load some kernels, each after the last kernel that it loads."""
    X, graph, pairs = np.eye(2, dtype=np.float32), sparse.csr_array(np.eye(2)), np.array([[0, 0], [1, 1]])

    def run_on_candidates() -> None:
        listed = candidates.CandidateProblem(Candidates(graph, graph, pairs, graph, np.ones(2)), 1.0)
        listed.greedy(listed.project(listed.flat(), sweeps=1))

    def run_four_russians() -> None:
        if table := four_russians.Unweighted.from_matrix(X):
            table.multiply(X, X.copy())

    yield passes._inner, lambda: passes.inner(X, passes.divide_by_maximum(passes.mix(X, X.copy(), 0.5)))
    yield candidates._take_in_order, run_on_candidates
    if needs == "lists":
        return
    yield projections._sweep, lambda: projections.project(X.copy(), np.zeros(2), sweeps=1)
    yield matrices._compare_rows, lambda: matrices.measure_edge_agreement(X, X, rounding.greedy(X))
    if needs == "dense":
        return
    yield projections._rescale_rows, lambda: projections.sinkhorn(X.copy(), 1.0, np.zeros(3), sweeps=1)
    yield tiled_matmul._multiply_sparse_tile, lambda: tiled_matmul.multiply_sparse(graph, X, X.copy())
    yield four_russians._look_up, run_four_russians
    yield tabu._search, lambda: polish.polish(X, X, None, pairs, pairs[:0, 0], 1)


def warm_up(announce: Callable[[], object], needs: Needs = "dense") -> None:
    """Load the kernels. `announce` is called before each step that has to compile them first."""
    for kernel, step in _list_steps(needs):
        if not kernel.signatures:
            if not is_compiled(kernel):
                announce()
            step()
