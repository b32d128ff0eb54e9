"""What their degrees say of a pair of nodes, in conserved edges."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pfp._matching.attributes.columns import Column
from pfp._networks.graphs.edges import degrees

_FEWEST_TO_LEARN_FROM = 20
_EQUAL_DEGREES = 0.3  # what they are worth when nothing is known of how degrees carry over
_EDGES_A_NAT = 0.1  # low, because the edges themselves already say much the same
_FLOOR, _MOST_CORRELATION = -3.0, 0.95


def _strengths(A: sparse.csr_array, axis: int) -> np.ndarray:
    logarithms = np.log1p(abs(A).sum(axis=axis))
    return (logarithms - logarithms.mean()).astype(np.float32)


def degree_column(A: sparse.csr_array, B: sparse.csr_array) -> Column:
    """The degrees as one more attribute, in steps of about a quarter, against each network's mean."""
    a, b = (np.log1p(degrees(graph)) for graph in (A, B))
    shift = np.log(A.nnz / len(a)) - np.log(B.nnz / len(b))
    shift *= abs(shift) > 0.1  # a small one would only split equal degrees between two steps
    return Column("degree", np.rint(4 * a), np.rint(4 * (b + shift)), ordered=True)


class Degrees:
    """With enough known pairs, a normal model of their log degrees; otherwise how near the two are."""

    def __init__(self, A: sparse.csr_array, B: sparse.csr_array, known: np.ndarray) -> None:
        self._sides = [(_strengths(A, axis), _strengths(B, axis)) for axis in (0, 1)]
        self._product: tuple[np.ndarray, ...] | None = None
        a, b = ((ins + outs) / 2 for ins, outs in zip(*self._sides, strict=True))
        if len(known) >= _FEWEST_TO_LEARN_FROM:
            self._product = _normal_model(a, b, known)
        # The value for a pair of which the degrees say nothing.
        self.neutral = _EQUAL_DEGREES / 2 if self._product is None else -_FLOOR * _EDGES_A_NAT

    def at(self, rows: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """For these pairs; the two arrays broadcast. Never negative."""
        if self._product is not None:
            u, v, own_a, own_b = self._product
            ratio = u[rows] * v[partners] + own_a[rows] + own_b[partners]
            return np.float32(_EDGES_A_NAT) * (np.clip(ratio, _FLOOR, -_FLOOR) - np.float32(_FLOOR))
        (a, b), (c, d) = self._sides
        distance = np.abs(a[rows] - b[partners]) + np.abs(c[rows] - d[partners])
        return np.float32(_EQUAL_DEGREES) * np.exp(distance * np.float32(-0.5))


def _normal_model(a: np.ndarray, b: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, ...] | None:
    """The log likelihood ratio as u·vᵀ plus a term for each node.

    Each of b's degrees is regressed on its partner's, and the reverse. Known pairs tend to be the better
    connected ones, which that survives and a model of their joint distribution would not.
    """
    x, y = a[known[:, 0]], b[known[:, 1]]
    if min(x.std(), y.std()) < 1e-3:
        return None
    r = float(np.clip(np.corrcoef(x, y)[0, 1], 0, _MOST_CORRELATION))
    u, v = (a - x.mean()) / x.std(), (b - y.mean()) / y.std()
    slope = r / (1 - r * r)
    own_a, own_b = (-0.5 * r * slope * w**2 - 0.25 * np.log(1 - r * r) for w in (u, v))
    return tuple(term.astype(np.float32) for term in (slope * u, v, own_a, own_b))
