"""Products with a dense graph whose edges all weigh the same, by the method of the Four Russians.

Each row of the product is a sum of rows of the other factor. Every sum of six neighbouring rows is
tabulated once, so that one look-up then does the work of six multiplications.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._core.jit import kernel
from pfp._solver.simd import LANES, allocate_aligned, broadcast, load, store
from pfp._solver.tiled_matmul import TILE_WIDTH, multiply_by_tiles

MIN_TABLE_NODES = 500  # below this, filling the tables costs about what they save
_BITS, _TABLES = 6, 8  # so the tables in use take 32 KB, and stay in the nearest cache
_GROUP = _TABLES * _BITS


@kernel
def _look_up(
    codes: np.ndarray,
    weight: float,
    tile: np.ndarray,
    product: np.ndarray,
    tables: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Multiply one tile by filling the tables and summing look-ups. `tables` and `sums` arrive as zeros."""
    for left in range(0, TILE_WIDTH, LANES):
        for group in range(len(codes)):
            for k in range(_GROUP):
                row = load(tile, (group * _GROUP + k) * TILE_WIDTH + left)
                first, filled = (k // _BITS) << _BITS, 1 << (k % _BITS)
                for entry in range(first, first + filled):
                    store(tables, (entry + filled) * LANES, load(tables, entry * LANES) + row)
            for i in range(len(sums)):
                total = load(sums, i * LANES)
                for table in range(_TABLES):
                    total += load(tables, (table << _BITS) * LANES + codes[group, i, table])
                store(sums, i * LANES, total)
        for i in range(len(sums)):
            store(product, i * TILE_WIDTH + left, broadcast(weight) * load(sums, i * LANES))
            store(sums, i * LANES, broadcast(0))


@dataclass(frozen=True)
class Unweighted:
    """A symmetric matrix whose entries are all 0 or `weight`."""

    matrix: np.ndarray
    weight: float
    codes: np.ndarray  # for each group of columns, row and table: the place of the sum over its edges

    @classmethod
    def from_matrix(cls, A: np.ndarray) -> Unweighted | None:
        """Encode a matrix, or return None if its weights differ."""
        if len(np.unique(A[0])) > 2:
            return None
        weight = max(A.min(), A.max(), key=abs)
        edges = weight == A
        if np.count_nonzero(edges) != np.count_nonzero(A != 0):
            return None
        bits = np.pad(edges, ((0, -len(A) % _GROUP), (0, 0))).view(np.uint8)
        codes = sum(bits[k::_BITS] * np.uint8(1 << k) for k in range(_BITS))
        by_row = np.reshape(codes, (-1, _TABLES, len(A))).transpose(0, 2, 1)
        return cls(A, float(weight), np.multiply(by_row, LANES, dtype=np.uint16, order="C"))

    def multiply(self, M: np.ndarray, out: np.ndarray) -> None:
        """Compute this matrix times M. `out` may be M itself."""

        def multiply_tile(tile: np.ndarray, product: np.ndarray) -> None:
            tables, sums = allocate_aligned(_TABLES << _BITS, LANES), allocate_aligned(len(M), LANES)
            _look_up(self.codes, self.weight, tile, product, tables, sums)

        multiply_by_tiles(multiply_tile, M, out)
