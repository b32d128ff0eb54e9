"""The inner loops of `tiled_matmul.py` and `four_russians.py`. They import this, and so Numba, late."""

from __future__ import annotations

import numpy as np

from pfp._core.jit import kernel
from pfp._solver.simd import broadcast, load, store
from pfp._solver.tiles import BITS, GROUP, LANES, TABLES, TILE_WIDTH


@kernel
def multiply_sparse_tile(
    starts: np.ndarray, places: np.ndarray, weights: np.ndarray, tile: np.ndarray, product: np.ndarray
) -> None:
    """Multiply one tile by a CSR matrix, whose column indices are given as flat places in the tile."""
    for i in range(len(starts) - 1):
        a = b = c = d = broadcast(0)
        for k in range(starts[i], starts[i + 1]):
            weight, place = broadcast(weights[k]), places[k]
            a += weight * load(tile, place)
            b += weight * load(tile, place + LANES)
            c += weight * load(tile, place + 2 * LANES)
            d += weight * load(tile, place + 3 * LANES)
        store(product, i * TILE_WIDTH, a)
        store(product, i * TILE_WIDTH + LANES, b)
        store(product, i * TILE_WIDTH + 2 * LANES, c)
        store(product, i * TILE_WIDTH + 3 * LANES, d)


@kernel
def look_up_tile(
    codes: np.ndarray,
    weight: float,
    tile: np.ndarray,
    product: np.ndarray,
    tables: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Multiply one tile by filling the tables and summing look-ups. The scratch arrays start as zeros."""
    for left in range(0, TILE_WIDTH, LANES):
        for group in range(len(codes)):
            for k in range(GROUP):
                row = load(tile, (group * GROUP + k) * TILE_WIDTH + left)
                first, filled = (k // BITS) << BITS, 1 << (k % BITS)
                for entry in range(first, first + filled):
                    store(tables, (entry + filled) * LANES, load(tables, entry * LANES) + row)
            for i in range(len(sums)):
                total = load(sums, i * LANES)
                for table in range(TABLES):
                    total += load(tables, (table << BITS) * LANES + codes[group, i, table])
                store(sums, i * LANES, total)
        for i in range(len(sums)):
            store(product, i * TILE_WIDTH + left, broadcast(weight) * load(sums, i * LANES))
            store(sums, i * LANES, broadcast(0))
