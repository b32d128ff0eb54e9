"""From a soft n × m matrix (n ≥ m) to an assignment."""

from __future__ import annotations

import numpy as np

from pfp._core.jit import kernel
from pfp._solver.projections import estimate_potentials


@kernel
def _find_best_free(values: np.ndarray, partner: np.ndarray) -> int:
    best = -1
    for i in range(values.size):
        if partner[i] < 0 and (best < 0 or values[i] > values[best]):
            best = i
    return best


@kernel
def _find_best_rows(X: np.ndarray, best_value: np.ndarray, best_row: np.ndarray) -> None:
    """Find each column's largest entry. NumPy's argmax down the columns would copy X."""
    for i in range(1, len(X)):
        row = X[i]
        for j in range(row.size):
            best_row[j] = np.int32(i) if row[j] > best_value[j] else best_row[j]
            best_value[j] = row[j] if row[j] > best_value[j] else best_value[j]


@kernel
def _follow_nearest_neighbour_chains(
    X: np.ndarray,
    best_row: np.ndarray,
    best_column: np.ndarray,
    row_of: np.ndarray,
    column_of: np.ndarray,
    chain: np.ndarray,
) -> None:
    """Fill `row_of` and `column_of` with the greedy matching, by pairing mutually best free entries."""
    for first in range(len(row_of)):
        chain[0], length = first, int(row_of[first] < 0)
        while length:
            j = chain[length - 1]
            if column_of[best_row[j]] >= 0:
                best_row[j] = _find_best_free(X[:, j], column_of)
            i = best_row[j]
            if row_of[best_column[i]] >= 0:
                best_column[i] = _find_best_free(X.T[:, i], row_of)
            if best_column[i] == j:
                column_of[i], row_of[j] = j, i
                length -= 1
            else:
                chain[length] = best_column[i]
                length += 1


def greedy(X: np.ndarray) -> np.ndarray:
    """Round greedily in O(nm), to (m, 2) pairs, by the nearest-neighbour chain algorithm.

    An entry that leads both its row and its column is taken whatever the order of the picks, so follow "best
    partner" links until two nodes point at each other.
    """
    n, m = X.shape
    best_row, row_of = np.zeros(m, np.int32), np.full(m, -1)
    _find_best_rows(X, X[0].copy(), best_row)
    _follow_nearest_neighbour_chains(
        X, best_row, X.argmax(axis=1), row_of, np.full(n, -1), np.empty(m + 1, np.int64)
    )
    return np.column_stack([row_of, np.arange(m)])


def hungarian(X: np.ndarray) -> np.ndarray:
    """Solve the linear assignment problem exactly, to (m, 2) pairs.

    SciPy takes cubic time when every row wants the same columns, as after a flat start. Adding a potential to
    each column changes no square problem's optimum, and Sinkhorn's settle most of that competition first.
    """
    from scipy.optimize import linear_sum_assignment  # late: it is slow to load

    n, m = X.shape
    contested = m > 200 and n < 2 * m and len(np.unique(X.argmax(axis=1))) < m / 2
    if not contested and n > m:  # SciPy would make a second copy, to transpose it
        cost = np.subtract(X.max(axis=0)[:, None], X.T, dtype=np.float64, order="C")
        columns, rows = linear_sum_assignment(cost)
        return np.column_stack([rows, columns])[np.argsort(rows)]
    if not contested:
        return np.column_stack(linear_sum_assignment(np.subtract(X.max(axis=0), X, dtype=np.float64)))
    potentials = estimate_potentials(X, sharpness=1e6) * (float(X.max()) - float(X.min()))
    cost = np.full((n, n), -potentials[m])
    np.subtract(float(X.min()) - potentials[:m], X, out=cost[:, :m])
    cost -= cost.min(axis=1, keepdims=True)
    pairs = np.column_stack(linear_sum_assignment(cost))
    return pairs[pairs[:, 1] < m]
