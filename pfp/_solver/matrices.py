"""Small jobs on edge matrices that may be dense or sparse."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pfp._core.jit import kernel
from pfp._solver.parallel import map_parallel
from pfp._solver.passes import find_extremes
from pfp._solver.products import Matrix

_BLOCK, _ROWS_IN_CACHE = 256, 64


def as_dense(A: Matrix) -> np.ndarray:
    return A if isinstance(A, np.ndarray) else A.toarray()


def take_submatrix(A: Matrix, rows: np.ndarray, columns: np.ndarray) -> Matrix:
    if isinstance(A, np.ndarray):
        return A.take(rows, axis=0).take(columns, axis=1)
    return A[rows][:, columns]


def find_range(A: Matrix) -> tuple[float, float]:
    """Return the smallest and the largest entry."""
    low, high = find_extremes(A) if isinstance(A, np.ndarray) else (A.min(), A.max())
    return float(low), float(high)


def is_symmetric(A: Matrix) -> bool:
    if not isinstance(A, np.ndarray):
        return bool((A != A.T).nnz == 0)
    tiles = [
        (slice(top, top + _BLOCK), slice(left, left + _BLOCK))
        for top in range(0, len(A), _BLOCK)
        for left in range(top, len(A), _BLOCK)
    ]
    return np.array_equal(A[0], A[:, 0]) and all(
        map_parallel(lambda tile: np.array_equal(A[tile], A[tile[::-1]].T), tiles)
    )


def divide_to_float32(A: Matrix, divisor: float) -> Matrix:
    """Return A / divisor in float32. The division comes first, so weights outside that range survive."""
    if not isinstance(A, np.ndarray):
        return sparse.csr_array(A.astype(np.float64) / divisor, dtype=np.float32)
    if divisor == 1:
        return np.ascontiguousarray(A, dtype=np.float32)
    return np.divide(A, np.float64(divisor), out=np.empty(A.shape, np.float32))


@kernel
def _compare_rows(A: np.ndarray, B: np.ndarray, partner: np.ndarray) -> tuple[float, float]:
    """Sum the products and the squared differences of A[k, j] and B[k, partner[j]], which is 0 for -1."""
    agreement = error = 0.0
    for k in range(A.shape[0]):
        for j in range(A.shape[1]):
            a, b = A[k, j], B[k, partner[j]] if partner[j] >= 0 else 0.0
            agreement += a * b
            error += (a - b) ** 2
    return agreement, error


def measure_edge_agreement(A: Matrix, B: Matrix, pairs: np.ndarray) -> tuple[float, float]:
    """Compute ½<X, A X Bᵀ> and ‖A − X B Xᵀ‖² for (k, 2) pairs, in float64 and with no n × n temporary."""
    if A.shape[0] < B.shape[0]:
        A, B, pairs = B, A, pairs[:, ::-1]
    if not isinstance(A, np.ndarray) and not isinstance(B, np.ndarray):
        X = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(A.shape[0], B.shape[0]))
        moved = X @ B @ X.T
        return float(A.multiply(moved).sum()) / 2, float((A - moved).power(2).sum())
    partner = np.full(A.shape[0], -1)
    partner[pairs[:, 0]] = pairs[:, 1]

    def compare(top: int) -> tuple[float, float]:
        block = slice(top, top + _ROWS_IN_CACHE)
        a, b = (np.ascontiguousarray(as_dense(rows), np.float64) for rows in (A[block], B[partner[block]]))
        b[partner[block] < 0] = 0
        return _compare_rows(a, b, partner)

    agreement, error = np.sum(map_parallel(compare, range(0, len(partner), _ROWS_IN_CACHE)), axis=0)
    return float(agreement) / 2, float(error)


def compute_spectral_embedding(A: Matrix, count: int) -> np.ndarray:
    """Compute the (n, count) absolute leading eigenvectors (Umeyama). Direction is an imaginary part."""
    weights = as_dense(A).astype(np.float64)
    if not is_symmetric(weights):
        weights = (weights + weights.T) + 1j * (weights - weights.T)
    values, vectors = np.linalg.eigh(weights)
    leading = np.sort(np.argsort(-np.abs(values), kind="stable")[:count])
    return np.abs(vectors[:, leading]).astype(np.float32)
