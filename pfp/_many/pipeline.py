"""Many inputs → groups, tracks and matrices."""

from __future__ import annotations

import importlib
import itertools
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfp._api.run import KINDS
from pfp._core import interrupts
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Input
from pfp._formats import Source
from pfp._many.answers import Links, Outcome, Pair
from pfp._many.cycles import Cycles
from pfp._many.kinds.steps import Group, Joint, KindSteps
from pfp._many.options import for_many, for_pair, settings_have
from pfp._many.pairs import Machinery, numbered_by_place
from pfp._many.plan import next_pairs
from pfp._many.reading import Entry, read_all
from pfp._many.results import assembled
from pfp._many.threads import side_by_side
from pfp._many.web import groups_in
from pfp._matching.many import Many
from pfp._matching.settings import Settings
from pfp._solver import Callback

_MODULES = {"image": "images", "cloud": "clouds", "graph": "networks"}  # loaded late: only images need OpenCV


def match_all(
    sources: Sequence[Source],
    settings: Settings,
    reading: dict[str, Any],
    context: Context,
    machinery: Machinery | None = None,
    callback: Callback | None = None,
) -> Many:
    began = time.perf_counter()
    in_pixels = settings_have(settings, "landmarks") or settings_have(settings, "regions")
    entries = read_all(
        sources, reading, not in_pixels, lambda message, done: context.report(message, 0.05 * done)
    )
    search = _Search(entries, settings, context, machinery or Machinery(threads=callback is None), callback)
    links = search.links(search.likeness())
    joints = [
        (group, search.refined(group, links))
        for group in groups_in(links, len(search.inputs))
        if len(group) > 1
    ]
    renumber = settings.preset == "similar" or numbered_by_place(search.kind, settings)
    many = assembled(entries, search.steps, joints, links, search.outcomes, renumber)
    context.report("Done", 1.0)
    return replace(
        many,
        settings=search.record,
        notices=search.unused + many.notices,
        metrics={"seconds": time.perf_counter() - began, "pairs_tried": len(search.outcomes)},
    )


class _Search:
    """Numbers here count only the inputs that could be read."""

    def __init__(
        self,
        entries: list[Entry],
        settings: Settings,
        context: Context,
        machinery: Machinery,
        callback: Callback | None,
    ) -> None:
        self._numbers, self._count = [k for k, entry in enumerate(entries) if entry.input], len(entries)
        self.inputs: list[Input] = [entry.input for entry in entries if entry.input]
        self.kind = self.inputs[0].kind
        self.settings, self._given_nodes = for_many(settings, self.kind), settings.nodes
        self.steps: KindSteps = importlib.import_module(f"pfp._many.kinds.{_MODULES[self.kind]}").STEPS
        self.outcomes: dict[Pair, Outcome] = {}
        self._context, self._machinery, self._stage = context, machinery, ("", 0.0)
        self._inner = Context(lambda message, done: self._tick(), callback)
        description = KINDS[self.kind]
        self._prepared, self.unused = description.prepared(self._for((0, 1)), *self.inputs[:2])
        sided = {option.name for option in description.options if option.per_side}
        self.record = {
            name: None if name in sided else value
            for name, value in description.record(self._prepared).items()
        }

    def likeness(self) -> np.ndarray:
        def describe(number: int, _: Context) -> Any:
            return self.steps.describe(self.inputs[number], self.inputs, self._prepared)

        count, described = len(self.inputs), {}
        self._say("Describing the inputs", 0.05)
        for number, summary in side_by_side(describe, range(count), self._tick):
            described[number] = summary
            self._say(
                f"Describing the inputs: {len(described)} of {count}", 0.05 + 0.2 * len(described) / count
            )
        likeness = np.full((count, count), -np.inf)
        for i, j in itertools.combinations(range(count), 2):
            if j == i + 1:
                self._say("Ranking the pairs", 0.25 + 0.05 * i / count)
            likeness[i, j] = likeness[j, i] = self.steps.likeness(described[i], described[j])
        return likeness

    def links(self, likeness: np.ndarray) -> Links:
        """Quick tries until the groups are firm, and then thorough ones between the groups."""
        is_checked = KINDS[self.kind].presets[self.settings.preset].checked
        cycles = Cycles(self.steps.closure) if self.steps.closure and is_checked else None
        links: Links = {}
        enough = self.steps.enough(len(self.inputs))
        expected = len(self.inputs) * min(enough + 2, len(self.inputs) - 1) / 2
        for first in (True, False) if self.steps.has_quick and is_checked else (True,):
            tried: dict[Pair, Outcome] = {}
            # A thorough try is the pair as it would be matched alone.
            manner: dict[str, Any] = (
                {"quick": self.steps.has_quick} if first else {"nodes": self._given_nodes}
            )
            while pairs := next_pairs(likeness, tried, links, enough, first):
                asked = {pair: replace(self._for(pair), **manner) for pair in pairs}
                self._count_pairs(expected, first)
                for pair, outcome in self._machinery.outcomes(self.inputs, asked, self._inner, self._tick):
                    own = tuple(notice for notice in outcome.notices if notice not in self.unused)
                    tried[pair] = self.outcomes[pair] = replace(outcome, notices=own)
                    self._count_pairs(expected, first)
                self.outcomes = dict(sorted(self.outcomes.items()))  # workers finish in any order
                links = cycles.consistent(self.outcomes) if cycles else self._untested()
        if all(outcome.error for outcome in self.outcomes.values()):
            raise InputError(next(iter(self.outcomes.values())).error)
        return links

    def refined(self, group: list[int], links: Links) -> Joint:
        self._say(f"Refining a group of {len(group)} together", 0.9)
        own = {(group.index(i), group.index(j)): answer for (i, j), answer in links.items() if i in group}
        return self.steps.refine(Group([self.inputs[i] for i in group], own, self.settings, self._tick))

    def _untested(self) -> Links:
        """A tie shows that two inputs are related. It takes a third to settle it."""
        links = {
            pair: one.answers[0]
            for pair, one in self.outcomes.items()
            if one.answers and (one.found or one.tied)
        }
        couples = [tuple(group) for group in groups_in(links, len(self.inputs)) if len(group) == 2]
        return {
            pair: answer for pair, answer in links.items() if self.outcomes[pair].found or pair not in couples
        }

    def _for(self, pair: Pair) -> Settings:
        return for_pair(self.settings, self.kind, self._numbers[pair[0]], self._numbers[pair[1]], self._count)

    def _count_pairs(self, expected: float, first: bool) -> None:
        done = len(self.outcomes)
        message = "Matching the likeliest pairs" if first else "Looking harder between the groups"
        self._say(f"{message}: {done:,} tried", 0.9 - 0.6 * np.exp(-2 * done / expected))

    def _say(self, message: str, done: float) -> None:
        self._stage = message, float(done)
        self._tick()

    def _tick(self) -> None:
        interrupts.check()
        self._context.report(*self._stage)
