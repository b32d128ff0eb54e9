"""Small jobs on edge matrices that may be dense or sparse."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pfp._solvers.products import Matrix

_BLOCK = 256


def as_dense(A: Matrix) -> np.ndarray:
    return A if isinstance(A, np.ndarray) else A.toarray()


def submatrix(A: Matrix, rows: np.ndarray, columns: np.ndarray) -> Matrix:
    if isinstance(A, np.ndarray):
        return A.take(rows, axis=0).take(columns, axis=1)
    return A[rows][:, columns]


def value_range(A: Matrix) -> tuple[float, float]:
    return float(A.min()), float(A.max())


def is_symmetric(A: Matrix) -> bool:
    if not isinstance(A, np.ndarray):
        return bool((A != A.T).nnz == 0)
    return all(
        np.array_equal(A[top : top + _BLOCK, top:], A[top:, top : top + _BLOCK].T)
        for top in range(0, len(A), _BLOCK)
    )


def scaled(A: Matrix, divisor: float) -> Matrix:
    """A / divisor in float32. The division comes first, so weights outside float32's range survive."""
    if not isinstance(A, np.ndarray):
        return sparse.csr_array(A.astype(np.float64) / divisor, dtype=np.float32)
    if divisor == 1:
        return np.ascontiguousarray(A, dtype=np.float32)
    return np.divide(A, np.float64(divisor), out=np.empty(A.shape, np.float32))


def _inner(A: Matrix, B: Matrix) -> float:
    if isinstance(A, np.ndarray) and isinstance(B, np.ndarray):
        return float(np.vdot(A, B))
    return float((A * B).sum())


def edge_agreement(A: Matrix, B: Matrix, pairs: np.ndarray) -> tuple[float, float]:
    """½<X, A X Bᵀ> and ‖A − X B Xᵀ‖² of an assignment, in float64, a block of rows at a time."""
    if A.shape[0] < B.shape[0]:
        A, B, pairs = B, A, pairs[:, ::-1]
    rows, columns = pairs[np.argsort(pairs[:, 0])].T
    unmatched = np.setdiff1d(np.arange(A.shape[0]), rows)
    agreement = error = 0.0
    for top in range(0, len(rows), _BLOCK):
        whole = A[rows[top : top + _BLOCK]].astype(np.float64, copy=False)
        a, lost = whole[:, rows], whole[:, unmatched]
        b = submatrix(B, columns[top : top + _BLOCK], columns).astype(np.float64, copy=False)
        difference = a - b
        agreement += _inner(a, b)
        error += _inner(difference, difference) + _inner(lost, lost)
    for top in range(0, len(unmatched), _BLOCK):
        lost = A[unmatched[top : top + _BLOCK]].astype(np.float64, copy=False)
        error += _inner(lost, lost)
    return agreement / 2, error


def spectral_coordinates(A: Matrix, count: int) -> np.ndarray:
    """Absolute values of the `count` leading eigenvectors. Direction goes into an imaginary part."""
    weights = as_dense(A).astype(np.float64)
    if not is_symmetric(weights):
        weights = (weights + weights.T) + 1j * (weights - weights.T)
    values, vectors = np.linalg.eigh(weights)
    leading = np.sort(np.argsort(-np.abs(values), kind="stable")[:count])
    return np.abs(vectors[:, leading]).astype(np.float32)
