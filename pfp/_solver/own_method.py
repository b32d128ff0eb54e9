"""A user's own method: a function of A, B and K that scores every pair, rounded by the Hungarian method."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_dense
from pfp._solver.matrices import as_dense
from pfp._solver.method import Method
from pfp._solver.methods import METHODS
from pfp._solver.problem import Problem
from pfp._solver.products import Matrix
from pfp._solver.tuning import Scorer


def get_method_name(method: str | Scorer) -> str:
    """Name a method for tables and saved settings: a function by its own name, unless a built-in has it."""
    if isinstance(method, str):
        return method
    function = getattr(method, "func", method)  # of a functools.partial
    name = getattr(function, "__name__", type(function).__name__)
    return f"own {name}" if name in METHODS else name


def wrap_scorer(scorer: Scorer) -> Method:
    """Describe a function as a method of one step, which hands on what `compute_scores` gave."""
    name = get_method_name(scorer)
    return Method(name, name, "Your own function.", "", _step, defaults={}, rounding="hungarian")


def _step(problem: Problem, X: np.ndarray, AXB: np.ndarray, t: int, given: Mapping[str, float]) -> np.ndarray:
    assert problem.own_scores is not None
    return problem.own_scores.copy()


def compute_scores(scorer: Scorer, A: Matrix, B: Matrix, K: Matrix | None, lam: float) -> np.ndarray:
    """Call the function on dense copies of A, B and λK, and check what it returns.

    Returns:
        Its (n, m) scores as float32, shifted if any is negative, and divided by the largest.
    """
    n, m = A.shape[0], B.shape[0]
    who = f"the method {get_method_name(scorer)}"
    require_dense(max(n, m), max(n, m), f"giving whole matrices to {who}", matrices=12)
    linear = np.zeros((n, m)) if K is None else lam * as_dense(K).astype(np.float64)
    returned = scorer(as_dense(A).astype(np.float64), as_dense(B).astype(np.float64), linear)
    try:
        scores = np.asarray(returned.toarray() if hasattr(returned, "toarray") else returned)
    except (TypeError, ValueError):
        scores = np.asarray(None)
    if scores.dtype.kind not in "biuf":
        raise InputError(f"{who} must return an array of real scores, not {type(returned).__name__}")
    if scores.shape != (n, m):
        raise InputError(f"{who} must return a score for each pair, of shape {(n, m)}, not {scores.shape}")
    if not np.isfinite(scores).all():
        raise InputError(f"{who} returned NaN or infinity among its scores")
    scores = scores / (np.abs(scores.astype(np.float64)).max() or 1.0)
    scores -= min(scores.min(), 0.0)
    return (scores / (scores.max() or 1.0)).astype(np.float32)
