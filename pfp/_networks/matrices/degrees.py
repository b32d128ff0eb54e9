"""What their degrees say of a pair of nodes, in conserved edges."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pfp._matching.attributes.columns import Column
from pfp._networks.matrices.edges import count_degrees

_MIN_TRAINING_SEEDS = 20
_EQUAL_DEGREES_WEIGHT = 0.3  # what they are worth when nothing is known of how degrees carry over
_EDGES_PER_NAT = 0.1  # low, because the edges themselves already say much the same
_MIN_LOG_RATIO, _MAX_CORRELATION = -3.0, 0.95


def _compute_log_strengths(A: sparse.csr_array, axis: int) -> np.ndarray:
    """Give the centred log of each node's total weight: inwards for axis 0, outwards for axis 1."""
    logarithms = np.log1p(abs(A).sum(axis=axis))
    return (logarithms - logarithms.mean()).astype(np.float32)


def build_degree_column(A: sparse.csr_array, B: sparse.csr_array) -> Column:
    """Make the degrees one more attribute, in steps of about a quarter, against each network's mean."""
    a, b = (np.log1p(count_degrees(graph)) for graph in (A, B))
    shift = np.log(A.nnz / len(a)) - np.log(B.nnz / len(b))
    if abs(shift) <= 0.1:  # a small one would only split equal degrees between two steps
        shift = 0.0
    return Column("degree", np.rint(4 * a), np.rint(4 * (b + shift)), ordered=True)


class DegreeAffinity:
    """The degrees' term of K: a Gaussian model of log degrees given enough seeds, else a Laplacian kernel."""

    def __init__(self, A: sparse.csr_array, B: sparse.csr_array, seeds: np.ndarray) -> None:
        self._sides = [(_compute_log_strengths(A, axis), _compute_log_strengths(B, axis)) for axis in (0, 1)]
        self._product: tuple[np.ndarray, ...] | None = None
        a, b = ((ins + outs) / 2 for ins, outs in zip(*self._sides, strict=True))
        if len(seeds) >= _MIN_TRAINING_SEEDS:
            self._product = _fit_gaussian_model(a, b, seeds)
        # The value for a pair of which the degrees say nothing.
        self.neutral = (
            _EQUAL_DEGREES_WEIGHT / 2 if self._product is None else -_MIN_LOG_RATIO * _EDGES_PER_NAT
        )

    def evaluate(self, rows: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """Evaluate the term, which is never negative, for these pairs. The two arrays broadcast."""
        if self._product is not None:
            u, v, own_a, own_b = self._product
            ratio = u[rows] * v[partners] + own_a[rows] + own_b[partners]
            return np.float32(_EDGES_PER_NAT) * (
                np.clip(ratio, _MIN_LOG_RATIO, -_MIN_LOG_RATIO) - np.float32(_MIN_LOG_RATIO)
            )
        (a, b), (c, d) = self._sides
        distance = np.abs(a[rows] - b[partners]) + np.abs(c[rows] - d[partners])
        return np.float32(_EQUAL_DEGREES_WEIGHT) * np.exp(distance * np.float32(-0.5))


def _fit_gaussian_model(a: np.ndarray, b: np.ndarray, seeds: np.ndarray) -> tuple[np.ndarray, ...] | None:
    """Fit the log likelihood ratio as u·vᵀ plus a term for each node. None if the seeds' degrees are equal.

    Each of b's degrees is regressed on its partner's, and the reverse. Known pairs tend to be the better
    connected ones, which that survives and a model of their joint distribution would not.
    """
    x, y = a[seeds[:, 0]], b[seeds[:, 1]]
    if min(x.std(), y.std()) < 1e-3:
        return None
    r = float(np.clip(np.corrcoef(x, y)[0, 1], 0, _MAX_CORRELATION))
    u, v = (a - x.mean()) / x.std(), (b - y.mean()) / y.std()
    slope = r / (1 - r * r)
    own_a, own_b = (-0.5 * r * slope * w**2 - 0.25 * np.log(1 - r * r) for w in (u, v))
    return tuple(term.astype(np.float32) for term in (slope * u, v, own_a, own_b))
