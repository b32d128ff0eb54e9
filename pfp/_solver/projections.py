"""Two ways to bring an n × m matrix (n ≥ m) towards the partial doubly stochastic matrices.

Both square the matrix with n − m slack columns. Those start equal and are treated alike, so one vector
stands for them all.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np

from pfp._core.jit import kernel
from pfp._solver.parallel import map_row_blocks
from pfp._solver.passes import find_extremes, stretch

_MIN_LOGIT = -40.0  # exp() of anything lower is lost in float32 sums, and slow once it is denormal
_SINKHORN_TOLERANCE = 1e-2


@kernel
def _sweep(
    Y: np.ndarray, row_shift: np.ndarray, column_shift: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> None:
    """Shift, clip at 0 and take the next sweep's sums, in one pass.

    Two rows go together, which halves the loads and stores of the columns' shifts and sums.
    """
    zero = np.float32(0)
    for i in range(0, len(Y) - 1, 2):
        upper, upper_shift, upper_total = Y[i], row_shift[i], zero
        lower, lower_shift, lower_total = Y[i + 1], row_shift[i + 1], zero
        for j in range(upper.size):
            above = upper[j] + (upper_shift + column_shift[j])
            below = lower[j] + (lower_shift + column_shift[j])
            above = above if above > zero else zero
            below = below if below > zero else zero
            upper[j], lower[j] = above, below
            upper_total += above
            lower_total += below
            columns[j] += above + below
        rows[i], rows[i + 1] = upper_total, lower_total
    if len(Y) % 2:
        last, total = Y[-1], zero
        for j in range(last.size):
            value = last[j] + (row_shift[-1] + column_shift[j])
            value = value if value > zero else zero
            last[j] = value
            total += value
            columns[j] += value
        rows[-1] = total


@kernel
def _sum_rows_and_columns(Y: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
    for i in range(Y.shape[0]):
        row, total = Y[i], 0.0
        for j in range(row.size):
            total += np.float64(row[j])
            columns[j] += np.float64(row[j])
        rows[i] = total


def _sum_columns(one_pass: Callable[[slice, np.ndarray], object], Y: np.ndarray, dtype: type) -> np.ndarray:
    """Run a pass on each block of rows, which adds its column sums to the zeros that it is given."""

    def part(span: slice) -> np.ndarray:
        columns: np.ndarray = np.zeros(Y.shape[1], dtype)
        one_pass(span, columns)
        return columns

    return reduce(np.add, map_row_blocks(part, Y))


def project(Y: np.ndarray, slack: np.ndarray, sweeps: int, excess: float = 0.0) -> None:
    """Project Y in place by alternating projections: make every row and column sum to 1, clip at 0, repeat.

    These are lines 4 to 7 of Algorithm 1. `slack` is the (n,) slack column.
    """
    n, m = Y.shape
    rows, row_shift, column_shift = np.empty(n), np.empty(n, np.float32), np.empty(m, np.float32)

    def sweep_rows(span: slice, sums: np.ndarray) -> None:
        _sweep(Y[span], row_shift[span], column_shift, rows[span], sums)

    columns = _sum_columns(lambda span, sums: _sum_rows_and_columns(Y[span], rows[span], sums), Y, np.float64)
    for sweep in range(sweeps):
        if n > m:
            rows += (n - m) * slack
        total = rows.sum()
        if excess and sweep and total < (1 + excess) * n:
            return
        row_shift[:] = shift = (1 + total / n - rows) / n
        column_shift[:] = columns / -n
        columns = _sum_columns(sweep_rows, Y, np.float32)
        if n > m:
            np.maximum(slack + shift - slack.sum() / n, 0, out=slack)


def estimate_potentials(G: np.ndarray, sharpness: float) -> np.ndarray:
    """Estimate the (m + 1,) dual potentials for a first call of `sinkhorn`, by ε-scaling.

    Sinkhorn's algorithm converges slowly unless the sharpness rises in stages.
    """
    potentials, stage = np.zeros(G.shape[1] + 1), 16.0
    while stage < sharpness / 2:
        sinkhorn(G.copy(), stage, potentials, sweeps=30)
        stage *= 4
    return potentials


@kernel
def _rescale_rows(
    Y: np.ndarray, slack: np.ndarray, column_factors: np.ndarray, row_factors: np.ndarray, columns: np.ndarray
) -> None:
    """Find each row's factor and, while the row is in cache, what it then adds to the columns."""
    for i in range(Y.shape[0]):
        row, total = Y[i], np.float32(0)
        for j in range(row.size):
            total += row[j] * column_factors[j]
        factor = row_factors[i] = np.float32(1 / (total + slack[i]))
        for j in range(row.size):
            columns[j] += factor * row[j]


def _exponentiate_stably(G: np.ndarray, sharpness: float, potentials: np.ndarray) -> np.ndarray:
    """Turn G into exp(logits + potentials), with each row and column peaking at 1. Returns the slack."""
    n, m = G.shape
    span_of_values, top = find_extremes(G), np.empty(n, np.float32)

    def lower_rows(span: slice) -> np.ndarray:
        logits = stretch(G[span], sharpness, span_of_values)
        logits += potentials[:m].astype(np.float32)
        top[span] = logits.max(axis=1, initial=potentials[m] if n > m else -np.inf)
        logits -= top[span, None]
        return logits.max(axis=0)

    def exponentiate(span: slice) -> None:
        logits = G[span]
        logits += lift[:m].astype(np.float32)
        np.exp(np.maximum(logits, _MIN_LOGIT, out=logits), out=logits)

    peaks = reduce(np.maximum, map_row_blocks(lower_rows, G))
    slack_logits = potentials[m] - top.astype(np.float64)
    lift = -np.append(peaks, slack_logits.max())
    map_row_blocks(exponentiate, G)
    potentials += lift
    return np.exp(np.maximum(slack_logits + lift[m], _MIN_LOGIT))


def sinkhorn(G: np.ndarray, sharpness: float, potentials: np.ndarray, sweeps: int) -> np.ndarray:
    """Run Sinkhorn's algorithm on exp(G stretched onto [0, sharpness]), in place.

    No sharpness can overflow it. The dual `potentials` are the logarithm of each column's factor (the slack's
    last) over the sharpness. They are updated, to warm-start the next call.
    """
    n, m = G.shape
    potentials *= sharpness
    slack = _exponentiate_stably(G, sharpness, potentials)
    row_factors = np.empty(n, np.float32)
    column_factors = np.ones(m, np.float32)
    slack_factor = 1.0

    def sweep_rows(span: slice, sums: np.ndarray) -> None:
        _rescale_rows(G[span], (n - m) * slack_factor * slack[span], column_factors, row_factors[span], sums)

    def finish(span: slice) -> None:
        G[span] *= row_factors[span, None]
        G[span] *= column_factors

    for _ in range(sweeps):
        previous = column_factors
        column_factors = 1 / _sum_columns(sweep_rows, G, np.float32)
        slack_factor = 1 / (row_factors @ slack)
        if np.abs(previous / column_factors - 1).max() < _SINKHORN_TOLERANCE:
            break
    map_row_blocks(finish, G)
    potentials += np.log(np.append(column_factors, slack_factor))
    potentials -= potentials[:m].mean()
    potentials /= sharpness
    return G
