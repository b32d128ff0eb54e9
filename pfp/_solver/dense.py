"""The problem in which any node may go with any other."""

from __future__ import annotations

import numpy as np

from pfp._solver import projections, rounding
from pfp._solver.four_russians import MIN_TABLE_NODES, Unweighted
from pfp._solver.matrices import compute_spectral_embedding, divide_to_float32, find_range, is_symmetric
from pfp._solver.passes import inner, inner_and_mass
from pfp._solver.problem import Pairs, Problem
from pfp._solver.products import Factor, LowRank, Matrix, triple_product

_MAX_LINEAR = 1e4  # of λK once rescaled; keeps a huge λ inside float32


class DenseProblem(Problem):
    """A is n × n, B is m × m, and n ≥ m.

    Unless `literal`, the whole objective is divided by max|A| · max|B|, so that units make no difference.
    With `rank`, large symmetric matrices are stood in for by that many eigenpairs.
    """

    complete = True

    def __init__(
        self,
        A: Matrix,
        B: Matrix,
        linear: np.ndarray | None = None,
        *,
        sign: int = 1,
        literal: bool = False,
        rank: int | None = None,
    ) -> None:
        self.shape = A.shape[0], B.shape[0]
        range_a, range_b = find_range(A), find_range(B)
        size_a, size_b = max(map(abs, range_a)), max(map(abs, range_b))
        size_linear = 0.0 if linear is None else max(map(abs, find_range(linear)))
        self.has_edges = size_a > 0 and size_b > 0
        size = 1.0 if literal else max(size_a * size_b, size_linear / _MAX_LINEAR) or 1.0
        divisor_a = 1.0 if literal else size_a or 1.0
        self.unit = sign * size
        self.floor = max(0.0, -min(a * b / self.unit for a in range_a for b in range_b))
        self.linear = None if linear is None else np.asarray(divide_to_float32(linear, self.unit))
        self.graphs = (
            divide_to_float32(A, divisor_a),
            divide_to_float32(B, self.unit / divisor_a if size_a else np.inf),
        )
        self._terms = _factor_gradient(*self.graphs, rank)
        self._slack = np.zeros(A.shape[0])
        self._potentials: np.ndarray | None = None

    def reset(self) -> None:
        super().reset()
        self._slack.fill(0)
        self._potentials = None

    def flat(self) -> np.ndarray:
        return np.full(self.shape, 1 / self.shape[0], np.float32)

    def structure(self, X: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        (L, R), *reverse = self._terms
        out = triple_product(L, X, R, np.empty_like(X) if out is None else out)
        for L, R in reverse:
            out += triple_product(L, X, R, np.empty_like(X))
        return out

    def progress(self, X: np.ndarray, AXB: np.ndarray) -> float:
        """Evaluate X scaled to the total of an assignment. Rounding it would cost another product."""
        quadratic, mass = inner_and_mass(X, AXB)
        factor = min(self.shape) / mass if mass > 0 else 0.0
        return factor**2 * quadratic / 2 + (0.0 if self.linear is None else factor * inner(X, self.linear))

    def project(self, G: np.ndarray, sweeps: int, excess: float = 0.0) -> np.ndarray:
        projections.project(G, self._slack, sweeps, excess)
        return G

    def sinkhorn(self, G: np.ndarray, sharpness: float, sweeps: int) -> np.ndarray:
        if self._potentials is None:
            self._potentials = projections.estimate_potentials(G, sharpness)
        return projections.sinkhorn(G, sharpness, self._potentials, sweeps)

    def hungarian(self, G: np.ndarray) -> Pairs:
        return rounding.hungarian(G)

    def greedy(self, X: np.ndarray) -> Pairs:
        return rounding.greedy(X)

    def locate(self, pairs: Pairs) -> tuple[np.ndarray, ...]:
        return pairs[:, 0], pairs[:, 1]

    def spectral_similarity(self) -> np.ndarray:
        U, V = (compute_spectral_embedding(graph, self.shape[1]) for graph in self.graphs)
        return U @ V.T

    def sums(self, X: np.ndarray, axis: int) -> np.ndarray:
        return X.sum(axis=axis, keepdims=True, dtype=np.float32)

    def places(self) -> np.ndarray:
        return np.arange(self.shape[0] * self.shape[1])


def _factor_gradient(A: Matrix, B: Matrix, rank: int | None) -> list[tuple[Factor, Factor]]:
    """List the factors (L, R) of the gradient (A X Bᵀ + Aᵀ X B) / 2. Undirected graphs have one term."""
    if not (is_symmetric(A) and is_symmetric(B)):
        return [(A, divide_to_float32(B.T, 2)), (divide_to_float32(A.T, 2), B)]
    if rank and isinstance(A, np.ndarray) and isinstance(B, np.ndarray) and len(B) > 8 * rank:
        return [(LowRank.from_matrix(A, rank), LowRank.from_matrix(B, rank))]
    return [(_pack_unweighted(A), _pack_unweighted(B))]


def _pack_unweighted(A: Matrix) -> Factor:
    """Encode a large, dense, unweighted graph for table look-ups. Return any other as it is."""
    if isinstance(A, np.ndarray) and len(A) >= MIN_TABLE_NODES:
        return Unweighted.from_matrix(A) or A
    return A
