"""Matching the chosen pairs: here, on processes or on Dask, and never again if a folder has the outcome."""

from __future__ import annotations

import hashlib
import io
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

from pfp import __version__
from pfp._api.run import match_pair
from pfp._core import interrupts
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Input, Memo
from pfp._formats.output import write_atomically
from pfp._jobs.batch import fingerprint_of
from pfp._jobs.runner import Workers, run_round
from pfp._many.answers import Outcome, Pair
from pfp._many.options import settings_have
from pfp._many.threads import side_by_side
from pfp._matching.settings import Settings

_unpacked = Memo(16)  # a worker's latest inputs


@dataclass(frozen=True)
class Parcel:
    """An input with its description, so that a worker needs no shared disk and describes nothing again."""

    digest: str
    data: bytes = field(repr=False)

    @classmethod
    def of(cls, one: Input) -> Parcel:
        _WithMemos(stream := io.BytesIO()).dump(one)
        return cls(hashlib.sha256(stream.getbuffer()).hexdigest(), stream.getvalue())

    def opened(self) -> Input:
        return _unpacked.get(self.digest, lambda: pickle.loads(self.data))


class _WithMemos(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Memo):
            return Memo, (), {name: held for name, held in vars(value).items() if name != "_lock"}
        return NotImplemented


@dataclass(frozen=True)
class Job:
    pair: Pair
    a: Parcel
    b: Parcel
    settings: Settings


def work(job: Job) -> Outcome:
    return _outcome(job.a.opened(), job.b.opened(), job.settings, Context())


def _outcome(a: Input, b: Input, settings: Settings, context: Context) -> Outcome:
    try:
        match = match_pair(a, b, settings, context)
    except InputError as error:
        return Outcome(error=str(error))
    own = tuple(notice for notice in match.notices if notice not in a.notices + b.notices)
    return Outcome.of(replace(match, notices=own), numbered_by_place(a.kind, settings))


def numbered_by_place(kind: str, settings: Settings) -> bool:
    """Landmarks, and the patches of `similar`, keep their own numbers from pair to pair."""
    return kind == "image" and settings.preset != "similar" and not settings_have(settings, "landmarks")


@dataclass
class Machinery:
    """Where pairs run and are kept. Without workers, they run in this process."""

    workers: Workers[Job, Outcome] | None = None
    folder: Path | None = None
    threads: bool = True  # whether quick pairs may run outside the calling thread
    reused: int = 0
    _parcels: dict[int, Parcel] = field(default_factory=dict)
    _digests: dict[int, str] = field(default_factory=dict)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Ctrl-C waits until the workers have been stopped."""
        if self.workers is None:
            yield
            return
        with interrupts.held():
            try:
                yield
            finally:
                self.workers.stop()

    def outcomes(
        self,
        inputs: Sequence[Input],
        asked: dict[Pair, Settings],
        context: Context,
        tick: Callable[[], object],
    ) -> Iterator[tuple[Pair, Outcome]]:
        files = {pair: self._file(inputs, pair, settings) for pair, settings in asked.items()}
        missing = {}
        for pair, settings in asked.items():
            if (kept := _kept(files[pair])) is None:
                missing[pair] = settings
            else:
                self.reused += 1
                yield pair, kept
        for pair, outcome in self._fresh(inputs, missing, context, tick):
            if (file := files[pair]) and not outcome.error:
                with interrupts.held():
                    write_atomically(file, outcome.to_bytes())
            yield pair, outcome

    def _fresh(
        self,
        inputs: Sequence[Input],
        asked: dict[Pair, Settings],
        context: Context,
        tick: Callable[[], object],
    ) -> Iterator[tuple[Pair, Outcome]]:
        def here(pair: Pair, context: Context) -> Outcome:
            return _outcome(inputs[pair[0]], inputs[pair[1]], asked[pair], context)

        if self.workers is None:
            if self.threads and len(asked) > 1 and all(settings.quick for settings in asked.values()):
                yield from side_by_side(here, asked, tick)
            else:
                yield from ((pair, here(pair, context)) for pair in asked)
            return

        def parcel(number: int) -> Parcel:
            if number not in self._parcels:
                self._parcels[number] = Parcel.of(inputs[number])
            return self._parcels[number]

        jobs = (Job((i, j), parcel(i), parcel(j), settings) for (i, j), settings in asked.items())
        for job, outcome in run_round(self.workers, jobs, tick):
            if not isinstance(outcome, Outcome):
                outcome = Outcome(error=f"{type(outcome).__name__}: {outcome}")
            yield job.pair, outcome

    def _file(self, inputs: Sequence[Input], pair: Pair, settings: Settings) -> Path | None:
        if self.folder is None:
            return None
        for number in set(pair) - set(self._digests):
            self._digests[number] = _digest(inputs[number])
        a, b = (self._digests[number] for number in pair)
        return self.folder / f"{fingerprint_of(a, b, settings, {'release': __version__})[:32]}.npz"


def _digest(one: Input) -> str:
    """Of what was read, so that a file may be renamed, and read another way is another input."""
    pickler = pickle.Pickler(stream := io.BytesIO())
    pickler.fast = True  # or equal values would be written differently, by which are one object
    pickler.dump(replace(one, name="", notices=()))
    return hashlib.sha256(stream.getbuffer()).hexdigest()


def _kept(file: Path | None) -> Outcome | None:
    with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile):  # then it is matched again
        return Outcome.from_bytes(file.read_bytes()) if file else None
    return None
