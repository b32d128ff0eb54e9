"""From many inputs to groups, tracks and matrices: retrieval, pairwise matching, joint refinement."""

from __future__ import annotations

import importlib
import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pfp._api.run import KINDS
from pfp._core import interrupts
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Image, Input
from pfp._formats import Source
from pfp._many.cache import Cache
from pfp._many.cycle_consistency import CycleFilter
from pfp._many.executor import PairExecutor, run_on_threads
from pfp._many.kinds.steps import Group, KindSteps, RefinedGroup
from pfp._many.options import (
    get_channel,
    has_option,
    is_numbered_by_pixel,
    prepare_settings,
    select_pair_settings,
)
from pfp._many.pair_results import Pair, PairResult
from pfp._many.pair_selection import select_pairs
from pfp._many.reading import Entry, read_all
from pfp._many.results import build_many
from pfp._many.view_graph import Links, find_groups
from pfp._matching.attributes.clouds import drop_attribute_axis
from pfp._matching.many import Many
from pfp._matching.settings import Settings

_MODULES = {"image": "images", "cloud": "clouds", "graph": "networks"}  # loaded late: only images need OpenCV


def match_all(
    sources: Sequence[Source],
    settings: Settings,
    reading: dict[str, Any],
    context: Context,
    executor: PairExecutor | None = None,
    cache: Cache | None = None,
) -> Many:
    """Read the sources, build their view graph, and refine each of its groups jointly.

    Args:
        reading: `kind`, `array`, `directed` and `coordinates`, for the readers.
        executor: where pairs are matched; by default in this process.
        cache: where finished pairs are kept, and looked for first. The result does not depend on it.
    """

    def report(message: str, done: float) -> None:
        interrupts.check()
        context.report(message, done)

    began = time.perf_counter()
    interruptible = Context(report)
    executor = executor or PairExecutor()
    in_pixels = has_option(settings, "landmarks") or has_option(settings, "regions")
    channel = get_channel(settings)
    entries = read_all(sources, reading | {"channel": channel}, not in_pixels, interruptible)
    if channel is not None and any(isinstance(entry.input, Image) for entry in entries):
        settings = settings.override(channel=None)  # it was taken as the photographs were read
    attributes = settings.get_option("attributes")
    entries = [replace(e, input=drop_attribute_axis(e.input, attributes)) if e.input else e for e in entries]
    matcher = _CollectionMatcher(entries, settings, interruptible, executor, cache or Cache())
    links = matcher.build_view_graph(matcher.score_pairs())
    groups = [group for group in find_groups(links, len(matcher.inputs)) if len(group) > 1]
    refined = [(group, matcher.refine_group(group, links)) for group in groups]
    renumber = settings.preset == "similar" or is_numbered_by_pixel(matcher.kind, settings)
    many = build_many(entries, matcher.steps, refined, links, matcher.results, renumber)
    context.report("Done", 1.0)
    return replace(
        many,
        settings=matcher.record | ({"channel": channel} if "channel" in matcher.record else {}),
        notices=matcher.unused + many.notices,
        metrics={"seconds": time.perf_counter() - began, "pairs_tried": len(matcher.results)},
    )


