"""Work on a large matrix in blocks that fit the cache, on as many threads as BLAS is allowed."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numpy as np

from pfp._core.threads import count_allowed_threads, one_thread

T = TypeVar("T")
Part = TypeVar("Part")

_MIN_BLOCK_ENTRIES = 900_000  # in a block; handing a smaller one to another thread takes longer than it saves
_taken_over = ContextVar("threads", default=0)


@cache
def _get_pool(process: int) -> ThreadPoolExecutor:
    """Get this process's thread pool. Each has its own, because threads do not survive a fork."""
    return ThreadPoolExecutor(thread_name_prefix="pfp-solver")


@contextmanager
def take_over_blas_threads() -> Iterator[None]:
    """Use BLAS's threads here. They spin after each product, and would hold up the work shared out."""
    token = _taken_over.set(count_allowed_threads())
    try:
        with one_thread():
            yield
    finally:
        _taken_over.reset(token)


def share_work(work: Callable[[Iterator[Part]], object], parts: Sequence[Part]) -> None:
    """Run `work` on each thread. All draw on one iterator, so a core that is busy holds nothing up."""
    threads = 1 if len(parts) < 2 else min(len(parts), _taken_over.get() or count_allowed_threads())
    waiting = iter(list(parts))
    helping = [_get_pool(os.getpid()).submit(work, waiting) for _ in range(threads - 1)]
    try:
        work(waiting)
    finally:
        for future in helping:
            if not future.cancel():
                future.result()


def map_parallel(work: Callable[[Part], T], parts: Sequence[Part]) -> list[T]:
    """Apply `work` to each part on several threads, and return the results in order."""
    results: dict[int, T] = {}
    share_work(lambda numbers: results.update([(k, work(parts[k])) for k in numbers]), range(len(parts)))
    return [results[k] for k in range(len(parts))]


def map_row_blocks(work: Callable[[slice], T], X: np.ndarray) -> list[T]:
    """Apply `work` to each block of rows. The blocks depend on the size alone, so threads change no sum."""
    count = min(len(X), X.size // _MIN_BLOCK_ENTRIES)
    if count < 2:
        return [work(slice(None))]
    count -= count % 2
    spans = [slice(len(X) * k // count, len(X) * (k + 1) // count) for k in range(count)]
    return map_parallel(work, spans)
