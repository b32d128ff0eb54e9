"""Tiled (cache-blocked) products with a dense matrix, 64 of its columns at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from pfp._solver.parallel import share_work
from pfp._solver.tiles import TILE_WIDTH, allocate_aligned

SPARE_ROWS = 64  # of zeros below a tile, for kernels that take its rows in groups


def multiply_by_tiles(
    multiply: Callable[[np.ndarray, np.ndarray], object], M: np.ndarray, out: np.ndarray
) -> None:
    """Call `multiply(tile, product)` for each tile of M. `out` may be M itself, and either a transpose."""

    def work(lefts: Iterator[int]) -> None:
        tile = allocate_aligned(len(M) + SPARE_ROWS, TILE_WIDTH)
        product = allocate_aligned(len(out), TILE_WIDTH)
        for left in lefts:
            width = min(TILE_WIDTH, M.shape[1] - left)
            tile[: len(M), :width] = M[:, left : left + width]
            multiply(tile, product)
            out[:, left : left + width] = product[:, :width]

    share_work(work, range(0, M.shape[1], TILE_WIDTH))


def multiply_sparse(S: sparse.csr_array, M: np.ndarray, out: np.ndarray) -> None:
    """Compute S M, written to `out`."""
    from pfp._solver.simd_kernels import multiply_sparse_tile

    parts = S.indptr.astype(np.uint64), S.indices.astype(np.int32) * TILE_WIDTH, S.data.astype(np.float32)
    multiply_by_tiles(lambda tile, product: multiply_sparse_tile(*parts, tile, product), M, out)
