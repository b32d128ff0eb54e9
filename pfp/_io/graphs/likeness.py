"""Whether bare numbers look like a graph. Only guesses: whoever acts on them tells the user."""

from __future__ import annotations

import numpy as np
from scipy import sparse


def looks_like_adjacency(square: np.ndarray) -> bool:
    corner = square[:500, :500]
    return not np.nan_to_num(corner.diagonal()).any() or np.array_equal(corner, corner.T, equal_nan=True)


def looks_like_edges(ends: np.ndarray) -> bool:
    """True for pairs of whole numbers that behave as node ids do, and not as pixel or voxel positions."""
    if not ((ends >= 0) & (ends < 2**63)).all() or (ends % 1).any():
        return False
    ids, nodes = np.unique(ends.ravel(), return_inverse=True)
    first, second = nodes[0::2], nodes[1::2]
    rows, count = len(ends), len(ids)
    links = sparse.csr_array((np.ones(rows), (first, second)), shape=(count, count))
    loops = int(np.count_nonzero(links.diagonal()))
    is_full_grid = links.nnz == len(np.unique(first)) * len(np.unique(second)) and loops > 1
    if is_full_grid or links.nnz < 0.7 * rows or loops > max(1, 0.2 * links.nnz):
        return False
    if ids[0] <= 1 and ids[-1] < 1.25 * count + 1:  # numbered from the start, with few gaps
        # Scattered pixels also use every number, and meet the diagonal as often as chance has it.
        return count < 2 * rows and (loops == 0 or not _like_chance(first, second, count, loops))
    return loops == 0 and 2 * rows >= 3 * count and ids[-1] > 2 * count and _shares_ids(first, second)


def _like_chance(first: np.ndarray, second: np.ndarray, count: int, loops: int) -> bool:
    uses = np.bincount(first, minlength=count), np.bincount(second, minlength=count)
    expected = float(uses[0] @ uses[1]) / len(first)
    has_hubs = (uses[0] + uses[1]).max() > 6 * 2 * len(first) / count
    return count >= 50 and not has_hubs and abs(loops - expected) <= 3 * expected**0.5


def _shares_ids(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.isin(second, first).mean() > 0.3)
