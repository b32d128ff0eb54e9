"""Keeping finished work, so that a collection that was stopped, or has gained an input, resumes.

Keys are made of the inputs' content and the settings, so nothing that is kept can be stale.
"""

from __future__ import annotations

import hashlib
import io
import pickle
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary
from zipfile import BadZipFile

from pfp import __version__
from pfp._core import interrupts
from pfp._core.inputs import Input
from pfp._formats.output import write_atomically
from pfp._jobs.batch import compute_fingerprint
from pfp._many.pair_results import PairResult
from pfp._matching.settings import Settings


class Cache:
    """What a run asks of a cache. This base keeps nothing.

    Attributes:
        hits: how many pairs have been reused.
    """

    def __init__(self) -> None:
        self.hits = 0

    def begin_run(self, inputs: Sequence[Input]) -> None:
        """Take note of the inputs of the run that begins."""

    def load_pair(self, a: Input, b: Input, settings: Settings) -> PairResult | None:
        """Return the result of matching these, if it was kept."""
        return None

    def save_pair(self, a: Input, b: Input, settings: Settings, result: PairResult) -> None:
        """Keep the result of matching these."""

    def get_descriptor(self, one: Input, settings: Settings, compute: Callable[[], Any]) -> Any:
        """Compute, or recall, an input's descriptor for retrieval. It may depend on all the run's inputs."""
        return compute()


class FolderCache(Cache):
    """Keeps each pair's result as a file, for the command."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder

    def load_pair(self, a: Input, b: Input, settings: Settings) -> PairResult | None:
        with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile):  # then it is matched again
            result = PairResult.from_bytes(self._locate(a, b, settings).read_bytes())
            self.hits += 1
            return result
        return None

    def save_pair(self, a: Input, b: Input, settings: Settings, result: PairResult) -> None:
        with interrupts.hold():
            write_atomically(self._locate(a, b, settings), result.to_bytes())

    def _locate(self, a: Input, b: Input, settings: Settings) -> Path:
        name = compute_fingerprint(_digest_input(a), _digest_input(b), settings, {"release": __version__})
        return self._folder / f"{name[:32]}.npz"


class MemoryCache(Cache):
    """Keeps pairs and descriptors in memory, for the app, while their inputs stay in the collection."""

    def __init__(self) -> None:
        super().__init__()
        self._digests: tuple[str, ...] = ()
        # Serialised, so that the pairs of two equal files do not share the objects that cycles vote on.
        self._pairs: dict[tuple[str, str, Settings], bytes] = {}
        self._descriptors: dict[tuple[str, Settings], Any] = {}

    def begin_run(self, inputs: Sequence[Input]) -> None:
        digests = tuple(map(_digest_input, inputs))
        if digests != self._digests:
            self._digests, self._descriptors, present = digests, {}, set(digests)
            self._pairs = {key: data for key, data in self._pairs.copy().items() if present >= set(key[:2])}

    def load_pair(self, a: Input, b: Input, settings: Settings) -> PairResult | None:
        if (data := self._pairs.get((_digest_input(a), _digest_input(b), settings))) is None:
            return None
        self.hits += 1
        return PairResult.from_bytes(data)

    def save_pair(self, a: Input, b: Input, settings: Settings, result: PairResult) -> None:
        self._pairs[_digest_input(a), _digest_input(b), settings] = result.to_bytes()

    def get_descriptor(self, one: Input, settings: Settings, compute: Callable[[], Any]) -> Any:
        # Held by name, as a thread of a stopped run may finish after the next run has begun.
        descriptors, key = self._descriptors, (_digest_input(one), settings)
        if key not in descriptors:
            descriptors[key] = compute()
        return descriptors[key]


_digests: WeakKeyDictionary[Input, str] = WeakKeyDictionary()


def _digest_input(one: Input) -> str:
    """Hash what was read, so that a file may be renamed, and read another way is another input."""
    if one not in _digests:
        pickler = pickle.Pickler(stream := io.BytesIO())
        pickler.fast = True  # or equal values would be written differently, by which are one object
        pickler.dump(replace(one, name="", notices=()))
        _digests[one] = hashlib.sha256(stream.getbuffer()).hexdigest()
    return _digests[one]
