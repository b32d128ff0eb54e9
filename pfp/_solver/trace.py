"""What a run keeps for someone who wants to look inside it: its course, and the terms behind each choice."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pfp._solver.matrices import as_dense
from pfp._solver.problem import Pairs, Problem
from pfp._solver.products import Matrix
from pfp._solver.shortlist import Candidates

MAX_FRAMES = 40


@dataclass(frozen=True, eq=False)
class Frame:
    """The result had the run stopped after this iteration. It takes O(n) memory, where X takes O(n²)."""

    iteration: int
    pairs: Pairs
    weights: np.ndarray  # their entries of X, against the largest

    def renumber(self, rows: np.ndarray, columns: np.ndarray) -> Frame:
        return replace(self, pairs=np.column_stack([rows[self.pairs[:, 0]], columns[self.pairs[:, 1]]]))

    def transpose(self) -> Frame:
        return replace(self, pairs=self.pairs[:, ::-1])


class FrameRecorder:
    """Records the frames of a run: all the early ones, where most happens, and fewer and fewer after."""

    def __init__(self) -> None:
        self.frames: list[Frame] = []

    def add(self, iteration: int, problem: Problem, X: np.ndarray) -> None:
        """Record X rounded. When full, drop the frame that is nearest to its neighbours in log time."""
        pairs = problem.greedy(X)
        weights = np.maximum(X[problem.locate(pairs)], 0)
        self.frames.append(Frame(iteration, pairs.astype(np.int32), weights / (weights.max(initial=0) or 1)))
        if len(self.frames) > MAX_FRAMES:
            times = np.log([frame.iteration for frame in self.frames])
            del self.frames[1 + int(np.argmin(times[2:] - times[:-2]))]


@dataclass(frozen=True, eq=False)
class GradientRow:
    """The possible partners of one node, and the two terms of the gradient for each, at the result."""

    partners: np.ndarray
    attributes: np.ndarray  # K, not yet multiplied by λ
    structure: np.ndarray  # AXB


@dataclass(frozen=True, eq=False)
class Trace:
    """A run's frames and matrices, in the solver's numbering. The matrices are the caller's, not copies."""

    frames: tuple[Frame, ...]
    pairs: Pairs  # the result
    lam: float
    A: Matrix
    B: Matrix
    K: np.ndarray | Candidates | None

    def compute_gradient_row(self, node: int) -> GradientRow:
        """Compute this node's row of the gradient, term by term."""
        if isinstance(self.K, Candidates):
            own = np.flatnonzero(self.K.pairs[:, 0] == node)
            structure = self.K.support[own][:, self._locate(self.K, self.pairs)].sum(axis=1)
            return GradientRow(self.K.pairs[own, 1], self.K.K[own], structure)
        structure = np.zeros(self.B.shape[0])
        for A, B in ((self.A, self.B), (self.A.T, self.B.T)):
            carried = np.zeros(B.shape[0], np.float32)
            carried[self.pairs[:, 1]] = _take_row(A, node)[self.pairs[:, 0]]
            structure += B @ carried / 2
        attributes = np.zeros(len(structure)) if self.K is None else self.K[node]
        return GradientRow(np.arange(len(structure)), attributes, structure)

    def support(self, node: int, partner: int) -> np.ndarray:
        """Compute what each pair of the result adds to the structure term of this one."""
        if isinstance(self.K, Candidates):
            own = self._locate(self.K, np.array([[node, partner]]))
            return as_dense(self.K.support[own])[0, self._locate(self.K, self.pairs)]
        forwards, backwards = (
            _take_row(A, node)[self.pairs[:, 0]] * _take_row(B, partner)[self.pairs[:, 1]]
            for A, B in ((self.A, self.B), (self.A.T, self.B.T))
        )
        return (forwards + backwards) / 2

    def _locate(self, candidates: Candidates, pairs: Pairs) -> np.ndarray:
        keys, wanted = (rows @ np.array([self.B.shape[0], 1]) for rows in (candidates.pairs, pairs))
        order = np.argsort(keys, kind="stable")
        return order[np.searchsorted(keys, wanted, sorter=order)]


def _take_row(matrix: Matrix, node: int) -> np.ndarray:
    return as_dense(matrix[[node]] if sparse.issparse(matrix) else matrix[node, None])[0]
