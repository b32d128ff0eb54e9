"""One attempt at a dense problem in the caller's units: fix some pairs, run the loop, polish, measure."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pfp._solver.dense import DenseProblem
from pfp._solver.loop import Run, chosen_method, iterate, random_start
from pfp._solver.matrices import as_dense, edge_agreement, submatrix, value_range
from pfp._solver.polish import polish
from pfp._solver.products import Matrix
from pfp._solver.solution import Callback, Solution
from pfp._solver.trace import Trace
from pfp._solver.tuning import Tuning

NO_PAIRS = np.empty((0, 2), np.int64)
_ROWS_AT_ONCE = 512

Start = np.ndarray | np.random.Generator | None  # given, random or flat


@dataclass(frozen=True, eq=False)
class RoundedAnswer:
    solution: Solution
    tied: np.ndarray  # those of its pairs that rounding chose among equals


@dataclass(frozen=True, eq=False)
class DenseTask:
    """A is the larger graph."""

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

    def attempt(self, start: Start, pinned: np.ndarray = NO_PAIRS) -> RoundedAnswer:
        """The loop cannot move the known or the pinned pairs; the polish can move the pinned ones."""
        fixed = np.vstack([self.known, pinned])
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
            pairs, scores = self._polished(pairs, scores)
        history, converged = (run.history, run.converged) if run else ((), True)
        method = chosen_method(self.tuning).name
        frames = tuple(frame.renumbered(rows, columns) for frame in run.frames) if run else ()
        trace = Trace(frames, pairs, 1.0, self.A, self.B, self.linear) if self.tuning.traced else None
        solution = Solution(pairs, scores, *self._measure(pairs), history, converged, method, 0.0, trace)
        return RoundedAnswer(solution, tied)

    def _edges(self) -> tuple[Matrix, Matrix]:
        """With λ = ∞ they count for nothing."""
        if math.isinf(self.tuning.lam):
            return sparse.csr_array(self.A.shape), sparse.csr_array(self.B.shape)
        return self.A, self.B

    def _measure(self, pairs: np.ndarray) -> tuple[float, float]:
        agreement, error = edge_agreement(self.A, self.B, pairs)
        attributes = 0.0 if self.linear is None else float(self.linear[*pairs.T].sum(dtype=np.float64))
        return attributes + (0.0 if math.isinf(self.tuning.lam) else agreement), error

    def _run(
        self, fixed: np.ndarray, rows: np.ndarray, columns: np.ndarray, start: Start
    ) -> tuple[Run, np.ndarray]:
        """The loop on the free nodes, whose edges to the fixed pairs become attributes."""
        (A, B), linear = self._edges(), self.linear
        if len(fixed):
            linear = self._with_fixed_edges(fixed, rows, columns)
            A, B = submatrix(A, rows, rows), submatrix(B, columns, columns)
            start = submatrix(start, rows, columns) if isinstance(start, np.ndarray) else start
        problem = DenseProblem(A, B, linear, sign=self.sign, literal=self.literal, rank=self.rank)
        problem.offset = self._measure(fixed)[0] if len(fixed) else 0.0
        X = random_start(problem, start) if isinstance(start, np.random.Generator) else start
        run = iterate(
            problem, self.tuning, X, self.callback, guarded=not (self.literal or self.tuning.as_published)
        )
        return run, _tied(run) if self.untie and problem.has_edges else NO_PAIRS

    def _with_fixed_edges(self, fixed: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        (A, B), given = self._edges(), self.linear
        reach = len(fixed) * math.prod(max(map(abs, value_range(graph))) for graph in (A, B))
        fits = (given is None or given.dtype == np.float32) and 1e-20 < reach < 1e20
        dtype = np.float32 if fits else np.float64
        linear = np.zeros((len(rows), len(columns)), dtype)
        ends = [
            (
                submatrix(first, rows, fixed[:, 0]).astype(np.float64),
                submatrix(second, columns, fixed[:, 1]).T / 2,
            )
            for first, second in ((A, B), (A.T, B.T))
        ]
        for top in range(0, len(rows), _ROWS_AT_ONCE):
            block = slice(top, top + _ROWS_AT_ONCE)
            linear[block] = sum(as_dense(to_fixed[block] @ onwards) for to_fixed, onwards in ends)
            linear[block] += 0 if given is None else submatrix(given, rows[block], columns)
        return linear

    def _polished(self, pairs: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = polish(*self._edges(), self.linear, pairs, self.known[:, 0], self.sign)[pairs[:, 1]]
        scores = np.where(rows == pairs[:, 0], scores, 0.0)  # the method did not believe in a moved pair
        order = np.argsort(-scores, kind="stable")
        return np.column_stack([rows, pairs[:, 1]])[order], scores[order]


def _tied(run: Run) -> np.ndarray:
    rows, columns = run.pairs.T
    chosen = np.empty(len(columns), np.float32)
    chosen[columns] = run.X[rows, columns]
    rivals = ((chosen * 0.9999 <= run.X) & (chosen * 1.0001 >= run.X)).sum(axis=0)
    return run.pairs[((rivals > 1) & (chosen > 0))[columns]]
