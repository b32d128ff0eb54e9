"""The memory layout that the SIMD kernels work on."""

from __future__ import annotations

import numpy as np

LANES = 16  # float32 values in a vector
TILE_WIDTH = 4 * LANES
BITS, TABLES = 6, 8  # of the Four Russians: the tables in use take 32 KB, and stay in the nearest cache
GROUP = TABLES * BITS


def allocate_aligned(rows: int, columns: int) -> np.ndarray:
    """Allocate zeros that start a 64-byte cache line, so that no load straddles two."""
    memory = np.zeros(rows * columns + LANES, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + rows * columns].reshape(rows, columns)
