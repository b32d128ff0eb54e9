"""Workers on a Dask cluster. Its scheduler gives a lost worker's jobs to another."""

from __future__ import annotations

import asyncio
import logging
import pickle
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

from pfp._core import interrupts
from pfp._core.errors import InputError
from pfp._formats.errors import escape_unprintable
from pfp._jobs.runner import POLL_INTERVAL, Job, Result, Workers, limit_threads

_CONNECT_TIMEOUT = 10  # seconds
_REPLY_TIMEOUT = 120  # seconds without an answer, after which the scheduler counts as lost


def _run_on_one_thread(work: Callable[[Job], Result], job: Job) -> Result:
    limit_threads(1)  # Dask already runs one job for each core
    return work(job)


def _make_job_runner() -> Callable[[bytes], Any]:
    """Make the function that runs a pickled job on a worker.

    It is a closure, which travels as code, so a worker without this package can still say so.
    """

    def identify_release() -> str:
        """Name the release by its source too, since a checkout changes under one version number."""
        import hashlib
        from pathlib import Path

        import pfp

        root = Path(pfp.__file__).parent
        sources = sorted(p.read_text("utf-8") for p in root.rglob("*.py") if root / "_app" not in p.parents)
        return f"{pfp.__version__} ({hashlib.sha256(''.join(sources).encode()).hexdigest()[:8]})"

    wanted = identify_release()

    def run(packed: bytes) -> Any:
        from distributed import get_worker

        try:
            if (found := identify_release()) != wanted:
                raise RuntimeError(f"has another release of FastPFP, {found}")
            work, job, on_one_thread = pickle.loads(packed)
        except Exception as error:
            cause = error if isinstance(error, RuntimeError) else f"cannot import pfp ({error})"
            advice = f"install FastPFP {wanted} there, restart the worker, and run the same command to resume"
            raise ImportError(
                f"the Dask worker at {get_worker().address} {cause}; {advice}", name="pfp"
            ) from None
        return on_one_thread(work, job)

    return run


class Cluster(Workers[Job, Result]):
    """The workers of the scheduler at `address`. `warn` is told when there are none."""

    def __init__(self, work: Callable[[Job], Result], address: str, warn: Callable[[str], object]) -> None:
        super().__init__(work)
        self._address, self._warn, self._warned_empty = address, warn, False
        self._job_runner, self._out = _make_job_runner(), list[Future[Result]]()
        try:
            import dask
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask: run `pip install ".[cluster]"` in a checkout') from None
        # Files travel inside the jobs on purpose: scattered ones would be lost with their worker.
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PiB"})
        for name in ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)  # a failure gets one line of ours instead
        try:
            self._client: Any = Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address}; check that it is running"
            ) from error

    def capacity(self) -> int:
        """Return how many jobs may be out at once. Raises `InputError` if the cluster cannot run them."""
        threads = self._count_threads()
        for future in [future for future in self._out if future.done()]:
            self._out.remove(future)
            error = None if future.cancelled() else future.exception()
            if isinstance(error, ImportError) and error.name == "pfp":
                raise InputError(escape_unprintable(str(error)))
        if not threads and not self._warned_empty and self._executor:
            self._warn(
                f"The cluster has no workers; waiting for one. Start it with: dask worker {self._address}"
            )
        self._warned_empty = not threads and bool(self._executor)
        return max(2, 2 * threads)  # jobs go out even so, since a cluster may grow on demand

    def _count_threads(self) -> int:
        """Count the workers' threads without blocking, so that Ctrl-C and a broken connection are noticed."""

        async def ask() -> int:
            return sum((await self._client.scheduler.ncores()).values())

        deadline = time.monotonic() + _REPLY_TIMEOUT
        if self._client.status == "running":
            answer = asyncio.run_coroutine_threadsafe(ask(), self._client.loop.asyncio_loop)
            while self._client.status == "running" and time.monotonic() < deadline:
                if wait([answer], POLL_INTERVAL).done:
                    if answer.cancelled() or answer.exception():
                        break
                    return answer.result()
                interrupts.check()
        raise self._describe_loss()

    def _describe_loss(self) -> InputError:
        return InputError(f"lost the Dask scheduler at {self._address}; run the same command again to resume")

    def submit(self, job: Job) -> Future[Result]:
        """Send a job to the scheduler."""
        try:
            self._executor = self._executor or self._client.get_executor(pure=False)
            self._out.append(
                self._executor.submit(self._job_runner, pickle.dumps((self.work, job, _run_on_one_thread)))
            )
            return self._out[-1]
        except Exception:
            self._count_threads()  # which says so if the cause is a lost scheduler
            raise

    def stop(self) -> None:
        """Disconnect, abandoning the jobs that are out."""
        with suppress(OSError):  # there may be nobody left to take leave of
            self._client.close(timeout=1)
