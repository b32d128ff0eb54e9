"""Around the loop: known pairs, ties, restarts and polish, keeping the best answer."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pfp._io.limits import require_dense
from pfp._solvers.candidates import CandidateProblem, Candidates
from pfp._solvers.dense import DenseProblem
from pfp._solvers.loop import Run, chosen_method, iterate, random_start
from pfp._solvers.matrices import as_dense, edge_agreement, submatrix
from pfp._solvers.polish import polish
from pfp._solvers.products import Matrix
from pfp._solvers.solution import Callback, Solution
from pfp._solvers.tuning import Tuning

_NO_PAIRS = np.empty((0, 2), np.int64)
_MOST_PINS = 8


@dataclass(frozen=True, eq=False)
class _Task:
    """A dense problem in the caller's units, with A the larger graph."""

    A: Matrix
    B: Matrix
    linear: np.ndarray | None
    tuning: Tuning
    callback: Callback | None
    sign: int
    literal: bool
    rank: int | None

    def measure(self, pairs: np.ndarray) -> tuple[float, float]:
        agreement, error = edge_agreement(self.A, self.B, pairs)
        attributes = 0.0 if self.linear is None else float(self.linear[*pairs.T].sum(dtype=np.float64))
        return attributes + (0.0 if math.isinf(self.tuning.lam) else agreement), error

    def without(self, known: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> _Task:
        """The task on the free nodes. Their edges to the known pairs become attributes."""
        linear = np.zeros((len(rows), len(columns)))
        if self.linear is not None:
            linear += submatrix(self.linear, rows, columns)
        if not math.isinf(self.tuning.lam):
            for A, B in ((self.A, self.B), (self.A.T, self.B.T)):
                to_known_a = submatrix(A, rows, known[:, 0]).astype(np.float64)
                linear += as_dense(to_known_a @ submatrix(B, columns, known[:, 1]).T) / 2
        return replace(
            self, A=submatrix(self.A, rows, rows), B=submatrix(self.B, columns, columns), linear=linear
        )

    def run(self, start: np.ndarray | np.random.Generator | None, offset: float) -> tuple[Run, np.ndarray]:
        """One run, polished if asked, and those of its pairs that a tie decided."""
        A, B = self.A, self.B
        if math.isinf(self.tuning.lam):
            A, B = sparse.csr_array(A.shape), sparse.csr_array(B.shape)
        problem = DenseProblem(A, B, self.linear, sign=self.sign, literal=self.literal, rank=self.rank)
        problem.offset = offset
        if isinstance(start, np.random.Generator):
            start = random_start(problem, start)
        run = iterate(problem, self.tuning, start, self.callback)
        tied = _tied(run) if problem.has_edges else _NO_PAIRS
        if self.tuning.polish:
            rows = polish(A, B, self.linear, run.pairs, self.sign)[run.pairs[:, 1]]
            # A pair that the polish moved is one the method did not believe in.
            scores = np.where(rows == run.pairs[:, 0], run.scores, 0.0)
            order = np.argsort(-scores, kind="stable")
            run = replace(run, pairs=np.column_stack([rows, run.pairs[:, 1]])[order], scores=scores[order])
        return run, tied


def _tied(run: Run) -> np.ndarray:
    rows, columns = run.pairs.T
    chosen = np.empty(len(columns), np.float32)
    chosen[columns] = run.X[rows, columns]
    rivals = ((run.X >= chosen * 0.9999) & (run.X <= chosen * 1.0001)).sum(axis=0)
    return run.pairs[((rivals > 1) & (chosen > 0))[columns]]


def _attempt(
    task: _Task, known: np.ndarray, start: np.ndarray | np.random.Generator | None
) -> tuple[Solution, np.ndarray]:
    """One solution that contains the known pairs, and its tied pairs."""
    method = chosen_method(task.tuning).name
    rows = np.setdiff1d(np.arange(task.A.shape[0]), known[:, 0])
    columns = np.setdiff1d(np.arange(task.B.shape[0]), known[:, 1])
    if len(columns) == 0:
        return Solution(known, np.ones(len(known)), *task.measure(known), (), True, method, 0.0), _NO_PAIRS
    free, offset = task, 0.0
    if len(known):
        free, offset = task.without(known, rows, columns), task.measure(known)[0]
        start = submatrix(start, rows, columns) if isinstance(start, np.ndarray) else start
    run, tied = free.run(start, offset)
    pairs = np.vstack([known, np.column_stack([rows[run.pairs[:, 0]], columns[run.pairs[:, 1]]])])
    scores = np.append(np.ones(len(known)), run.scores)
    solution = Solution(pairs, scores, *task.measure(pairs), run.history, run.converged, method, 0.0)
    return solution, np.column_stack([rows[tied[:, 0]], columns[tied[:, 1]]])


def solve_dense(
    A: Matrix,
    B: Matrix,
    K: np.ndarray | None,
    tuning: Tuning,
    callback: Callback | None = None,
    *,
    known: np.ndarray = _NO_PAIRS,
    start: np.ndarray | None = None,
    minimize: bool = False,
    literal: bool = False,
    untie: bool = True,
    rank: int | None = None,
) -> Solution:
    """Solves for matrices that are already known to be sound. Either graph may be the larger.

    In a symmetric graph the flat start stays tied for ever, and rounding then mixes several right answers
    into a wrong one. With `untie`, one tied pair is fixed and the rest is solved again.
    """
    began = time.perf_counter()
    require_dense(A.shape[0], B.shape[0], "this pair of graphs")
    swapped = A.shape[0] < B.shape[0]
    if swapped:
        A, B, known = B, A, known[:, ::-1]
        K, start = (None if matrix is None else matrix.T for matrix in (K, start))
    if K is None or tuning.lam == 0:
        linear = None
    else:
        linear = K if tuning.lam in (1, math.inf) else np.multiply(K, tuning.lam, dtype=np.float64)
    task = _Task(A, B, linear, tuning, callback, -1 if minimize else 1, literal, rank)

    def better(old: Solution, new: Solution) -> Solution:
        return new if task.sign * new.objective > task.sign * old.objective else old

    best, tied = _attempt(task, known, start)
    pinned = known
    for _ in range(_MOST_PINS if untie and not minimize else 0):
        if best.error == 0 or 2 * len(tied) <= B.shape[0] - len(pinned):
            break
        pinned = np.vstack([pinned, tied[:1]])
        solution, tied = _attempt(task, pinned, start)
        best = better(best, solution)
    rng = np.random.default_rng(tuning.seed)
    for _ in range(tuning.restarts):
        best = better(best, _attempt(task, known, rng)[0])
    pairs = np.ascontiguousarray(best.pairs[:, ::-1] if swapped else best.pairs, dtype=np.int64)
    return replace(best, pairs=pairs, seconds=time.perf_counter() - began)


def solve_candidates(
    candidates: Candidates,
    tuning: Tuning,
    callback: Callback | None = None,
    *,
    start: np.ndarray | None = None,
) -> Solution:
    """Solves over a short list of pairs. Nodes whose candidates all lose stay unmatched."""
    began = time.perf_counter()
    attributes_only = math.isinf(tuning.lam)
    if attributes_only:
        candidates = replace(candidates, support=sparse.csr_array(candidates.support.shape))
    problem = CandidateProblem(candidates, 1.0 if attributes_only else tuning.lam)

    def objective(run: Run) -> float:
        x = problem.indicator(run.pairs)
        return problem.unit * problem.value(x, problem.structure(x))

    rng = np.random.default_rng(tuning.seed)
    starts = [start, *(random_start(problem, rng) for _ in range(tuning.restarts))]
    run = max((iterate(problem, tuning, x, callback) for x in starts), key=objective)
    error = edge_agreement(candidates.A, candidates.B, run.pairs)[1]
    method, seconds = chosen_method(tuning).name, time.perf_counter() - began
    return Solution(run.pairs, run.scores, objective(run), error, run.history, run.converged, method, seconds)
