"""Runs many jobs on a thread or on local processes, and yields results as they finish."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from typing import Any, Generic, TypeVar

from threadpoolctl import threadpool_limits

from pfp._core.interrupts import hide_from_children

Job = TypeVar("Job")
Result = TypeVar("Result")

POLL_INTERVAL = 0.2  # seconds
_MAX_WINDOWS_PROCESSES = 61  # processes that one pool can wait for


class WorkerLost(Exception):
    """The process running a job died, twice."""


class Workers(Generic[Job, Result]):
    """Background threads: they share the caller's caches, and leave the caller free to draw progress."""

    def __init__(self, work: Callable[[Job], Result], count: int = 1) -> None:
        self.work, self._count = work, count
        self._executor: Any = None

    def capacity(self) -> int:
        """Return how many jobs may be out at once. Raises if no more can be run at all."""
        return self._count

    def _start(self) -> Any:
        return ThreadPoolExecutor(self._count)

    def submit(self, job: Job) -> Future[Result]:
        """Start a job, and the workers if need be."""
        self._executor = self._executor or self._start()
        return self._executor.submit(self.work, job)

    def stop(self) -> None:
        """Abandon the jobs that are out. The next `submit` starts afresh."""
        if self._executor is not None:
            self._executor.shutdown(wait=False)
            self._executor = None


def count_cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def limit_threads(threads: int) -> None:
    """Limit the threads of OpenCV and of every BLAS in this process."""
    import cv2  # loaded first, as is SciPy, so that the limit reaches their BLAS too
    import scipy.linalg  # noqa: F401

    cv2.setNumThreads(threads)
    threadpool_limits(threads)


def _start_process(threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle

    def follow_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
    limit_threads(threads)


class Processes(Workers[Job, Result]):
    """Local processes that divide the cores between them."""

    def __init__(self, work: Callable[[Job], Result], count: int) -> None:
        super().__init__(work, min(count, _MAX_WINDOWS_PROCESSES) if sys.platform == "win32" else count)

    def _start(self) -> Any:
        threads = max(1, count_cores() // self._count)
        return ProcessPoolExecutor(
            self._count, multiprocessing.get_context("spawn"), _start_process, (threads,)
        )

    def submit(self, job: Job) -> Future[Result]:
        """Start a job, with Ctrl-C hidden from any process that this spawns."""
        self._executor = self._executor or self._start()  # outside the block, which starting would undo
        with hide_from_children():
            return super().submit(job)

    def stop(self) -> None:
        """Kill the processes. The next `submit` starts afresh."""
        if self._executor is not None:
            for process in list(self._executor._processes.values()):  # public only from Python 3.14
                process.kill()
            self._executor.shutdown()
            self._executor = None


def run_jobs(
    workers: Workers[Job, Result], jobs: Iterable[Job], check_cancelled: Callable[[], object] = lambda: None
) -> Generator[tuple[Job, Result | BaseException], None, None]:
    """Yield each job with its result, or with the exception that it raised.

    Closing the iterator stops the workers. `check_cancelled` is called as often as `POLL_INTERVAL`.
    """
    try:
        yield from run_round(workers, jobs, check_cancelled)
    finally:
        workers.stop()


def run_round(
    workers: Workers[Job, Result], jobs: Iterable[Job], check_cancelled: Callable[[], object]
) -> Iterator[tuple[Job, Result | BaseException]]:
    """Run jobs as `run_jobs` does, but keep the workers for more; it is for the caller to stop them.

    Jobs are drawn only as workers come free, so a long list of large files is never in memory at once.
    """
    waiting = iter(jobs)
    running: dict[Future[Result], Job] = {}
    suspects: deque[Job] = deque()
    while True:
        capacity = workers.capacity()
        while len(running) < capacity and (job := next(waiting, None)) is not None:
            running[_submit(workers, job)] = job
        if not running:
            return
        check_cancelled()
        for future in wait(running, POLL_INTERVAL, FIRST_COMPLETED).done:
            job, outcome = running.pop(future), _get_outcome(future)
            if isinstance(outcome, BrokenExecutor):
                suspects.append(job)
                continue
            if isinstance(outcome, BaseException):
                workers.capacity()  # a job is not to blame for the loss of all the workers
            yield job, outcome
        if suspects:  # one death fails every job in the pool, so find the culprit by running each alone
            suspects.extend(running.values())
            running.clear()
            workers.stop()
            while suspects:
                yield suspects[0], _run_alone(workers, suspects.popleft(), check_cancelled)


def _submit(workers: Workers[Job, Result], job: Job) -> Future[Result]:
    try:
        return workers.submit(job)
    except BrokenExecutor as error:  # a worker died between jobs
        failed: Future[Result] = Future()
        failed.set_exception(error)
        return failed


def _get_outcome(future: Future[Result]) -> Result | BaseException:
    if future.cancelled():
        return WorkerLost("the cluster dropped this job")
    return future.exception() or future.result()


def _run_alone(
    workers: Workers[Job, Result], job: Job, check_cancelled: Callable[[], object]
) -> Result | BaseException:
    future = _submit(workers, job)
    while not wait([future], POLL_INTERVAL).done:
        check_cancelled()
    outcome = _get_outcome(future)
    if isinstance(outcome, BrokenExecutor):
        workers.stop()
        return WorkerLost("its worker died twice, perhaps for lack of memory")
    return outcome
