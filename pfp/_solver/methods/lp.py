"""The linear programme of Almohamad and Duffuaa: minimise ‖AX − XB‖₁ over the doubly stochastic matrices.

It is solved as: maximise ½ Σ min(AX, XB) + λ<K, X>. For graphs of equal size that is the same, and it still
makes sense where nodes stay unmatched, which the distance alone would reward.
"""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from pfp._core.errors import InputError
from pfp._solver.method import Method
from pfp._solver.problem import Problem
from pfp._solver.weights import normalise_weights


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    """Solve the linear programme with HiGHS, and return its X."""
    (n, m), (A, B) = problem.shape, normalise_weights(problem)
    size = float(max(np.abs(A).max(), np.abs(B).max())) or 1.0  # HiGHS's tolerances suit numbers near 1

    def build_operator(left: np.ndarray, right: np.ndarray) -> sparse.csc_array:
        """X ↦ left·X·rightᵀ, on the allowed entries of X."""
        return sparse.kron(sparse.coo_array(left), sparse.coo_array(right), format="csc")[:, problem.places()]

    AX, XB = build_operator(A, np.eye(m)), build_operator(np.eye(n), B.T)
    rows, columns = build_operator(np.eye(n), np.ones((1, m))), build_operator(np.ones((1, n)), np.eye(m))
    # The unknowns are X and the excess S ≥ AX − XB, so that min(AX, XB) = AX − S.
    gains = problem.gradient(AX.sum(axis=0).reshape(X.shape) / 2)
    constraints = sparse.block_array(
        [[(AX - XB) / size, -sparse.eye_array(n * m)], [rows, None], [columns, None]], format="csr"
    )
    bounds = np.append(np.zeros(n * m), np.ones(n + m))
    exact = len(bounds) - m if problem.complete else len(bounds)  # the first equality
    costs = np.append(-gains, np.full(n * m, size / 2))
    from scipy.optimize import linprog  # late: it is slow to load

    result = linprog(
        costs / np.abs(costs).max(),
        A_ub=constraints[:exact],
        b_ub=bounds[:exact],
        A_eq=constraints[exact:],
        b_eq=bounds[exact:],
        method="highs-ipm",
    )
    if not result.success:
        raise InputError(
            f"the linear programme has no answer for these weights ({result.message}); choose another method"
        )
    return result.x[: X.size].reshape(X.shape).astype(np.float32)


METHOD = Method(
    name="lp",
    title="Linear programming",
    summary="Minimises the absolute differences between AX and XB exactly, as a linear programme.",
    limits="Is meant for graphs of equal size, and grows so slow that it takes at most 35 nodes.",
    step=step,
    defaults={},
    rounding="hungarian",
    max_nodes=35,
    limited_on_lists=True,
    stated_complexity=("O(n⁶)", "O(n⁴)"),
)
