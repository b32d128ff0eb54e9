"""`pfp.solve`: checks what the caller gave, and hands it on."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from pfp._core.errors import InputError
from pfp._solver.loop import check_limit, resolve_method
from pfp._solver.matrices import as_dense, find_range
from pfp._solver.products import Matrix
from pfp._solver.search import solve_dense
from pfp._solver.solution import Callback, Solution
from pfp._solver.tuning import Scorer, Tuning

# Sums of products of two weights must fit float64; without rescaling they must fit float32.
_MAX_WEIGHT, _MAX_LITERAL_WEIGHT = 1e140, 1e12


def solve(
    A: Any,
    B: Any,
    K: Any = None,
    method: str | Scorer = "fastpfp",
    alpha: float | None = None,
    lam: float = 1.0,
    callback: Callback | None = None,
    *,
    max_iter: int | None = None,
    tol: float | None = None,
    sweeps: int | None = None,
    sharpness: float | None = None,
    growth: float | None = None,
    rounding: str | None = None,
    seeds: Any = None,
    start: Any = None,
    restarts: int = 0,
    seed: int = 0,
    polish: bool = False,
    minimize: bool = False,
    literal: bool = False,
) -> Solution:
    """Match two graphs, given as matrices: find the one-to-one X that maximises ½<X, A X Bᵀ> + λ<K, X>.

    X is n × m, with a 1 where a node of A goes with a node of B. This is the quadratic assignment problem,
    which is NP-hard: a method iterates on a relaxed X and rounds it, and may end in a local optimum. The
    result is not verified. For files, labels, attributes and a test against chance, use `match_graphs`.

    Args:
        A, B: n × n and m × m edge weights, NumPy or SciPy sparse, directed or not. Either may be larger.
        K: n × m similarities between nodes, or None to go by the edges alone.
        method: fastpfp, pg, fastga, umeyama, ipfp, hungarian, sm, rrwm, faq, fram, softassign, path, smac,
            pgm, rl, pocs or lp. Or your own function of A, B and λK, as dense arrays (K is 0 if there is
            none), which returns n × m scores; the Hungarian method rounds them.
        alpha: the step, above 0 and at most 1. None is the method's own: 0.5 for FastPFP.
        lam: the weight of K. With `math.inf` only K counts, and the objective is <K, X>.
        callback: called with each `Iteration`. An exception from it ends the run.
        max_iter: the most iterations. Here and down to `rounding`, None is the method's own value, and a
            method ignores a parameter that it lacks.
        tol: stop when no entry of X moves by this share of the largest.
        sweeps: passes of the projection, or of Sinkhorn's algorithm, in each iteration.
        sharpness: the inverse temperature or the gradient's scale; higher commits to one partner sooner.
        growth: the annealing rate.
        rounding: "greedy" or "hungarian", to turn the relaxed X into an assignment.
        seeds: known [node of A, node of B] pairs, which the result will contain.
        start: an n × m non-negative X to begin from.
        restarts: further runs from random starts, of which the best is kept.
        seed: draws those starts.
        polish: finish each run with a local search that swaps partners (tabu search, up to 256 nodes).
        minimize: minimise instead, as in quadratic assignment.
        literal: run on the numbers as given, with no rescaling, breaking of ties or other guard.

    Returns:
        A `Solution`, whose `pairs` has a row [node of A, node of B] for each node of the smaller graph.

    Raises:
        InputError: for a wrong shape, NaN or infinity, a parameter out of range, or more nodes than the
            method takes.

    Example:
        >>> import numpy as np, pfp
        >>> A = np.array([[0, 1, 2], [1, 0, 3], [2, 3, 0]])
        >>> B = A[::-1, ::-1]  # the same graph, numbered backwards
        >>> solution = pfp.solve(A, B)
        >>> sorted(solution.pairs.tolist()), solution.error
        ([[0, 2], [1, 1], [2, 0]], 0.0)
    """
    tuning = Tuning(
        method=method,
        lam=lam,
        alpha=alpha,
        sharpness=sharpness,
        growth=growth,
        max_iter=max_iter,
        tol=tol,
        sweeps=sweeps,
        rounding=rounding,
        restarts=restarts,
        polish=polish,
        seed=seed,
    )
    largest = _MAX_LITERAL_WEIGHT if literal else _MAX_WEIGHT
    A, B = _check_matrix("A", A, largest), _check_matrix("B", B, largest)
    shape = A.shape[0], B.shape[0]
    check_sizes(tuning, *shape)
    if K is not None:
        K = as_dense(_check_matrix("K", K, largest**2 / (max(lam, 1) if math.isfinite(lam) else 1), shape))
    elif math.isinf(lam):
        raise InputError("lambda = ∞ matches by attributes alone, so it needs K")
    if start is not None:
        start = as_dense(_check_matrix("start", start, math.inf, shape))
        if start.min() < 0 or not start.any():
            raise InputError("start must be non-negative, and not all zero")
        start = start / max(start.sum(axis=0).max(), start.sum(axis=1).max())
    known = _check_seeds(seeds, shape)
    return solve_dense(
        A,
        B,
        K,
        tuning,
        callback,
        known=known,
        start=start,
        minimize=minimize,
        literal=literal,
        untie=not literal,
        keeps_relaxed=True,
    )


def check_sizes(tuning: Tuning, n: int, m: int) -> None:
    """Raise InputError if the method cannot take graphs of n and m nodes."""
    check_limit(tuning, n, m)
    method = resolve_method(tuning)
    if method.equal_sizes and n != m:
        raise InputError(
            f"{method.title}'s method compares eigenvectors one to one, so it needs graphs of equal size, "
            f"and these have {n} and {m} nodes; choose another method, such as fastpfp"
        )


def _check_matrix(name: str, value: Any, largest: float, shape: tuple[int, int] | None = None) -> Matrix:
    """Convert a value to a finite, real matrix of this `shape`, or else a square one. Raises InputError."""
    if hasattr(value, "nodes"):
        raise InputError(f"{name} must be a matrix; give NetworkX graphs to match_graphs")
    try:
        matrix = sparse.csr_array(value, copy=True) if sparse.issparse(value) else np.asarray(value)
        if matrix.dtype == object:
            matrix = matrix.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a matrix of numbers") from error
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {matrix.dtype}")
    if shape is None and (matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0):
        raise InputError(
            f"{name} must be a square matrix with at least one node, but its shape is {matrix.shape}"
        )
    if shape is not None and matrix.shape != shape:
        raise InputError(f"{name} must have the shape {shape} to go with A and B, not {matrix.shape}")
    if not isinstance(matrix, np.ndarray):
        matrix = matrix.astype(np.float64)
        matrix.sum_duplicates()
    low, high = find_range(matrix)
    if not (math.isfinite(low) and math.isfinite(high)):
        raise InputError(f"{name} contains NaN or infinity")
    if max(-low, high) > largest:
        raise InputError(f"{name} has values beyond {largest:.0e}, which would overflow; use larger units")
    return matrix


def _check_seeds(seeds: Any, shape: tuple[int, int]) -> np.ndarray:
    """Convert the seeds to (k, 2) one-to-one indices. Raises InputError."""
    try:
        known = np.asarray([] if seeds is None else seeds)
    except ValueError as error:
        raise InputError("seeds must be a list of [node of A, node of B] pairs") from error
    if known.size == 0:
        return np.empty((0, 2), np.int64)
    if known.ndim != 2 or known.shape[1] != 2 or known.dtype.kind not in "iu":
        raise InputError("seeds must be a list of [node of A, node of B] pairs of whole numbers")
    if known.min() < 0 or (known >= shape).any():
        raise InputError(
            f"seeds name a node that does not exist: A has {shape[0]} nodes and B has {shape[1]}"
        )
    if any(len(np.unique(nodes)) < len(known) for nodes in known.T):
        raise InputError("seeds must be one-to-one, but a node appears twice")
    return known.astype(np.int64)
