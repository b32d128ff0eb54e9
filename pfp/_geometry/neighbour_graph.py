"""Graphs that join each node to its neighbours only, and so survive a change of view."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from pfp._core.jit import kernel

_Parts = tuple[np.ndarray, np.ndarray, np.ndarray]  # of a CSR matrix: row starts, columns and values
_INITIAL_CAPACITY = 16  # edges for each pair


def build_neighbour_graph(points: np.ndarray, neighbours: int) -> sparse.csr_array:
    """Build the symmetric (n, n) k-nearest-neighbour graph of (n, d) points.

    The weights are Gaussian, and each point's farthest neighbour sets their width.
    """
    n = len(points)
    neighbours = min(neighbours, n - 1)
    if neighbours < 1:
        return sparse.csr_array((n, n), dtype=np.float32)
    distances, nearest = KDTree(points).query(points, neighbours + 1)
    widths = np.maximum(distances[:, -1:], np.finfo(float).tiny)
    weights = np.exp(-((distances / widths) ** 2)).astype(np.float32)
    rows = np.broadcast_to(np.arange(n)[:, None], nearest.shape)
    apart = nearest != rows
    graph = sparse.csr_array((weights[apart], (rows[apart], nearest[apart])), shape=(n, n))
    return sparse.csr_array(graph.maximum(graph.T))


@kernel
def _fill_edges(
    A: _Parts,
    B: _Parts,
    pairs: np.ndarray,
    first_pair: np.ndarray,
    weight_to: np.ndarray,
    out: _Parts,
    done: int,
) -> int:
    """Fill the rows of `out` after those `done` while there is room, and return how many are then done.

    It allocates nothing: that would make it several times as slow to compile.
    """
    starts_a, targets_a, weights_a = A
    starts_b, targets_b, weights_b = B
    starts, targets, weights = out
    count = starts[done]
    while done < len(pairs) and count + len(pairs) < targets.size:
        i, a = pairs[done, 0], pairs[done, 1]
        for edge in range(starts_b[a], starts_b[a + 1]):
            weight_to[targets_b[edge]] = weights_b[edge]
        for edge in range(starts_a[i], starts_a[i + 1]):
            j = targets_a[edge]
            for other in range(first_pair[j], first_pair[j + 1]):
                if weight_to[pairs[other, 1]] != 0:
                    targets[count], weights[count] = other, weights_a[edge] * weight_to[pairs[other, 1]]
                    count += 1
        for edge in range(starts_b[a], starts_b[a + 1]):
            weight_to[targets_b[edge]] = 0
        done += 1
        starts[done] = count
    return done


def build_association_graph(A: sparse.csr_array, B: sparse.csr_array, pairs: np.ndarray) -> sparse.csr_array:
    """Build the association graph: the Kronecker product A ⊗ B, on the (k, 2) candidate pairs alone.

    Its entry for (i, a) and (j, b) is A[i, j]·B[a, b]. The pairs must be sorted by i.
    """

    def split_csr(graph: sparse.csr_array) -> _Parts:
        return graph.indptr.astype(np.int64), graph.indices.astype(np.int64), graph.data.astype(np.float32)

    pairs = np.ascontiguousarray(pairs, dtype=np.int64)
    first_pair = np.searchsorted(pairs[:, 0], np.arange(A.shape[0] + 1))
    given = split_csr(A), split_csr(B), pairs, first_pair, np.zeros(B.shape[0], np.float32)
    starts = np.zeros(len(pairs) + 1, np.int64)
    targets = np.empty(0, np.int32)
    weights = np.empty(0, np.float32)
    done = 0
    while done < len(pairs):
        room = len(targets) + _INITIAL_CAPACITY * len(pairs)
        targets, weights = np.pad(targets, (0, room)), np.pad(weights, (0, room))
        done = _fill_edges(*given, (starts, targets, weights), done)
    return sparse.csr_array((weights[: starts[-1]], targets[: starts[-1]], starts), shape=(len(pairs),) * 2)
