"""Numba's set-up for every kernel. Only `jit.py` imports this, and late, since Numba is slow to load."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pickle import UnpicklingError
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

# Sums may be reordered so that loops vectorise; infinities and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_CACHE_ERRORS = OSError, EOFError, UnpicklingError

rtsys.initialize(cpu_target.target_context)  # Numba's allocator, which is all that compiled code needs


class _KernelCache(FunctionCache):
    """Numba's cache on disk, which may fail without failing the call: the disk may be, or have been, full."""

    def __init__(self, function: Callable[..., Any], on_miss: Callable[[], object]) -> None:
        super().__init__(function)
        self._on_miss = on_miss

    def load_overload(self, *arguments: Any) -> Any:
        """Load compiled code. Numba's own method first sets up the whole compiler, for half a second."""
        try:
            compiled = self._load_overload(*arguments)
        except _CACHE_ERRORS:
            compiled = None
            with suppress(OSError):
                self.flush()  # a damaged index would also stop the saving
        if compiled is None:
            self._on_miss()
        return compiled

    def save_overload(self, *arguments: Any) -> None:
        with suppress(*_CACHE_ERRORS):
            super().save_overload(*arguments)


class _NoCache(NullCache):
    """What stands in where there is nowhere to write: every kernel is a miss."""

    def __init__(self, on_miss: Callable[[], object]) -> None:
        self._on_miss = on_miss

    def load_overload(self, *arguments: Any) -> None:
        self._on_miss()


def build_dispatcher(function: Callable[..., Any], on_miss: Callable[[], object]) -> Any:
    """Wrap a function for compiling. `on_miss` is called when the cache lacks it."""
    dispatcher: Any = numba.njit(nogil=True, fastmath=_FAST_MATH)(function)
    try:
        dispatcher._cache = _KernelCache(function, on_miss)  # as `cache=True` sets it
    except RuntimeError:  # a read-only installation with no writable home either
        dispatcher._cache = _NoCache(on_miss)
    return dispatcher
