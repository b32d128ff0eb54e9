"""Numba compilation, set up once for every kernel in the package."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba

# Sums may be reordered so that loops vectorise; infinities and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compiles on first use, and keeps the result on disk wherever Numba finds a place to write.

    Kernels are serial and release the GIL: Numba's own thread pool aborts when two browser tabs enter it.
    """
    try:
        return numba.njit(nogil=True, fastmath=_FAST_MATH, cache=True)(function)
    except RuntimeError:  # a read-only installation with no writable home either
        return numba.njit(nogil=True, fastmath=_FAST_MATH)(function)
