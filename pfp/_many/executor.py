"""Matching the selected pairs: in this process, on other processes or on Dask."""

from __future__ import annotations

import hashlib
import io
import pickle
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from pfp._api.run import match_pair
from pfp._core import interrupts
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Input, Memo
from pfp._core.threads import count_allowed_threads, one_thread
from pfp._jobs.runner import Workers, run_jobs, run_round
from pfp._many.options import is_numbered_by_pixel
from pfp._many.pair_results import Pair, PairResult
from pfp._matching.settings import Settings
from pfp._solver import Callback

Item = TypeVar("Item")
T = TypeVar("T")

_MAX_THREADS = 4  # more would only wait for the interpreter
_deserialized = Memo(16)  # a worker's latest inputs


@dataclass(frozen=True)
class SerializedInput:
    """An input with its features, so that a worker needs no shared disk and extracts nothing again."""

    digest: str
    data: bytes = field(repr=False)

    @classmethod
    def from_input(cls, one: Input) -> SerializedInput:
        """Pickle an input together with its memo."""
        _MemoPickler(stream := io.BytesIO()).dump(one)
        return cls(hashlib.sha256(stream.getbuffer()).hexdigest(), stream.getvalue())

    def load(self) -> Input:
        """Unpickle the input, unless this worker has lately done so."""
        return _deserialized.get(self.digest, lambda: pickle.loads(self.data))


class _MemoPickler(pickle.Pickler):
    """Keeps the contents of memos, which otherwise arrive empty."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Memo):
            return Memo, (), {name: held for name, held in vars(value).items() if name != "_lock"}
        return NotImplemented


@dataclass(frozen=True)
class Job:
    """One pair, as it is sent to a worker."""

    pair: Pair
    a: SerializedInput
    b: SerializedInput
    settings: Settings


def run_job(job: Job) -> PairResult:
    """Match one pair, on a worker."""
    return _match_inputs(job.a.load(), job.b.load(), job.settings, Context())


def _match_inputs(a: Input, b: Input, settings: Settings, context: Context) -> PairResult:
    try:
        match = match_pair(a, b, settings, context)
    except InputError as error:
        return PairResult(error=str(error))
    own = tuple(notice for notice in match.notices if notice not in a.notices + b.notices)
    return PairResult.from_match(replace(match, notices=own), is_numbered_by_pixel(a.kind, settings))


@dataclass
class PairExecutor:
    """Matches the pairs of one collection: on the `workers`, or without any in this process."""

    workers: Workers[Job, PairResult] | None = None
    callback: Callback | None = None  # is given the solver's iterations, so pairs stay on the calling thread
    _serialized: dict[int, SerializedInput] = field(default_factory=dict)

    @contextmanager
    def stop_on_exit(self) -> Iterator[None]:
        """Stop the workers when the block ends. Ctrl-C waits until they have been stopped."""
        if self.workers is None:
            yield
            return
        with interrupts.hold():
            try:
                yield
            finally:
                self.workers.stop()

    def match_pairs(
        self, inputs: Sequence[Input], requests: dict[Pair, Settings], context: Context
    ) -> Iterator[tuple[Pair, PairResult]]:
        """Yield each requested pair with its result, in any order. Only cancelling uses the `context`."""

        def match_here(pair: Pair, context: Context) -> PairResult:
            return _match_inputs(inputs[pair[0]], inputs[pair[1]], requests[pair], context)

        if self.workers is not None:
            yield from self._match_on_workers(self.workers, inputs, requests, context)
        elif self.callback is None and len(requests) > 1 and all(one.quick for one in requests.values()):
            yield from run_on_threads(match_here, requests, context)
        else:
            for pair in requests:
                yield pair, match_here(pair, Context(lambda *_: context.check_cancelled(), self.callback))

    def _match_on_workers(
        self,
        workers: Workers[Job, PairResult],
        inputs: Sequence[Input],
        requests: dict[Pair, Settings],
        context: Context,
    ) -> Iterator[tuple[Pair, PairResult]]:
        def serialize(number: int) -> SerializedInput:
            if number not in self._serialized:
                self._serialized[number] = SerializedInput.from_input(inputs[number])
            return self._serialized[number]

        jobs = (Job((i, j), serialize(i), serialize(j), settings) for (i, j), settings in requests.items())
        for job, result in run_round(workers, jobs, context.check_cancelled):
            if not isinstance(result, PairResult):
                result = PairResult(error=f"{type(result).__name__}: {result}")
            yield job.pair, result


def run_on_threads(
    work: Callable[[Item, Context], T], items: Collection[Item], context: Context
) -> Iterator[tuple[Item, T]]:
    """Yield each item with the result of its work, in any order. Cancelling stops the running work too."""
    cancelled = threading.Event()

    def run_item(item: Item) -> T:
        with one_thread():
            return work(item, Context.until_set(cancelled))

    threads = Workers(run_item, min(count_allowed_threads(), _MAX_THREADS))
    try:
        with closing(run_jobs(threads, items, context.check_cancelled)) as results:
            for item, result in results:
                if isinstance(result, BaseException):
                    raise result
                yield item, result
    finally:
        cancelled.set()
