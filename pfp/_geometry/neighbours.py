"""Nearest neighbours: of descriptors by brute force, and of points by SciPy's k-d tree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from pfp._core.context import Context
from pfp._core.jit import kernel

_Lists = tuple[np.ndarray, np.ndarray]  # indices and similarities
_BLOCK = 2**20  # similarities held at once
_BLOCKS_PER_CHECK = 32
_SPAN = 128  # entries of a row that are marked at once
_UNSET = -9  # below any similarity


@dataclass(frozen=True, eq=False)
class TopK:
    """For each of n descriptors, its k nearest neighbours on the other side, best first."""

    indices: np.ndarray  # (n, k)
    similarities: np.ndarray  # (n, k) float32

    @classmethod
    def from_shape(cls, n: int, k: int) -> TopK:
        """Make lists that have no neighbours yet."""
        return cls(np.zeros((n, k), np.int64), np.full((n, k), _UNSET, np.float32))

    @property
    def pairs(self) -> np.ndarray:
        """(n k, 2): each descriptor's row beside each of its neighbours'."""
        own = np.arange(len(self.indices)).repeat(self.indices.shape[1])
        return np.column_stack([own, self.indices.ravel()])

    def merge(self, other: TopK) -> TopK:
        """Keep the best k of both lists, for each descriptor."""
        indices = np.hstack([self.indices, other.indices])
        similarities = np.hstack([self.similarities, other.similarities])
        order = np.argsort(-similarities, axis=1, kind="stable")[:, : self.indices.shape[1]]
        return TopK(np.take_along_axis(indices, order, 1), np.take_along_axis(similarities, order, 1))


@kernel
def _keep_best(
    block: np.ndarray, top: int, of_rows: _Lists, of_columns: _Lists, floors: np.ndarray, hits: np.ndarray
) -> None:
    """Enter a block's entries in their rows' and columns' lists. `floors` has each column's last value.

    Few entries enter any list. So a vectorised pass marks them in the scratch bytes `hits`, which are then
    read eight at a time.
    """
    words = hits.view(np.uint64)
    for i in range(top, top + len(block)):
        floor = np.float32(_UNSET)
        for left in range(0, len(floors), len(hits)):
            values, limits = block[i - top, left : left + len(hits)], floors[left : left + len(hits)]
            for j in range(values.size):
                hits[j] = (values[j] > floor) | (values[j] > limits[j])
            for first in range(0, values.size, 8):
                if not words[first // 8]:
                    continue
                for j in range(first, min(first + 8, values.size)):
                    if values[j] > floor:
                        floor = _insert_neighbour(of_rows, i, left + j, values[j])
                    if values[j] > limits[j]:
                        limits[j] = _insert_neighbour(of_columns, left + j, i, values[j])


@kernel
def _insert_neighbour(lists: _Lists, owner: int, neighbour: int, value: np.float32) -> np.float32:
    """Insert a neighbour in its owner's sorted list, and return the list's last value."""
    indices, values = lists
    rank = last = values.shape[1] - 1
    while rank and values[owner, rank - 1] < value:
        values[owner, rank], indices[owner, rank] = values[owner, rank - 1], indices[owner, rank - 1]
        rank -= 1
    values[owner, rank], indices[owner, rank] = value, neighbour
    return values[owner, last]


def top_k(
    a: np.ndarray,
    b: np.ndarray,
    k: int,
    context: Context | None = None,
    bias: Callable[[np.ndarray], np.ndarray] | None = None,
) -> tuple[TopK, TopK]:
    """Find each descriptor's k nearest neighbours by inner product, exactly and in both directions.

    Args:
        a, b: (n, c) and (m, c) float32 descriptors of about unit length.
        context: for cancelling and a second thread.
        bias: given r rows of a, the (r, m) amounts to add to their similarities.

    Returns:
        The neighbours in b of a's descriptors, and those in a of b's.
    """
    step = max(1, _BLOCK // len(b))
    of_a = TopK.from_shape(len(a), min(k, len(b)))

    def search_rows(start: int, end: int, context: Context) -> TopK:
        of_b = TopK.from_shape(len(b), min(k, len(a)))
        lists = [(side.indices, side.similarities) for side in (of_a, of_b)]
        floors, hits = of_b.similarities[:, -1].copy(), np.empty(_SPAN, np.uint8)
        for number, top in enumerate(range(start, end, step), 1):
            if number % _BLOCKS_PER_CHECK == 0:
                context.check_cancelled()
            rows = np.arange(top, min(top + step, end))
            block = a[rows] @ b.T
            if bias is not None:
                block += bias(rows)
            _keep_best(block, top, *lists, floors, hits)
        return of_b

    half, context = len(a) // 2, context or Context(threads=1)
    first, second = context.run_both(partial(search_rows, 0, half), partial(search_rows, half, len(a)))
    return of_a, first.merge(second)


def top_k_pairs(similarities: np.ndarray, k: int) -> np.ndarray:
    """List the entries of an (n, m) matrix that are among the k largest of their row or of their column.

    Returns (p, 2) rows and columns, in row-major order.
    """
    chosen = np.zeros(similarities.shape, bool)
    for axis, length in enumerate(similarities.shape):
        count = min(k, length)
        best = np.argpartition(-similarities, count - 1, axis).take(range(count), axis)
        np.put_along_axis(chosen, best, True, axis)
    return np.argwhere(chosen)


def find_nearest_within(tree: KDTree, points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Find the rows of the (n, d) points that have a neighbour within `radius`, and the nearest of each."""
    distances, nearest = tree.query(points, distance_upper_bound=radius)
    rows = np.flatnonzero(np.isfinite(distances))
    return rows, nearest[rows]


def match_mutual_nearest(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Match (n, c) and (m, c) unit descriptors that are each other's nearest neighbours.

    Returns the (k, 2) pairs, and for Lowe's ratio test each one's distance over that to a's second nearest.
    """
    if min(len(a), len(b)) < 2:
        return np.empty((0, 2), np.int64), np.empty(0)
    similarities, rows = a @ b.T, np.arange(len(a))
    nearest = similarities.argmax(axis=1)
    best = similarities[rows, nearest]
    is_mutual = best >= similarities.max(axis=0)[nearest]
    similarities[rows, nearest] = -1
    ratios = np.sqrt((1 - best).clip(0) / (1 - similarities.max(axis=1)).clip(1e-9))
    return np.column_stack([rows, nearest])[is_mutual], ratios[is_mutual]
