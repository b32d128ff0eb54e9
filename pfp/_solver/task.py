"""One attempt at a dense problem in the caller's units: fix some pairs, run the loop, polish, measure."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pfp._solver.dense import DenseProblem
from pfp._solver.loop import Run, draw_random_start, iterate, resolve_method
from pfp._solver.matrices import as_dense, find_range, measure_edge_agreement, take_submatrix
from pfp._solver.polish import polish
from pfp._solver.products import Matrix
from pfp._solver.solution import Callback, Solution
from pfp._solver.trace import Trace
from pfp._solver.tuning import Tuning

NO_PAIRS = np.empty((0, 2), np.int64)
_ROWS_AT_ONCE = 512

Start = np.ndarray | np.random.Generator | None  # given, random or flat


@dataclass(frozen=True, eq=False)
class TaskResult:
    """The outcome of one attempt."""

    solution: Solution
    tied: np.ndarray  # those of its pairs that rounding chose among equals


@dataclass(frozen=True, eq=False)
class DenseTask:
    """A dense problem with its settings, which can be attempted many times. A is the larger graph."""

    A: Matrix
    B: Matrix
    linear: np.ndarray | None
    known: np.ndarray
    tuning: Tuning
    callback: Callback | None
    sign: int
    literal: bool
    rank: int | None
    untie: bool
    own_scores: np.ndarray | None  # what a user's own method returned
    keeps_relaxed: bool

    def attempt(self, start: Start, tie_breaks: np.ndarray = NO_PAIRS) -> TaskResult:
        """Solve once. The loop moves neither seeds nor `tie_breaks`; the polish may move the latter."""
        fixed = np.vstack([self.known, tie_breaks])
        rows, columns = (
            np.setdiff1d(np.arange(G.shape[0]), nodes)
            for G, nodes in zip((self.A, self.B), fixed.T, strict=True)
        )
        pairs, scores, tied, run = fixed, np.ones(len(fixed)), NO_PAIRS, None
        if len(columns):
            run, tied = self._run(fixed, rows, columns, start)
            free, tied = (
                np.column_stack([rows[found[:, 0]], columns[found[:, 1]]]) for found in (run.pairs, tied)
            )
            pairs, scores = np.vstack([fixed, free]), np.append(scores, run.scores)
        if self.tuning.polish:
            pairs, scores = self._polish(pairs, scores)
        history, converged = (run.history, run.converged) if run else ((), True)
        method = resolve_method(self.tuning).name
        frames = tuple(frame.renumber(rows, columns) for frame in run.frames) if run else ()
        trace = Trace(frames, pairs, 1.0, self.A, self.B, self.linear) if self.tuning.traced else None
        solution = Solution(pairs, scores, *self._measure(pairs), history, converged, method, 0.0, trace)
        if self.keeps_relaxed:
            solution = replace(solution, _relaxed=self._expand_relaxed(run, fixed, rows, columns))
        return TaskResult(solution, tied)

    def _expand_relaxed(
        self, run: Run | None, fixed: np.ndarray, rows: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        """Put the free nodes' relaxed X into a whole one, with 1 at the fixed pairs."""
        if run and not len(fixed):
            return run.relaxed
        X = np.zeros((self.A.shape[0], self.B.shape[0]), np.float32)
        X[*fixed.T] = 1
        if run:
            X[np.ix_(rows, columns)] = run.relaxed
        return X

    def _get_edges(self) -> tuple[Matrix, Matrix]:
        """Get A and B, or empty graphs if λ = ∞."""
        if math.isinf(self.tuning.lam):
            return sparse.csr_array(self.A.shape), sparse.csr_array(self.B.shape)
        return self.A, self.B

    def _measure(self, pairs: np.ndarray) -> tuple[float, float]:
        """Compute the objective and the error of an assignment."""
        agreement, error = measure_edge_agreement(self.A, self.B, pairs)
        attributes = 0.0 if self.linear is None else float(self.linear[*pairs.T].sum(dtype=np.float64))
        return attributes + (0.0 if math.isinf(self.tuning.lam) else agreement), error

    def _run(
        self, fixed: np.ndarray, rows: np.ndarray, columns: np.ndarray, start: Start
    ) -> tuple[Run, np.ndarray]:
        """Run the loop on the free nodes. Returns the run, and those of its pairs that are tied."""
        (A, B), linear = self._get_edges(), self.linear
        if len(fixed):
            linear = self._fold_fixed_edges(fixed, rows, columns)
            A, B = take_submatrix(A, rows, rows), take_submatrix(B, columns, columns)
            start = take_submatrix(start, rows, columns) if isinstance(start, np.ndarray) else start
        problem = DenseProblem(A, B, linear, sign=self.sign, literal=self.literal, rank=self.rank)
        problem.offset = self._measure(fixed)[0] if len(fixed) else 0.0
        if self.own_scores is not None:
            problem.own_scores = self.own_scores[np.ix_(rows, columns)]
        X = draw_random_start(problem, start) if isinstance(start, np.random.Generator) else start
        run = iterate(
            problem, self.tuning, X, self.callback, guarded=not (self.literal or self.tuning.as_published)
        )
        return run, _find_ties(run) if self.untie and problem.has_edges else NO_PAIRS

    def _fold_fixed_edges(self, fixed: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Add the free nodes' edges to the fixed pairs into the linear term, as in seeded graph matching."""
        (A, B), given = self._get_edges(), self.linear
        reach = len(fixed) * math.prod(max(map(abs, find_range(graph))) for graph in (A, B))
        fits = (given is None or given.dtype == np.float32) and 1e-20 < reach < 1e20
        dtype = np.float32 if fits else np.float64
        linear = np.zeros((len(rows), len(columns)), dtype)
        ends = [
            (
                take_submatrix(first, rows, fixed[:, 0]).astype(np.float64),
                take_submatrix(second, columns, fixed[:, 1]).T / 2,
            )
            for first, second in ((A, B), (A.T, B.T))
        ]
        for top in range(0, len(rows), _ROWS_AT_ONCE):
            block = slice(top, top + _ROWS_AT_ONCE)
            linear[block] = sum(as_dense(to_fixed[block] @ onwards) for to_fixed, onwards in ends)
            linear[block] += 0 if given is None else take_submatrix(given, rows[block], columns)
        return linear

    def _polish(self, pairs: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = polish(*self._get_edges(), self.linear, pairs, self.known[:, 0], self.sign)[pairs[:, 1]]
        scores = np.where(rows == pairs[:, 0], scores, 0.0)  # the method did not believe in a moved pair
        order = np.argsort(-scores, kind="stable")
        return np.column_stack([rows, pairs[:, 1]])[order], scores[order]


def _find_ties(run: Run) -> np.ndarray:
    """Find the pairs whose column of X has another entry as large."""
    rows, columns = run.pairs.T
    chosen = np.empty(len(columns), np.float32)
    chosen[columns] = run.X[rows, columns]
    equals = ((chosen * 0.9999 <= run.X) & (chosen * 1.0001 >= run.X)).sum(axis=0)
    return run.pairs[((equals > 1) & (chosen > 0))[columns]]
