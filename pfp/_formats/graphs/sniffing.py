"""Sniffs whether bare numbers are a graph. These are heuristics: whoever acts on them tells the user."""

from __future__ import annotations

import numpy as np
from scipy import sparse


def looks_like_adjacency(square: np.ndarray) -> bool:
    """Tells whether an (n, n) array has a zero diagonal or is symmetric, judging by its top left corner."""
    corner = square[:500, :500]
    return not np.nan_to_num(corner.diagonal()).any() or np.array_equal(corner, corner.T, equal_nan=True)


def looks_like_edges(ends: np.ndarray) -> bool:
    """Tells whether (m, 2) numbers behave as node ids do, and not as pixel or voxel positions."""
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
    if count == 2 * rows:
        return False  # no number is used twice
    busiest = np.bincount(nodes).max() / (2 * rows / count)  # as a multiple of the mean degree
    has_hubs = busiest > 6
    if ids[0] <= 1 and ids[-1] < (1.25 if loops else 1.6) * count + 1:
        # Numbered from the start, with few gaps.
        return not loops or has_hubs or count < 50 or not _are_loops_random(first, second, count, loops)
    # Any numbering will do for what has no loops and hangs together as scattered pixels do not.
    is_connected = rows >= count - 1 and np.isin(second, first).mean() > 0.3
    # An outline's pixels also leave no number out, but they lie on both sides of the diagonal, evenly.
    is_one_directional = (first < second).all() or (busiest > 3 and not links.multiply(links.T).nnz)
    span = ids[-1] - ids[0] + 1
    return bool(
        not loops
        and is_connected
        and (has_hubs or span > 2 * count + 1 or (span == count and is_one_directional))
    )


def _are_loops_random(first: np.ndarray, second: np.ndarray, count: int, loops: int) -> bool:
    """Tells whether the number of self-loops is within three standard deviations of chance.

    Scattered pixels can use every number too, and meet the diagonal as often as chance has it.
    """
    expected = float(np.bincount(first, minlength=count) @ np.bincount(second, minlength=count)) / len(first)
    return abs(loops - expected) <= 3 * expected**0.5
