"""The top k entries in each row of a sparse product, which is never held whole."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pfp._core.jit import kernel

CsrArrays = tuple[np.ndarray, ...]  # the three arrays of a CSR matrix


@kernel
def _scan_product(
    left: CsrArrays,
    right: CsrArrays,
    potentials: np.ndarray,
    required_count: int,
    columns: np.ndarray,
    values: np.ndarray,
) -> None:
    """Multiply row by row (Gustavson's algorithm), and insertion-sort each row's best into `columns`."""
    (starts, middles, weights), (begins, ends, amounts) = left, right
    totals, width = np.zeros(potentials.size, np.float32), columns.shape[1]
    reduced = np.empty(width, np.float32)
    for i in range(columns.shape[0]):
        for e in range(starts[i], starts[i + 1]):
            weight = weights[e]
            for f in range(begins[middles[e]], begins[middles[e] + 1]):
                totals[ends[f]] += max(weight * amounts[f], np.float32(0))
        for k in range(required_count):
            j = columns[i, k]
            if j < 0 or totals[j] < 0:  # empty, or a repeat
                columns[i, k] = -1
            else:
                values[i, k] = totals[j]
                totals[j] = -1
        for k in range(width):
            reduced[k] = -np.inf
        least = np.float32(0)
        for e in range(starts[i], starts[i + 1]):  # the same walk again costs less than a list of its steps
            for f in range(begins[middles[e]], begins[middles[e] + 1]):
                total = totals[ends[f]]
                totals[ends[f]] = 0
                if total > least and total - potentials[ends[f]] > reduced[width - 1]:
                    k = width - 1
                    while k > required_count and total - potentials[ends[f]] > reduced[k - 1]:
                        reduced[k], values[i, k], columns[i, k] = (
                            reduced[k - 1],
                            values[i, k - 1],
                            columns[i, k - 1],
                        )
                        k -= 1
                    reduced[k], values[i, k], columns[i, k] = total - potentials[ends[f]], total, ends[f]
                    least = max(reduced[width - 1], np.float32(0))
        for k in range(required_count):
            totals[columns[i, k]] = 0


def find_top_k_of_product(
    left: CsrArrays, right: CsrArrays, potentials: np.ndarray, required: np.ndarray, k_more: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each row of left @ right, find the `k_more` columns that most exceed their `potentials`.

    The (r, k) `required` columns come first, whatever their value. No potential is negative. Returns the (r,
    k + k_more) columns, with -1 for an empty place as in `required`, and their entries.
    """
    columns = np.pad(required.astype(np.int32), ((0, 0), (0, k_more)), constant_values=-1)
    values = np.zeros(columns.shape, np.float32)
    _scan_product(left, right, potentials.astype(np.float32), required.shape[1], columns, values)
    return columns, values


def to_csr_arrays(matrix: sparse.csr_array) -> CsrArrays:
    """Take a matrix apart for the kernel."""
    types = (np.uint32, np.uint32, np.float32)  # unsigned indices spare the kernel a test at every step
    return tuple(map(np.asarray, (matrix.indptr, matrix.indices, matrix.data), types))
