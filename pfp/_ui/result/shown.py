"""A result, with what the page knows about it."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from pfp._api.stages import Count, count_stages, judge_pairs, make_reference_judge
from pfp._core.inputs import Cloud, Memo
from pfp._examples.example import Judge
from pfp._matching.result import Match, Stage
from pfp._plots.correspondences import AGREEMENT, TRUTH
from pfp._solver import Iteration
from pfp._ui import state
from pfp._ui.controls import Scope, declare_memory
from pfp._ui.input_pair import InputPair

T = TypeVar("T")

_LAST_RUN = declare_memory("last run", Scope.FOCUS, (None,) * 4)
_derived: WeakKeyDictionary[Match, Memo] = WeakKeyDictionary()


def derive(match: Match, key: Hashable, compute: Callable[[], T]) -> T:
    """Compute, or recall, what is kept for as long as the match is. It must not hold on to the match."""
    return _derived.setdefault(match, Memo(32)).get(key, compute)


def recall(match: Match, key: Hashable) -> Any:
    """Return what `derive` has computed under this key, or None."""
    return _derived[match].peek(key) if match in _derived else None


@dataclass(frozen=True)
class Before:
    """What is kept of the previous run on the same inputs."""

    counts: dict[str, Count] = field(default_factory=dict)
    history: tuple[Iteration, ...] = ()
    error: float | None = None


@dataclass(eq=False)
class Shown:
    match: Match
    input_pair: InputPair | None  # None for a saved result
    before: Before = field(default_factory=Before)

    @property
    def known(self) -> bool:
        """Whether the right answer is known."""
        return self.input_pair is not None and self.input_pair.judge is not None

    @property
    def is_example(self) -> bool:
        return self.input_pair is not None and self.input_pair.own is None

    @cached_property
    def judge(self) -> Judge | None:
        return self.input_pair.judge if self.input_pair and self.known else make_reference_judge(self.match)

    @cached_property
    def counts(self) -> dict[str, Count]:
        return derive(self.match, "counts", lambda: count_stages(self.match, self.judge))

    @property
    def token(self) -> str:
        """Stands for this result, in the keys of widgets whose own state is valid for it alone."""
        return derive(self.match, "token", lambda: uuid.uuid4().hex)

    @property
    def words(self) -> tuple[str, str, str]:
        return TRUTH if self.known else AGREEMENT

    def list_clouds(self) -> list[Cloud]:
        """List the whole inputs as they were matched; none unless they are clouds, and at hand."""
        inputs = self.input_pair.inputs() if self.input_pair and self.match.kind == "cloud" else ()
        return [
            one.select_dimensions(self.match.points_a.shape[1]) for one in inputs if isinstance(one, Cloud)
        ]

    def verdicts(self, stage: Stage) -> np.ndarray | None:
        return judge_pairs(self.match, stage, self.judge)

    def remember(self) -> None:
        """Take up the last run that had other settings, and leave this one for the next."""
        if self.input_pair is None:
            return
        settings = self.match.settings
        preset = settings["preset"]
        last_preset, last_settings, last, earlier = state.read(_LAST_RUN)
        if last_preset == preset:
            self.before = earlier if last_settings == settings else last
        solution = self.match.solution
        this = Before(self.counts, solution.history, solution.error) if solution else Before(self.counts)
        state.choose(_LAST_RUN, (preset, settings, this, self.before))
