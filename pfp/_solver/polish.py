"""Pairwise-exchange local search (2-opt): swap two nodes' partners to raise the objective.

A swap adds the rank-one matrix d·eᵀ to X, which changes f by <G, d·eᵀ> + ½ (dᵀAd)(eᵀBe) for the gradient G.
The last two factors are the curvatures. Unmatched nodes of A have isolated dummy nodes for partners.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pfp._solver import tabu
from pfp._solver.matrices import as_dense, find_range, is_symmetric
from pfp._solver.products import Matrix

_ROWS_MULTIPLIED, _ROWS_SCREENED = 512, 16


class _Edges:
    """Rows and columns of an edge matrix as float64 vectors, with isolated nodes added up to `size`."""

    def __init__(self, A: Matrix, size: int) -> None:
        self._size, self.outwards = size, A
        if is_symmetric(A):
            self.inwards = A
        else:
            self.inwards = A.T if isinstance(A, np.ndarray) else sparse.csr_array(A.T)
        self._loops = np.zeros(size)
        self._loops[: A.shape[0]] = A.diagonal()

    def get_weights(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Get the (k, size) weights out of these nodes, and those into them."""
        outwards = self._rows(self.outwards, nodes)
        return outwards, outwards if self.inwards is self.outwards else self._rows(self.inwards, nodes)

    def compute_curvatures(self, nodes: np.ndarray) -> np.ndarray:
        """Compute dᵀAd for swapping each of these nodes with every node, as (k, size)."""
        curvatures = np.add(*self.get_weights(nodes))
        np.subtract(self._loops, curvatures, out=curvatures)
        curvatures += self._loops[nodes, None]
        return curvatures

    def _rows(self, A: Matrix, nodes: np.ndarray) -> np.ndarray:
        rows = np.zeros((len(nodes), self._size))
        for row, node in zip(rows, nodes.tolist(), strict=True):
            if node >= A.shape[0]:
                continue
            if isinstance(A, np.ndarray):
                row[: len(A)] = A[node]
            else:
                span = slice(A.indptr[node], A.indptr[node + 1])
                row[A.indices[span]] = A.data[span]
        return rows


def _compute_gradient(a: _Edges, b: _Edges, linear: np.ndarray | None, rows: np.ndarray) -> np.ndarray:
    """Compute the (n, m + 1) gradient at an assignment. The last column, of zeros, serves every dummy."""
    G = np.zeros((a.outwards.shape[0], len(rows) + 1))
    terms = [(a.outwards, b.inwards), (a.inwards, b.outwards)]
    if a.inwards is a.outwards and b.inwards is b.outwards:
        del terms[1]
    for left, right in terms:
        right = right.astype(np.float64) / len(terms)
        for top in range(0, len(G), _ROWS_MULTIPLIED):
            block = slice(top, top + _ROWS_MULTIPLIED)
            G[block, :-1] += as_dense(left[block][:, rows].astype(np.float64) @ right)
    if linear is not None:
        G[:, :-1] += linear
    return G


def _add_outer(G: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    rows, columns = np.flatnonzero(left), np.flatnonzero(right)
    if 4 * len(columns) < len(right):
        G[np.ix_(rows, columns)] += np.outer(left[rows], right[columns])
    else:
        G[rows] += np.outer(left[rows], right)


def _descend(
    G: np.ndarray, a: _Edges, b: _Edges, partner: np.ndarray, movable: np.ndarray, sign: int
) -> None:
    """Make improving swaps until there is none. Updates G and `partner` in place."""
    m, min_gain = G.shape[1] - 1, 1e-10 * max(map(abs, find_range(G)))
    is_movable = np.isin(np.arange(len(G)), movable)

    def find_improving_swaps(nodes: np.ndarray) -> Iterator[np.ndarray]:
        """Yield each node's best swap. One half of a gain must be positive, so few columns are read."""
        column = np.minimum(partner, m)
        shared = a.compute_curvatures(nodes)
        shared *= b.compute_curvatures(partner[nodes]).take(partner, axis=1)
        shared *= 0.25
        half = G[nodes].take(column, axis=1)
        half += shared
        own = G[nodes, column[nodes], None]
        k, j = np.divmod(np.flatnonzero((half > own if sign > 0 else half < own) & is_movable), len(G))
        i = nodes[k]
        gains = sign * (half[k, j] - own[k, 0] + shared[k, j] + G[j, column[i]] - G[j, column[j]])
        good = np.flatnonzero((gains > min_gain) & (i != j))
        good = good[np.argsort(-gains[good], kind="stable")]
        best = good[np.unique(i[good], return_index=True)[1]]
        yield from np.column_stack([i[best], j[best]])

    improved = True
    while improved:
        improved = False
        for top in range(0, len(movable), _ROWS_SCREENED):
            for promising in list(find_improving_swaps(movable[top : top + _ROWS_SCREENED])):
                # The swaps before it may have changed its gain.
                for pair in find_improving_swaps(promising[:1]):
                    for side_a, side_b in zip(a.get_weights(pair), b.get_weights(partner[pair]), strict=True):
                        _add_outer(G[:, :m], (side_a[0] - side_a[1]) / 2, (side_b[1] - side_b[0])[:m])
                    partner[pair] = partner[pair[::-1]]
                    improved = True


def polish(
    A: Matrix, B: Matrix, linear: np.ndarray | None, pairs: np.ndarray, frozen: np.ndarray, sign: int
) -> np.ndarray:
    """Improve (m, 2) pairs by swaps, and return the (m,) row of A for each node of B (n ≥ m).

    The `frozen` rows keep their partners. `linear` is λK, and a `sign` of -1 minimises.
    """
    n, m = A.shape[0], B.shape[0]
    partner, nodes = np.full(n, -1), np.arange(n)
    partner[pairs[:, 0]] = pairs[:, 1]
    partner[partner < 0] = np.arange(m, n)
    a, b, movable = _Edges(A, n), _Edges(B, n), np.setdiff1d(nodes, frozen)
    G = _compute_gradient(a, b, linear, np.argsort(partner)[:m])
    if n <= tabu.MAX_NODES:
        G = sign * G.take(np.minimum(nodes, m), axis=1)
        partner = tabu.tabu_search(
            G, sign * a.get_weights(nodes)[0], b.get_weights(nodes)[0], partner, movable
        )
    else:
        _descend(G, a, b, partner, movable, sign)
    return np.argsort(partner)[:m]
