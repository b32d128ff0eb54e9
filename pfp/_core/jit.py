"""Kernels: functions that Numba compiles. Numba itself loads at the first call of one."""

from __future__ import annotations

import functools
import importlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_COMPILER = "pfp._core.compiler"
_listener: ContextVar[Callable[[], object] | None] = ContextVar("compile listener", default=None)


class Kernel:
    """A function that is compiled at its first call, or loaded from Numba's cache on disk.

    Kernels are serial and release the GIL: Numba's own thread pool aborts when two browser tabs enter it.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        functools.update_wrapper(self, function, updated=())

    @functools.cached_property
    def dispatcher(self) -> Any:
        """Numba's wrapper of the function."""
        return importlib.import_module(_COMPILER).build_dispatcher(self._function, _announce_compiling)

    @property
    def _numba_type_(self) -> Any:
        """What Numba asks for when one kernel calls another."""
        return self.dispatcher._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)


kernel = Kernel


def _announce_compiling() -> None:
    if listener := _listener.get():
        listener()


@contextmanager
def on_compiling(listener: Callable[[], object]) -> Iterator[None]:
    """Call `listener` whenever this thread is about to compile a kernel that is not in the cache."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def preload_compiler() -> None:
    """Start loading Numba on another thread, for a caller that has work outside the GIL to do first."""
    if _COMPILER not in sys.modules:
        threading.Thread(target=importlib.import_module, args=[_COMPILER], name="pfp-compiler").start()
