"""Products with a dense graph whose edges all weigh the same, by the method of the Four Russians.

Each row of the product is a sum of rows of the other factor. Every sum of six neighbouring rows is
tabulated once, so that one look-up then does the work of six multiplications.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass

import numpy as np

from pfp._solver.tiled_matmul import multiply_by_tiles
from pfp._solver.tiles import BITS, GROUP, LANES, TABLES, allocate_aligned

MIN_TABLE_NODES = 500  # below this, filling the tables costs about what they save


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
        bits = np.pad(edges, ((0, -len(A) % GROUP), (0, 0))).view(np.uint8)
        codes = sum(bits[k::BITS] * np.uint8(1 << k) for k in range(BITS))
        by_row = np.reshape(codes, (-1, TABLES, len(A))).transpose(0, 2, 1)
        return cls(A, float(weight), np.multiply(by_row, LANES, dtype=np.uint16, order="C"))

    def multiply(self, M: np.ndarray, out: np.ndarray) -> None:
        """Compute this matrix times M. `out` may be M itself."""
        from pfp._solver.simd_kernels import look_up_tile

        own = threading.local()

        def multiply_tile(tile: np.ndarray, product: np.ndarray) -> None:
            if not hasattr(own, "scratch"):
                own.scratch = allocate_aligned(TABLES << BITS, LANES), allocate_aligned(len(M), LANES)
            look_up_tile(self.codes, self.weight, tile, product, *own.scratch)

        multiply_by_tiles(multiply_tile, M, out)
