"""PATH (Zaslavskiy, Bach and Vert): follow the optimum of (1 − μ)·convex + μ·concave relaxation, μ rising.

Both relaxations equal the objective on assignments. The first has one optimum, which is easy to find; the
optima of the second are all assignments. An iteration is one μ, with `sweeps` Frank-Wolfe steps at most.
"""

from collections.abc import Callable, Mapping

import numpy as np

from pfp._solver.method import Method
from pfp._solver.methods.faq import search_line
from pfp._solver.problem import Problem
from pfp._solver.weights import normalise_weights

Gradient = Callable[[np.ndarray, float], np.ndarray]  # of the edges' term, at X and μ
_FIRST_MU = 1e-4


def _build_laplacian(A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Build D − A and the degrees D, counted to keep it semidefinite with directed or negative edges."""
    degrees = (np.hypot(A, A.T) / np.sqrt(2)).sum(axis=1) - np.abs(A.diagonal()) + A.diagonal()
    return np.diag(degrees) - A, degrees


def _make_dense_gradient(problem: Problem) -> Gradient:
    """Blend from −¼‖AP − PB‖² to ½<X, L_A X L_B> less its linear part. P is X, padded to a square."""
    n, m = problem.shape
    A, B = (graph.astype(np.float64) for graph in normalise_weights(problem))
    (LA, a), (LB, b) = _build_laplacian(A), _build_laplacian(B)
    linear_part = np.outer(a, b - B.diagonal()) - np.outer(A.diagonal(), b)
    gram, undirected = A.T @ A, np.array_equal(A, A.T) and np.array_equal(B, B.T)

    def gradient(X: np.ndarray, mu: float) -> np.ndarray:
        misfit = A @ X - X @ B
        convex = misfit @ B.T - A.T @ misfit
        if n > m:  # the padding's columns share what each row lacks
            convex += (gram @ (1 - X.sum(axis=1)) / (n - m))[:, None]
        concave = LA @ X @ LB.T
        if not undirected:
            concave = (concave + LA.T @ X @ LB) / 2
        return (1 - mu) * convex / 2 + mu * (concave - linear_part / 2)

    return gradient


def _make_candidate_gradient(problem: Problem) -> Gradient:
    """Blend from the Laplacian of the support to its signless Laplacian, since a list has no AP − PB."""
    degrees = problem.structure(np.ones_like(problem.flat()))
    return lambda x, mu: problem.structure(x) + (2 * mu - 1) * degrees * (x - 0.5)


def step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    """Run Frank-Wolfe steps at this iteration's μ, on the path from the convex to the concave relaxation."""
    gradient = problem.compute_once(_make_dense_gradient if problem.complete else _make_candidate_gradient)
    mu = np.exp(min(np.log(_FIRST_MU) + t * np.log1p(given["growth"]), 0)) if t else 0.0
    X = X.astype(np.float64)
    G = problem.gradient(gradient(X, mu))
    for _ in range(int(given["sweeps"])):
        corner = problem.indicator(problem.hungarian(G.astype(np.float32)))
        direction, change = corner - X, problem.gradient(gradient(corner, mu)) - G
        share = search_line(np.vdot(direction, G), np.vdot(direction, change))
        X += share * direction
        G += share * change
        if share * np.abs(direction).max() <= given["tol"] * X.max():
            break
    return X.astype(np.float32)


METHOD = Method(
    name="path",
    title="PATH",
    summary="Solves a convex relaxation, then follows its optimum as the problem is bent into a concave one.",
    limits="Needs hundreds of exact assignments, so it takes at most 300 nodes, except on a candidate list.",
    step=step,
    defaults={"growth": 0.3, "max_iter": 60, "tol": 0.001, "sweeps": 10},
    rounding="hungarian",
    firmness=0.999,
    max_nodes=300,
    stated_complexity=("O(n³) an iteration", "O(n²)"),
)
