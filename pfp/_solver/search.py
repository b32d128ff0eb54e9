"""Around the loop: breaking ties, and random restarts, of which the best is kept."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
from scipy import sparse

from pfp._core.limits import require_dense
from pfp._solver.candidates import CandidateProblem
from pfp._solver.loop import Run, check_limit, draw_random_start, iterate, resolve_method
from pfp._solver.matrices import find_range, measure_edge_agreement
from pfp._solver.own_method import compute_scores
from pfp._solver.parallel import take_over_blas_threads
from pfp._solver.products import Matrix
from pfp._solver.shortlist import Candidates
from pfp._solver.solution import Callback, Solution
from pfp._solver.task import NO_PAIRS, DenseTask
from pfp._solver.trace import Trace
from pfp._solver.tuning import Tuning

_MAX_TIE_BREAKS = 8
_RESTARTS_IF_REGULAR = 16


def _is_nearly_regular(task: DenseTask) -> bool:
    """Say whether the graphs may well be the same, yet most of their nodes have one degree."""
    if task.linear is not None or task.A.shape != task.B.shape:
        return False
    a, b = (np.sort(graph.sum(axis=1, dtype=np.float64)) for graph in (task.A, task.B))
    return np.array_equal(a, b) and 2 * np.unique(a, return_counts=True)[1].max() > len(a)


def _generate_restarts(task: DenseTask, first: Solution, rng: np.random.Generator) -> Iterator[Solution]:
    """Yield runs from random starts. Some methods forget their start, so a random pair breaks a repeat."""

    def fingerprint(solution: Solution) -> bytes:
        return solution.pairs[np.argsort(solution.pairs[:, 1])].tobytes()

    seen = {fingerprint(first)}
    while True:
        solution = task.attempt(rng).solution
        free = solution.pairs[~np.isin(solution.pairs[:, 0], task.known[:, 0])]
        if fingerprint(solution) in seen and len(free) > 1:
            one, other = rng.choice(free, 2, replace=False)
            solution = task.attempt(rng, np.array([[one[0], other[1]]])).solution
        seen.add(fingerprint(solution))
        yield solution


def _search(task: DenseTask, start: np.ndarray | None) -> Solution:
    """Run once, then with ties broken, then from random starts, and return the best."""

    def keep_better(old: Solution, new: Solution) -> Solution:
        return new if task.sign * new.objective > task.sign * old.objective else old

    attempt, tie_breaks = task.attempt(start), NO_PAIRS
    best = attempt.solution
    while task.untie and best.error and len(tie_breaks) < _MAX_TIE_BREAKS:
        if 2 * len(attempt.tied) <= task.B.shape[0] - len(task.known) - len(tie_breaks):
            break
        tie_breaks = np.vstack([tie_breaks, attempt.tied[:1]])
        attempt = task.attempt(start, tie_breaks)
        best = keep_better(best, attempt.solution)
    restarts = _generate_restarts(task, best, np.random.default_rng(task.tuning.seed))
    for _ in range(task.tuning.restarts):
        best = keep_better(best, next(restarts))
    if task.untie and best.error and _is_nearly_regular(task):
        for _ in range(_RESTARTS_IF_REGULAR):
            if not (best := keep_better(best, next(restarts))).error:
                break
    return best


def _weight_affinity(K: np.ndarray, lam: float) -> np.ndarray:
    """Compute λK. A float32 K stays so, at half the memory, unless that would take it out of range."""
    if lam in (1, math.inf):
        return K
    fits = K.dtype == np.float32 and all(1e-20 < x < 1e20 for x in (lam, lam * max(map(abs, find_range(K)))))
    return np.multiply(K, lam, dtype=np.float32 if fits else np.float64)


def solve_dense(
    A: Matrix,
    B: Matrix,
    K: np.ndarray | None,
    tuning: Tuning,
    callback: Callback | None = None,
    *,
    known: np.ndarray = NO_PAIRS,
    start: np.ndarray | None = None,
    minimize: bool = False,
    literal: bool = False,
    untie: bool = True,
    rank: int | None = None,
    keeps_relaxed: bool = False,
) -> Solution:
    """Solve for matrices that are already checked; see `solve`. Either graph may be the larger.

    In a symmetric graph the flat start stays tied for ever, and rounding then mixes several right assignments
    into a wrong one. With `untie`, one tied pair is fixed and the rest is solved again; failing that, in
    rings, lattices and the like, random starts are tried.

    `known` holds (k, 2) seeds. With `rank`, large symmetric matrices are approximated by that many
    eigenpairs. With `keeps_relaxed`, the solution has its X.
    """
    began = time.perf_counter()
    check_limit(tuning, A.shape[0], B.shape[0])
    require_dense(A.shape[0], B.shape[0], "this pair of graphs")
    given, swapped = (A, B, K), A.shape[0] < B.shape[0]
    scores = None
    if callable(tuning.method) and math.isfinite(tuning.lam):
        scores, untie = compute_scores(tuning.method, A, B, K, tuning.lam), False
    if swapped:
        A, B, known = B, A, known[:, ::-1]
        K, start, scores = (None if matrix is None else matrix.T for matrix in (K, start, scores))
    linear = None if K is None or tuning.lam == 0 else _weight_affinity(K, tuning.lam)
    sign = -1 if minimize else 1
    untie = untie and not minimize
    task = DenseTask(A, B, linear, known, tuning, callback, sign, literal, rank, untie, scores, keeps_relaxed)
    only_thin_products = rank and "max_iter" in resolve_method(tuning).defaults
    with take_over_blas_threads() if only_thin_products else nullcontext():
        best = _search(task, start)
    pairs = np.ascontiguousarray(best.pairs[:, ::-1] if swapped else best.pairs, dtype=np.int64)
    if trace := best._trace:
        frames = tuple(frame.transpose() if swapped else frame for frame in trace.frames)
        trace = Trace(frames, pairs, tuning.lam, *given)
    relaxed = best.X.T if swapped and best.X is not None else best.X
    return replace(best, pairs=pairs, seconds=time.perf_counter() - began, _trace=trace, _relaxed=relaxed)


def solve_candidates(
    candidates: Candidates,
    tuning: Tuning,
    callback: Callback | None = None,
    problem_type: type[CandidateProblem] = CandidateProblem,
) -> Solution:
    """Solve over a short list of pairs. Nodes whose candidates all lose stay unmatched."""
    began = time.perf_counter()
    check_limit(tuning, candidates.A.shape[0], candidates.B.shape[0], listed=True)
    given, attributes_only = candidates, math.isinf(tuning.lam)
    if attributes_only:
        candidates = replace(candidates, support=sparse.csr_array(candidates.support.shape))
    problem = problem_type(candidates, 1.0 if attributes_only else tuning.lam)
    if callable(tuning.method) and not attributes_only:
        K = sparse.csr_array((candidates.K, tuple(candidates.pairs.T)), shape=problem.shape)
        scores = compute_scores(tuning.method, candidates.A, candidates.B, K, tuning.lam)
        problem.own_scores = scores[*candidates.pairs.T]

    def objective(run: Run) -> float:
        return problem.unit * problem.evaluate_pairs(run.pairs)

    rng = np.random.default_rng(tuning.seed)
    starts = [None, *(draw_random_start(problem, rng) for _ in range(tuning.restarts))]
    run = max((iterate(problem, tuning, x, callback, guarded=True) for x in starts), key=objective)
    error = measure_edge_agreement(candidates.A, candidates.B, run.pairs)[1]
    method, seconds = resolve_method(tuning).name, time.perf_counter() - began
    trace = Trace(run.frames, run.pairs, tuning.lam, given.A, given.B, given) if tuning.traced else None
    return Solution(
        run.pairs, run.scores, objective(run), error, run.history, run.converged, method, seconds, trace
    )
