"""The pair that a page works on, and the matches already made of it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfp._api.run import KINDS, match_pair
from pfp._api.stages import verdicts_of
from pfp._core.context import Context
from pfp._core.inputs import Input, Kind, Memo
from pfp._examples.catalogue import EXAMPLES
from pfp._examples.example import Judge, Pair
from pfp._matching.result import Match
from pfp._matching.settings import Settings

_LARGE = 50_000  # points; such a match is tens of megabytes, so few of them are kept
_MATCHES_OF_OWN_FILES = 4
# Examples belong to nobody, so a class that follows one lesson shares their matches.
_made, _matches = Memo(24), Memo(48)
_traced_matches = Memo(16)  # each holds on to its graphs


@dataclass(eq=False, kw_only=True)
class Selection:
    key: Hashable  # stands for the inputs' content
    kind: Kind
    inputs: Callable[[], tuple[Input, Input]]  # may have to read the files again
    offered: Mapping[str, list[str]]  # for each option, the names inside the inputs that it may list
    options: Mapping[str, Any]  # what it is matched with, unless told otherwise
    judge: Judge | None = None
    description: str = ""
    opens_on: str = "checked"
    own: Memo | None = None  # the matches of a person's own files
    is_new: bool = False  # own files that have not been matched yet

    def verdicts(self, match: Match, stage: str = "checked") -> np.ndarray | None:
        return verdicts_of(match, match.stages.get(stage, match), self.judge)

    def _memo(self, settings: Settings) -> Memo:
        return self.own or (_traced_matches if settings.traced else _matches)

    def kept(self, settings: Settings) -> Match | None:
        return self._memo(settings).peek((self.key, settings))

    def match(self, settings: Settings, context: Context) -> Match:
        chosen = settings.changed(**{**self.options, **dict(settings.options)})
        match = self._memo(settings).get(
            (self.key, settings), lambda: match_pair(*self.inputs(), chosen, context)
        )
        self.is_new = False
        return match


def _of(key: Hashable, pair: Pair, inputs: Callable[[], tuple[Input, Input]]) -> Selection:
    offered = {one.name: one.offered(pair.a, pair.b) for one in KINDS[pair.a.kind].options}
    return Selection(
        key=key, kind=pair.a.kind, inputs=inputs, offered=offered, options=pair.options, judge=pair.judge
    )


def of_own_files(key: Hashable, inputs: Callable[[], tuple[Input, Input]]) -> Selection:
    pair = Pair(*inputs())
    size = max(len(getattr(pair.a, "points", ())), 30 * len(getattr(pair.a, "labels", ())))
    return replace(
        _of(key, pair, inputs), own=Memo(2 if size > _LARGE else _MATCHES_OF_OWN_FILES), is_new=True
    )


def made(key: Hashable, build: Callable[[], Pair], description: str = "") -> Selection:
    def select() -> Selection:
        pair = build()
        return replace(_of(key, pair, lambda: (pair.a, pair.b)), description=description)

    return _made.get(key, select)


def example(key: str) -> Selection:
    chosen = EXAMPLES[key]
    return replace(made(key, chosen.build, chosen.description), opens_on=chosen.opens_on)
