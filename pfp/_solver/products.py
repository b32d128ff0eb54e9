"""The product L X R, by the cheapest route that the three matrices allow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from pfp._solver.four_russians import Unweighted
from pfp._solver.parallel import map_row_blocks
from pfp._solver.tiled_matmul import multiply_sparse

Matrix: TypeAlias = np.ndarray | sparse.csr_array

_MIN_KERNEL_NODES = 200  # a smaller graph is multiplied plainly, and so never waits for a kernel to compile
_NEGLIGIBLE = 1e-7  # float32 sums lose entries below this share of the largest
_BLOCK = 2048  # columns multiplied at a time, so that no second n × m buffer is needed


def _multiply_thin(M: np.ndarray, thin: np.ndarray) -> np.ndarray:
    return np.vstack(map_row_blocks(lambda span: M[span] @ thin, M))


@dataclass(frozen=True)
class LowRank:
    """A symmetric matrix stood in for by its leading eigenpairs: vectors · diag(values) · vectorsᵀ."""

    vectors: np.ndarray
    values: np.ndarray

    @classmethod
    def from_matrix(cls, A: np.ndarray, rank: int) -> LowRank:
        """Decompose by randomised subspace iteration, which suits distance matrices' falling spectra."""
        basis = np.random.default_rng(0).standard_normal((len(A), rank + 16), dtype=np.float32)
        for _ in range(2):
            basis = qr(_multiply_thin(A, basis), mode="economic", check_finite=False)[0]
        values, vectors = np.linalg.eigh(basis.T @ _multiply_thin(A, basis))
        leading = np.argsort(-np.abs(values))[:rank]
        return cls(basis @ vectors[:, leading], values[leading])


def _is_flat(X: np.ndarray) -> bool:
    return bool(np.ptp(X[0]) == 0 and X.min() == X.max())


Factor: TypeAlias = Matrix | LowRank | Unweighted


def triple_product(L: Factor, X: np.ndarray, R: Factor, out: np.ndarray) -> np.ndarray:
    """Compute L X R for (n, n), (n, m) and (m, m) factors, written to `out`."""
    if isinstance(L, LowRank) or isinstance(R, LowRank):
        assert isinstance(L, LowRank) and isinstance(R, LowRank)
        core = L.values[:, None] * (L.vectors.T @ _multiply_thin(X, R.vectors)) * R.values
        map_row_blocks(lambda span: np.matmul(L.vectors[span] @ core, R.vectors.T, out=out[span]), out)
        return out
    if _is_flat(X):  # the usual start: only the degrees matter
        return np.multiply.outer(_unwrap(L).sum(axis=1) * X[0, 0], _unwrap(R).sum(axis=0), out=out)
    if len(X) < _MIN_KERNEL_NODES:
        out[:] = _unwrap(L) @ (X @ _unwrap(R))
        return out
    _multiply_right(X, R, out)
    if isinstance(L, Unweighted):
        L.multiply(out, out)
    elif isinstance(L, np.ndarray):
        for left in range(0, out.shape[1], _BLOCK):
            out[:, left : left + _BLOCK] = L @ out[:, left : left + _BLOCK]
    else:
        multiply_sparse(L, out, out)
    return out


def _unwrap(factor: Matrix | Unweighted) -> Matrix:
    return factor.matrix if isinstance(factor, Unweighted) else factor


def _sparsify(X: np.ndarray, most: float) -> sparse.csr_array | None:
    """Keep the entries of X that count, or return None if they are more than the share `most` of all."""
    sample = np.abs(X[:: max(1, len(X) // 64)])
    least = _NEGLIGIBLE * sample.max()
    if np.count_nonzero(sample > least) > most * sample.size:
        return None
    places = np.flatnonzero((least < X) | (-least > X))
    starts = np.searchsorted(places, np.arange(len(X) + 1) * X.shape[1])
    return sparse.csr_array((X.take(places), places % X.shape[1], starts), shape=X.shape)


def _multiply_right(X: np.ndarray, R: Matrix | Unweighted, out: np.ndarray) -> None:
    """Compute X R, written to `out`."""
    if isinstance(R, sparse.csr_array):
        multiply_sparse(R.T.tocsr(), X.T, out.T)
    elif (thin := _sparsify(X, 0.04 if isinstance(R, Unweighted) else 0.15)) is not None:
        multiply_sparse(thin, _unwrap(R), out)
    elif isinstance(R, Unweighted):
        R.multiply(X.T, out.T)
    else:
        np.matmul(X, R, out=out)
