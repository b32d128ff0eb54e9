"""The pair that a page works on, and the matches already made of it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfp._api.run import KINDS, match_pair
from pfp._api.stages import judge_pairs
from pfp._core.context import Context
from pfp._core.inputs import Cloud, Image, Input, Kind, Memo
from pfp._examples.catalogue import EXAMPLES
from pfp._examples.example import Judge, Pair
from pfp._formats import NamedBytes
from pfp._matching.result import Match
from pfp._matching.settings import Settings

_MIN_LARGE_POINTS = 50_000  # such a match is tens of megabytes, so few of them are kept
_MATCHES_OF_OWN_FILES = 4
# Examples belong to nobody, so a class that follows one lesson shares their matches.
_built_pairs, _matches = Memo(24), Memo(48)
_traced_matches = Memo(16)  # each holds on to its graphs


@dataclass(eq=False, kw_only=True)
class InputPair:
    """Two inputs, what is known about them, and a cache of their matches."""

    key: Hashable  # stands for the inputs' content
    kind: Kind
    inputs: Callable[[], tuple[Input, Input]]  # may have to read the files again
    offered: Mapping[str, list[str]]  # for each option, the names inside the inputs that it may list
    options: Mapping[str, Any]  # what it is matched with, unless told otherwise
    channels: int = 0  # how many can be chosen from, if an input is a stack
    axes: tuple[tuple[str, ...], ...] = ()  # for clouds, each table's columns of coordinates
    judge: Judge | None = None
    description: str = ""
    opens_on: str = "checked"
    own: Memo | None = None  # the matches of a person's own files
    files: tuple[NamedBytes, ...] = ()  # those files, which hold more than is read for matching
    arrays: tuple[str | None, ...] = (None, None)  # the array that is read from each
    is_new: bool = False  # own files that have not been matched yet

    def judge_pairs(self, match: Match, stage: str = "checked") -> np.ndarray | None:
        """Return 1 for each right pair of a stage, 0 for a wrong one and NaN if unknown; or None."""
        return judge_pairs(match, match.stages.get(stage, match), self.judge)

    def _get_memo(self, settings: Settings) -> Memo:
        return self.own or (_traced_matches if settings.traced else _matches)

    def get_cached(self, settings: Settings) -> Match | None:
        return self._get_memo(settings).peek((self.key, settings))

    def match(self, settings: Settings, context: Context) -> Match:
        """Match the inputs under these settings, or recall that match."""
        chosen = settings.override(**{**self.options, **dict(settings.options)})
        match = self._get_memo(settings).get(
            (self.key, settings), lambda: match_pair(*self.inputs(), chosen, context)
        )
        self.is_new = False
        return match


def _wrap_pair(key: Hashable, pair: Pair, inputs: Callable[[], tuple[Input, Input]]) -> InputPair:
    """Keep what the controls need to know of a pair, with a function that gives its inputs."""
    offered = {one.name: one.offered(pair.a, pair.b) for one in KINDS[pair.a.kind].options}
    stacks = [one.stack.count for one in (pair.a, pair.b) if isinstance(one, Image) and one.stack]
    return InputPair(
        key=key,
        kind=pair.a.kind,
        inputs=inputs,
        offered=offered,
        axes=tuple(one.axes for one in (pair.a, pair.b) if isinstance(one, Cloud)),
        channels=min(stacks, default=0),
        options=pair.options,
        judge=pair.judge,
    )


def wrap_own_files(key: Hashable, inputs: Callable[[], tuple[Input, Input]]) -> InputPair:
    """Wrap a person's own inputs, with a cache that no other tab shares."""
    pair = Pair(*inputs())
    size = max(len(getattr(pair.a, "points", ())), 30 * len(getattr(pair.a, "labels", ())))
    return replace(
        _wrap_pair(key, pair, inputs),
        own=Memo(2 if size > _MIN_LARGE_POINTS else _MATCHES_OF_OWN_FILES),
        is_new=True,
    )


def build_pair(key: Hashable, build: Callable[[], Pair], description: str = "") -> InputPair:
    """Build, or recall, a pair that belongs to nobody. Every tab shares it and its matches."""

    def wrap() -> InputPair:
        pair = build()
        return replace(_wrap_pair(key, pair, lambda: (pair.a, pair.b)), description=description)

    return _built_pairs.get(key, wrap)


def load_example(key: str) -> InputPair:
    chosen = EXAMPLES[key]
    return replace(build_pair(key, chosen.build, chosen.description), opens_on=chosen.opens_on)
