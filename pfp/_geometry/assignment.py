"""Linear assignment: one-to-one pairs of least cost, from a dense matrix or from a list of candidates."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from pfp._core.jit import kernel

_EPSILON_SCALING = 5.0  # the factor by which the auction's least bid shrinks in each round


@kernel
def _run_auction(costs: np.ndarray, prices: np.ndarray, owners: np.ndarray, epsilon: float) -> None:
    """Let each row in turn outbid the owner of its best column. Dummy rows, at no cost, take the rest."""
    n, m = costs.shape
    waiting, count = np.arange(m), m
    owners[:] = -1
    while count:
        count -= 1
        row = waiting[count]
        best, second, column = np.inf, np.inf, 0
        for j in range(m):
            value = prices[j] + costs[row, j] if row < n else prices[j]
            if value < second:
                if value < best:
                    best, second, column = value, best, j
                else:
                    second = value
        prices[column] += second - best + epsilon
        if owners[column] >= 0:
            waiting[count] = owners[column]
            count += 1
        owners[column] = row


def assign_dense(costs: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Give every row of (n, m) `costs`, n ≤ m, its own column, by Bertsekas's auction with ε-scaling.

    The total is at most m × `tolerance` above the least. Between clouds that do not fit, an exact assignment
    takes many times as long and is no more use. Returns the (n,) rows and their columns.
    """
    n, m = costs.shape
    prices, owners = np.zeros(m), np.empty(m, np.int64)
    highest = float(costs.max())
    tolerance = max(tolerance, 1e-7 * highest)  # a smaller bid could be lost in rounding
    rounds = int(np.log(max(highest / tolerance, 1)) / np.log(_EPSILON_SCALING))
    for epsilon in tolerance * _EPSILON_SCALING ** np.arange(max(rounds, 1))[::-1]:
        _run_auction(costs, prices, owners, epsilon)
    columns = np.flatnonzero(owners < n)
    return owners[columns], columns


def assign_sparse(
    rows: np.ndarray, columns: np.ndarray, costs: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """Choose the one-to-one candidates of least total cost (LAPJVsp), where an unmatched row costs 1.

    `rows`, `columns` and `costs` are (k,) entries of a matrix of this `shape`. Returns a (k,) mask.
    """
    n, m = shape
    own = np.arange(n)
    # Whole-number costs keep SciPy from cycling.
    costs = 1 + np.rint(2**20 * (np.append(costs, np.ones(n)) - costs.min(initial=0)))
    graph = sparse.csr_array((costs, (np.append(rows, own), np.append(columns, m + own))), shape=(n, m + n))
    return min_weight_full_bipartite_matching(graph)[1][rows] == columns


def assign_greedily(
    rows: np.ndarray, columns: np.ndarray, costs: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """Choose one-to-one candidates, cheapest first. The arguments and the mask are as for `assign_sparse`.

    It goes a round at a time: a candidate that is the cheapest at both its ends is safe to take.
    """
    taken = np.zeros(len(rows), bool)
    used_rows, used_columns = np.zeros(shape[0], bool), np.zeros(shape[1], bool)
    remaining = np.argsort(costs, kind="stable")
    while len(remaining):
        ranks = np.arange(len(remaining))
        is_cheapest = np.ones(len(remaining), bool)
        for ends, size in zip((rows[remaining], columns[remaining]), shape, strict=True):
            first = np.full(size, len(remaining))
            np.minimum.at(first, ends, ranks)
            is_cheapest &= first[ends] == ranks
        safe = remaining[is_cheapest]
        taken[safe] = used_rows[rows[safe]] = used_columns[columns[safe]] = True
        remaining = remaining[~(used_rows[rows[remaining]] | used_columns[columns[remaining]])]
    return taken
