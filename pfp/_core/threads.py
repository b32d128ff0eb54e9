"""Holding BLAS to one thread for work made of many small products.

NumPy and SciPy each bring a pool whose idle threads spin. On small matrices they slow each other severalfold,
and far more on a busy machine.
"""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401 (loaded first, so that its BLAS is found)
from threadpoolctl import LibController, OpenBLASController, ThreadpoolController

_lock = threading.Lock()
_holders: Counter[Hashable] = Counter()
_before: dict[Hashable, int] = {}


@cache
def _libraries() -> list[LibController]:
    """Find the BLAS libraries, less OpenCV 4's serial one, which would seem to allow one thread only."""
    found = ThreadpoolController().select(user_api="blas").lib_controllers
    return [library for library in found if getattr(library, "threading_layer", "") != "disabled"]


def count_allowed_threads() -> int:
    """Count the threads that BLAS may use now. Apple's does not say."""
    return min((library.num_threads for library in _libraries()), default=4)


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS to one thread. Where the limit is the process's, the last of several callers lifts it."""
    limits = {_scope(library): library for library in _libraries()}
    with _lock:
        for scope, library in limits.items():
            if not _holders[scope]:
                _before[scope] = library.num_threads
                _set(library, 1)
            _holders[scope] += 1
    try:
        yield
    finally:
        with _lock:
            for scope, library in limits.items():
                _holders[scope] -= 1
                if not _holders[scope]:
                    del _holders[scope]
                    _set(library, _before.pop(scope))


def _scope(library: LibController) -> Hashable:
    """Name what a limit applies to: MKL, and OpenBLAS on OpenMP, keep one for each calling thread."""
    name = library.internal_api
    each_thread = name == "mkl" or (name == "openblas" and library.threading_layer == "openmp")
    return library.filepath, threading.get_ident() if each_thread else None


def _set(library: LibController, threads: int) -> None:
    # OpenBLAS's controller obeys only the first thread that used it, until it is told to forget that one.
    OpenBLASController.clear_controlling_thread(force=True)
    library.set_num_threads(threads)
    OpenBLASController.clear_controlling_thread()
