"""The operations a method may use. X is a matrix for a dense problem and a vector for candidate pairs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pfp._solver.passes import inner
from pfp._solver.products import Matrix

T = TypeVar("T")
Pairs = np.ndarray  # (k, 2) ints


class Problem(ABC):
    """Maximise ½<X, structure(X)> + <linear, X> over one-to-one assignments, in float32."""

    shape: tuple[int, int]
    complete: bool  # whether any pair is allowed and every node of B is matched
    graphs: tuple[Matrix, Matrix]  # A and B, in the units of the objective here
    linear: np.ndarray | None  # λK
    unit: float  # what the objective here is multiplied by to be in the caller's units
    offset: float = 0.0  # and what is then added: the part fixed by known pairs
    floor: float = 0.0  # no product of two edge weights is below -floor
    best: tuple[float, np.ndarray] | None = None  # the best assignment proposed in this run, with its value
    own_scores: np.ndarray | None = None  # shaped like X: what a user's own method returned
    _prepared: dict[Any, Any]

    @abstractmethod
    def flat(self) -> np.ndarray:
        """Make the barycentre: equal entries, with the mass of a full assignment."""

    @abstractmethod
    def structure(self, X: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Compute AXB: how well the neighbours of each pair are matched."""

    @abstractmethod
    def project(self, G: np.ndarray, sweeps: int, excess: float = 0.0) -> np.ndarray:
        """Project G, in place, towards the partial doubly stochastic matrices.

        Stops early once the total is within the share `excess` of a full assignment's.
        """

    @abstractmethod
    def sinkhorn(self, G: np.ndarray, sharpness: float, sweeps: int) -> np.ndarray:
        """Rescale the rows and columns of exp(G stretched onto [0, sharpness]) to sum to 1. Overwrites G."""

    @abstractmethod
    def hungarian(self, G: np.ndarray) -> Pairs:
        """Solve the linear assignment problem: the pairs with the largest total."""

    @abstractmethod
    def greedy(self, X: np.ndarray) -> Pairs:
        """Round by repeatedly taking the largest entry whose row and column are both free."""

    @abstractmethod
    def locate(self, pairs: Pairs) -> tuple[np.ndarray, ...]:
        """Find the index of these pairs in X."""

    @abstractmethod
    def spectral_similarity(self) -> np.ndarray:
        """Compute |U||V|ᵀ for the eigenvectors U and V of the two graphs."""

    @abstractmethod
    def sums(self, X: np.ndarray, axis: int) -> np.ndarray:
        """Sum each column (axis 0) or row (axis 1), in a shape that broadcasts against X."""

    @abstractmethod
    def places(self) -> np.ndarray:
        """Give the index of each entry of X in the flattened n × m matrix."""

    @abstractmethod
    def progress(self, X: np.ndarray, AXB: np.ndarray) -> float:
        """Evaluate the objective of an iterate, in a form that can be compared with an assignment's."""

    def compute_once(self, prepare: Callable[[Problem], T]) -> T:
        """Compute something from the problem alone, and keep it for the rest of the run."""
        if prepare not in self._prepared:
            self._prepared[prepare] = prepare(self)
        return self._prepared[prepare]

    def indicator(self, pairs: Pairs) -> np.ndarray:
        """Make the X that is 1 at these pairs and 0 elsewhere."""
        X = self.flat()
        X.fill(0)
        X[self.locate(pairs)] = 1
        return X

    def gradient(self, AXB: np.ndarray) -> np.ndarray:
        """Compute AXB + λK, in place."""
        if self.linear is not None:
            AXB += self.linear
        return AXB

    def value(self, X: np.ndarray, AXB: np.ndarray) -> float:
        """Evaluate the objective at X."""
        return inner(X, AXB) / 2 + (0.0 if self.linear is None else inner(X, self.linear))

    def evaluate_pairs(self, pairs: Pairs) -> float:
        """Evaluate the objective of an assignment."""
        X = self.indicator(pairs)
        return self.value(X, self.structure(X))

    def propose(self, assignment: np.ndarray, AXB: np.ndarray) -> None:
        """Keep this assignment as `best` if it is the best so far."""
        value = self.value(assignment, AXB)
        if self.best is None or value > self.best[0]:
            self.best = value, assignment.copy()

    def reset(self) -> None:
        """Drop whatever is carried from one iteration to the next, for a fresh run."""
        self.best, self._prepared = None, {}
