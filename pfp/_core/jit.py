"""Numba compilation, set up once for every kernel in the package."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import numba
from numba.core.caching import FunctionCache

# Sums may be reordered so that loops vectorise; infinities and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


class _OptionalCache(FunctionCache):
    """Numba's cache on disk, which may fail without failing the call: the disk may be, or have been, full."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except (OSError, EOFError, UnpicklingError):
            with suppress(OSError):
                self.flush()  # a damaged index would also stop the saving
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError, EOFError, UnpicklingError):
            super().save_overload(*arguments)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compiles on first use, and keeps the result on disk wherever Numba finds a place to write.

    Kernels are serial and release the GIL: Numba's own thread pool aborts when two browser tabs enter it.
    """
    compiled: Any = numba.njit(nogil=True, fastmath=_FAST_MATH)(function)
    with suppress(RuntimeError):  # a read-only installation with no writable home either
        compiled._cache = _OptionalCache(function)  # as `cache=True` sets it
    return compiled


def is_compiled(function: Any) -> bool:
    """Whether calling this kernel would skip the compiler, because it is in memory or on disk."""
    if function.signatures:
        return True
    if function.stats.cache_path is None:
        return False
    source = Path(function.py_func.__code__.co_filename)
    indexes = Path(function.stats.cache_path).glob(f"{source.stem}.{function.__name__}-*.nbi")
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indexes)
