"""Photographs. The figure is the number of right matches, or for objects the share of right landmarks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pfp
from benchmarks.scoreboard import images_data as given
from benchmarks.scoreboard import images_made as made
from benchmarks.scoreboard import images_objects as objects
from benchmarks.scoreboard.case import Case, Score, Sets
from benchmarks.scoreboard.images_cache import slow_stages_kept
from benchmarks.scoreboard.images_truth import KnownPair

Pairs = Callable[[Path, int], Iterable[KnownPair]]


def _match(a: Any, b: Any, **options: Any) -> pfp.Match:
    with slow_stages_kept():
        return pfp.match_images(a, b, **options)


def _judge(pair: KnownPair, match: pfp.Match) -> Score:
    ends = match.points_a, match.points_b
    return Score(pair.outcome(*ends), int(pair.right(*ends).sum()))


def _cases(pairs: Pairs, data: Path, seed: int) -> Iterator[Case]:
    for pair in pairs(data, seed):
        judge = partial(_judge, pair) if pair.errors else None
        yield Case(pair.name, partial(_match, pair.a, pair.b, **pair.options), judge, pair.lookalike)


def _paired(order: np.ndarray, match: pfp.Match) -> Score:
    share = objects.share_paired(match.pairs, order)
    return Score("right" if share >= 0.8 else "rough" if share >= 0.3 else "wrong", share)


def _carried(a: np.ndarray, b: np.ndarray, match: pfp.Match) -> Score:
    share = objects.share_carried(match.transfer(a), b)
    return Score("right" if share >= 0.6 else "rough" if share >= 0.3 else "wrong", share)


def _with_landmarks(pairs: Callable[..., objects.MarkedPairs], data: Path, seed: int) -> Iterator[Case]:
    for number, (name, (a, marks_a), (b, marks_b)) in enumerate(pairs(data, seed)):
        order = np.random.default_rng(number).permutation(len(marks_b))
        match = partial(_match, a, b, preset="similar", landmarks=(marks_a, marks_b[order]))
        yield Case(name, match, partial(_paired, order))


def _without_landmarks(pairs: Callable[..., objects.MarkedPairs], data: Path, seed: int) -> Iterator[Case]:
    for name, (a, marks_a), (b, marks_b) in pairs(data, seed):
        yield Case(name, partial(_match, a, b, preset="similar"), partial(_carried, marks_a, marks_b))


def _swap_wide_baseline_pairs(data: Path, parity: int) -> Iterator[KnownPair]:
    return given.swapped(given.zoomed(given.courtyard_half(data, parity, min_steps=5), 0.8))


PAIRS: dict[str, Pairs] = {
    "oxford": lambda data, seed: given.oxford(data),
    "mirrored": lambda data, seed: given.mirrored(given.oxford(data)),
    "situations": lambda data, seed: given.situations(data),
    "lookalikes": lambda data, seed: given.lookalikes(data),
    "church": lambda data, seed: given.church_pairs(data),
    "swapped-church": lambda data, seed: given.church_pairs(data, swapped=True, zoom=0.75),
    "small-church": lambda data, seed: given.church_pairs(data, zoom=0.6),
    "mirrored-church": lambda data, seed: given.mirrored(given.church_pairs(data)),
    "courtyard": lambda data, seed: given.courtyard(data),
    "even-courtyard": lambda data, seed: given.courtyard_half(data, 0),
    "odd-courtyard": lambda data, seed: given.courtyard_half(data, 1),
    "swapped-even-courtyard": lambda data, seed: _swap_wide_baseline_pairs(data, 0),
    "swapped-odd-courtyard": lambda data, seed: _swap_wide_baseline_pairs(data, 1),
    "rooms": lambda data, seed: given.rooms(data),
    "steep": lambda data, seed: given.steep(data),
    "swapped-rooms": lambda data, seed: given.swapped(given.rooms(data)),
    "swapped-steep": lambda data, seed: given.swapped(given.steep(data)),
    "slanted": given.slanted,
    "sensors": lambda data, seed: given.sensors(data),
    "turned-sensors": lambda data, seed: given.sensors_turned(data),
    "strangers": lambda data, seed: given.strangers(data),
    "learned-wxbs": lambda data, seed: given.learned(given.wxbs(data)),
    "learned-rooms": lambda data, seed: given.learned(given.rooms(data)),
    "learned-strangers": lambda data, seed: given.learned(given.hard_strangers(data)),
    "made-masks": lambda data, seed: made.masks(seed),
    "made-repeats": lambda data, seed: made.repeats(seed),
    "made-lookalikes": lambda data, seed: made.lookalikes(seed),
    "made-bends": lambda data, seed: made.bends(seed),
    "made-unrelated": lambda data, seed: made.unrelated(seed),
}
_OBJECTS = objects.ducks, objects.cars, objects.bottles
SETS: Sets = {
    **{name: partial(_cases, pairs) for name, pairs in PAIRS.items()},
    **{f"landmarks-{pairs.__name__}": partial(_with_landmarks, pairs) for pairs in _OBJECTS},
    **{f"similar-{pairs.__name__}": partial(_without_landmarks, pairs) for pairs in _OBJECTS},
}
