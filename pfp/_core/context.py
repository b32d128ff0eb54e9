"""What every step of a run shares: progress, cancelling, the pair's cache and a second thread."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from pfp._core.inputs import Memo
from pfp._core.threads import count_allowed_threads

T = TypeVar("T")
Progress = Callable[[str, float], object]  # what is being done, and the share of the work that is done


class Context:
    """The caller's side of one run. Either of the caller's functions may raise to cancel it.

    Args:
        progress: is told of each step, and again at every check for cancelling.
        callback: is given each `Iteration` of the solver.
        threads: how many the run may use; by default as many as BLAS may.
    """

    def __init__(
        self,
        progress: Progress | None = None,
        callback: Callable[[Any], object] | None = None,
        threads: int | None = None,
    ) -> None:
        self._progress, self._callback = progress, callback
        self._threads = threads or count_allowed_threads()  # read now, before a pipeline holds BLAS to one
        self._message, self.done = "", 0.0
        self._cache: Memo | None = None
        self._scope: Hashable = None
        self._prefetched: dict[Hashable, Future[Any]] = {}

    @classmethod
    def until_set(cls, cancelled: threading.Event, threads: int = 1) -> Context:
        """Make a silent context for a worker thread, which is cancelled when the event is set."""

        def check(message: str, done: float) -> None:
            if cancelled.is_set():
                raise CancelledError

        return cls(check, threads=threads)

    @property
    def watched(self) -> bool:
        """Whether anyone listens to the progress."""
        return self._progress is not None

    def report(self, message: str, done: float = 0.0) -> None:
        """Announce the next step, and the share of the work that is done. The share never goes backwards."""
        self._message, self.done = message, max(done, self.done)
        self.check_cancelled()

    def interject(self, message: str) -> None:
        """Show a message until the present step next reports."""
        if self._progress is not None:
            self._progress(message, self.done)

    def check_cancelled(self) -> None:
        """Raise if the caller has cancelled the run. Long loops call this often."""
        self.interject(self._message)

    def solver_callback(self, until: float) -> Callable[[Any], None]:
        """Make a callback for the solver that carries the progress towards the share `until`."""

        def on_iteration(record: Any) -> None:
            self.done += max(until - self.done, 0) / 10  # the number of iterations is not known ahead
            if self._progress is not None:
                self._progress(f"{self._message}: iteration {record.number}", self.done)
            if self._callback is not None:
                self._callback(record)

        return on_iteration

    def use_cache(self, cache: Memo | None, scope: Hashable = None) -> None:
        """Keep what `cached` computes in `cache`, or nowhere. `scope` identifies the pair within it."""
        self._cache, self._scope = cache, scope

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute, or recall, something derived from both inputs that α, λ and the method do not change.

        What is derived from one input alone belongs in that input's own `memo`.
        """
        return compute() if self._cache is None else self._cache.get((self._scope, key), compute)

    def run_both(self, first: Callable[[Context], T], second: Callable[[Context], T]) -> tuple[T, T]:
        """Run two independent jobs, at once if there are two cores. Only `first` can report or cache."""
        if self._threads < 2:
            return first(self), second(self)
        with _run_aside(second) as other:
            return first(self), self._wait_for(other)

    @contextmanager
    def prefetch(self, work: Callable[[Any, Context], object], item: Hashable) -> Iterator[None]:
        """Start work that the block may `collect`, if there is a second core. Leaving cancels it."""
        if self._threads < 2 or self._callback is not None:
            yield
            return
        with _run_aside(partial(work, item), self._threads) as self._prefetched[work, item]:
            try:
                yield
            finally:
                del self._prefetched[work, item]

    def collect(self, work: Callable[[Any, Context], T], item: Hashable) -> T:
        """Wait for work that was prefetched, or else do it now."""
        started = self._prefetched.get((work, item))
        return work(item, self) if started is None else self._wait_for(started)

    def _wait_for(self, future: Future[T]) -> T:
        while wait([future], timeout=0.2).not_done:
            self.check_cancelled()
        return future.result()

    def map_both(self, work: Callable[[Any, Context], T], items: Sequence[Any]) -> list[T]:
        """Do independent work on each item, half of them on each thread. The results keep their order."""
        # The caller's callback must hear every run of the solver, and on its own thread.
        half = (len(items) + 1) // 2 if self._callback is None else len(items)
        first, second = self.run_both(
            lambda context: [work(item, context) for item in items[:half]],
            lambda context: [work(item, context) for item in items[half:]],
        )
        return first + second


@contextmanager
def _run_aside(work: Callable[[Context], T], threads: int = 1) -> Iterator[Future[T]]:
    """Run work on another thread, and cancel it if it outlasts the block."""
    cancelled = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(work, Context.until_set(cancelled, threads))
        finally:
            cancelled.set()