class _CollectionMatcher:
    """The state of one run. Input numbers here count only the inputs that could be read."""

    def __init__(
        self, entries: list[Entry], settings: Settings, context: Context, executor: PairExecutor, cache: Cache
    ) -> None:
        self._numbers = [k for k, entry in enumerate(entries) if entry.input]
        self._count = len(entries)
        self.inputs: list[Input] = [entry.input for entry in entries if entry.input]
        self.kind = self.inputs[0].kind
        self.settings = prepare_settings(settings, self.kind)
        self._given_nodes = settings.nodes
        self.steps: KindSteps = importlib.import_module(f"pfp._many.kinds.{_MODULES[self.kind]}").STEPS
        self.results: dict[Pair, PairResult] = {}
        self._context, self._executor, self._cache = context, executor, cache
        description = KINDS[self.kind]
        self._prepared, self.unused = description.prepare(self._select_settings((0, 1)), *self.inputs[:2])
        per_side = {option.name for option in description.options if option.per_side}
        self.record = {
            name: None if name in per_side else value
            for name, value in description.record(self._prepared).items()
        }
        cache.begin_run(self.inputs)

    def score_pairs(self) -> np.ndarray:
        """Describe each input once, and return the (n, n) retrieval scores of all the pairs."""

        def describe(number: int, _: Context) -> Any:
            compute = partial(self.steps.describe, self.inputs[number], self.inputs, self._prepared)
            return self._cache.get_descriptor(self.inputs[number], self.settings, compute)

        count, descriptors = len(self.inputs), {}
        self._context.report("Describing the inputs", 0.05)
        for number, descriptor in run_on_threads(describe, range(count), self._context):
            descriptors[number] = descriptor
            done = len(descriptors)
            self._context.report(f"Describing the inputs: {done} of {count}", 0.05 + 0.2 * done / count)
        similarity = np.full((count, count), -np.inf)
        for i, j in itertools.combinations(range(count), 2):
            if j == i + 1:
                self._context.report("Ranking the pairs", 0.25 + 0.05 * i / count)
            similarity[i, j] = similarity[j, i] = self.steps.compare(descriptors[i], descriptors[j])
        return similarity

    def build_view_graph(self, similarity: np.ndarray) -> Links:
        """Match pairs in rounds: a quick pass until the groups are stable, then a thorough one across."""
        is_checked = KINDS[self.kind].presets[self.settings.preset].checked
        cycles = CycleFilter(self.steps.check_cycle) if self.steps.check_cycle and is_checked else None
        min_links = self.steps.min_links(len(self.inputs))
        expected = len(self.inputs) * min(min_links + 2, len(self.inputs) - 1) / 2
        passes: list[dict[str, Any]] = [{"quick": self.steps.has_quick_pass}]
        if self.steps.has_quick_pass and is_checked:
            passes.append({"nodes": self._given_nodes})  # the pair as it would be matched alone
        links: Links = {}
        for changes in passes:
            is_first, tried = changes is passes[0], set[Pair]()
            while pairs := select_pairs(similarity, tried, links, min_links, is_first):
                self._report_pairs(expected, is_first)
                requests = {pair: replace(self._select_settings(pair), **changes) for pair in pairs}
                for pair, result in self._match_pairs(requests):
                    own = tuple(notice for notice in result.notices if notice not in self.unused)
                    self.results[pair] = replace(result, notices=own)
                    self._report_pairs(expected, is_first)
                tried.update(pairs)
                self.results = dict(sorted(self.results.items()))  # workers finish in any order
                links = cycles.select_links(self.results) if cycles else self._select_links_untested()
        if all(result.error for result in self.results.values()):
            raise InputError(next(iter(self.results.values())).error)
        return links

    def refine_group(self, group: list[int], links: Links) -> RefinedGroup:
        """Run the kind's joint refinement on one connected component of the view graph."""
        self._context.report(f"Refining a group of {len(group)} together", 0.9)
        own, doubted = {}, {}
        for (i, j), result in self.results.items():
            if (i, j) in links and i in group:
                own[group.index(i), group.index(j)] = links[i, j]
            elif result.found and result.hypotheses and i in group and j in group:
                doubted[group.index(i), group.index(j)] = result.hypotheses[0]
        inputs = [self.inputs[i] for i in group]
        return self.steps.refine(Group(inputs, own, self.settings, self._context, doubted))

    def _match_pairs(self, requests: dict[Pair, Settings]) -> Iterator[tuple[Pair, PairResult]]:
        """Yield the cached results, then match the other pairs and cache each as soon as it is done."""
        missing = {}
        for (i, j), settings in requests.items():
            if result := self._cache.load_pair(self.inputs[i], self.inputs[j], settings):
                yield (i, j), result
            else:
                missing[i, j] = settings
        for (i, j), result in self._executor.match_pairs(self.inputs, missing, self._context):
            if not result.error:
                self._cache.save_pair(self.inputs[i], self.inputs[j], missing[i, j], result)
            yield (i, j), result

    def _select_links_untested(self) -> Links:
        """Link the pairs that matched, and tied pairs too if their group has a third input to settle them."""
        links = {
            pair: result.hypotheses[0]
            for pair, result in self.results.items()
            if result.hypotheses and (result.found or result.tied)
        }
        couples = [tuple(group) for group in find_groups(links, len(self.inputs)) if len(group) == 2]
        return {pair: link for pair, link in links.items() if self.results[pair].found or pair not in couples}

    def _select_settings(self, pair: Pair) -> Settings:
        i, j = (self._numbers[number] for number in pair)
        return select_pair_settings(self.settings, self.kind, i, j, self._count)

    def _report_pairs(self, expected: float, is_first_pass: bool) -> None:
        done = len(self.results)
        message = "Matching the likeliest pairs" if is_first_pass else "Looking harder between the groups"
        self._context.report(f"{message}: {done:,} tried", float(0.9 - 0.6 * np.exp(-2 * done / expected)))
