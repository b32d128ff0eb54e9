"""Relaxation labelling (Rosenfeld, Hummel and Zucker): X ← X ∘ Q, with each column then scaled to sum to 1.

Column a holds node a's label probabilities. Q[i, a] = Σ r(A[i, j], B[a, b])·X[j, b] + λK[i, a] is
the support of the other nodes, where r says how alike two weights are. As a sum of a few products
u(A[i, j])·v(B[a, b]), r needs a few matrix products and no n⁴ terms.
"""

from collections.abc import Callable, Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.problem import Problem
from pfp._solver.weights import quantise_weights, tabulate_compatibility

_SHARPNESS = 20.0
_MIN_TERM = 1e-3  # of r, against the largest
_MIN_PROBABILITY = 1e-20  # products of smaller numbers are slow


def _make_support(problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
    """Make the function from X to the edges' part of Q, by an eigendecomposition of r."""
    A, B = quantise_weights(problem)
    alike, used = tabulate_compatibility(_SHARPNESS), np.union1d(A, B)
    places = np.searchsorted(used, A), np.searchsorted(used, B)
    values, vectors = np.linalg.eigh(alike[np.ix_(used, used)])
    kept = values > _MIN_TERM * values[-1]
    terms = []
    for factor in (vectors[:, kept] * np.sqrt(values[kept])).T.astype(np.float32):
        u, v = (factor[graph] for graph in places)
        for edges in (u, v):  # no node supports itself, nor another that wants its label
            np.fill_diagonal(edges, 0)
        terms.append((u, v))
    if not (np.array_equal(A, A.T) and np.array_equal(B, B.T)):
        terms = [term for u, v in terms for term in ((u, v / 2), (u.T, v.T / 2))]
    loops = np.float32(alike[np.ix_(A.diagonal(), B.diagonal())] - 1) / 2
    return lambda X: sum((u @ X @ v.T for u, v in terms), loops - loops.min())


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    # The support of a candidate list already says how alike two edges are.
    Q = np.maximum(problem.compute_once(_make_support)(X), 0) if problem.complete else AXB
    if problem.linear is not None:
        Q += problem.linear - min(problem.linear.min(), 0)
    Q *= X
    totals = problem.sums(Q, axis=0)
    X = np.divide(Q, totals, out=X.copy(), where=totals > 0)
    X[X < _MIN_PROBABILITY] = 0
    return X


METHOD = Method(
    name="rl",
    title="Relaxation labelling",
    summary="Each node multiplies the chance of every partner by the support that the other nodes give it.",
    limits="Two nodes may settle on one partner. It takes at most 500 nodes, except on a candidate list.",
    step=step,
    defaults={"max_iter": 200, "tol": 0.001},
    firmness=0.5,
    max_nodes=500,
    stated_complexity=("O(n⁴) an iteration", "O(n²)"),
)
