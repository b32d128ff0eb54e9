"""A result, with what the page knows about it."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import streamlit as st

from pfp._api.stages import Count, agreement_with, count_stages, verdicts_of
from pfp._core.inputs import Memo
from pfp._examples.example import Judge
from pfp._matching.result import Match, Stage
from pfp._plots.correspondences import AGREEMENT, TRUTH
from pfp._solver import Iteration
from pfp._ui.selection import Selection

T = TypeVar("T")

_derived: WeakKeyDictionary[Match, Memo] = WeakKeyDictionary()


def derived(match: Match, key: Hashable, compute: Callable[[], T]) -> T:
    """Kept for as long as the match is, so it must not hold on to the match."""
    return _derived.setdefault(match, Memo(16)).get(key, compute)


@dataclass(frozen=True)
class Before:
    """What is kept of the previous run on the same inputs."""

    counts: dict[str, Count] = field(default_factory=dict)
    history: tuple[Iteration, ...] = ()
    error: float | None = None


@dataclass(eq=False)
class Shown:
    match: Match
    selection: Selection | None  # None for a saved result
    before: Before = field(default_factory=Before)

    @property
    def known(self) -> bool:
        """Whether the right answer is."""
        return self.selection is not None and self.selection.judge is not None

    @cached_property
    def judge(self) -> Judge | None:
        return self.selection.judge if self.selection and self.known else agreement_with(self.match)

    @cached_property
    def counts(self) -> dict[str, Count]:
        return derived(self.match, "counts", lambda: count_stages(self.match, self.judge))

    @property
    def words(self) -> tuple[str, str, str]:
        return TRUTH if self.known else AGREEMENT

    def verdicts(self, stage: Stage) -> np.ndarray | None:
        return verdicts_of(self.match, stage, self.judge)

    def remember(self) -> None:
        """Takes up the last run that had other settings, and leaves this one for the next."""
        if self.selection is None:
            return
        settings = self.match.settings
        inputs = self.selection.key, settings["preset"]
        last_inputs, last_settings, last, earlier = st.session_state.get("last_run", (None,) * 4)
        if last_inputs == inputs:
            self.before = earlier if last_settings == settings else last
        solution = self.match.solution
        this = Before(self.counts, solution.history, solution.error) if solution else Before(self.counts)
        st.session_state["last_run"] = inputs, settings, this, self.before
