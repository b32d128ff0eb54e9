"""Small jobs side by side, in the caller's own process."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import closing
from typing import TypeVar

from pfp._core.context import Context
from pfp._core.threads import allowed_threads, one_thread
from pfp._jobs.runner import Workers, run_jobs

Item = TypeVar("Item")
T = TypeVar("T")

_MOST_THREADS = 4  # more would only wait for the interpreter


def side_by_side(
    work: Callable[[Item, Context], T], items: Collection[Item], tick: Callable[[], object]
) -> Iterator[tuple[Item, T]]:
    """Each item with its result, in any order. If `tick` raises, the jobs that are out stop too."""
    abandoned = threading.Event()

    def check(message: str, done: float) -> None:
        if abandoned.is_set():
            raise CancelledError

    def job(item: Item) -> T:
        with one_thread():
            return work(item, Context(check))

    try:
        with closing(run_jobs(Workers(job, min(allowed_threads(), _MOST_THREADS)), items, tick)) as results:
            for item, result in results:
                if isinstance(result, BaseException):
                    raise result
                yield item, result
    finally:
        abandoned.set()
