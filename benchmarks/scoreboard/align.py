"""Dense registration. The figure is the percentage of true points within 1 px, in the worse direction."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import pfp
from benchmarks.scoreboard.align_pairs import DensePair, make_pairs, measure_accuracy, read_pairs, vary_pairs
from benchmarks.scoreboard.case import Case, Outcome, Score, Sets

_MIN_RIGHT_SHARE, _MIN_ROUGH_SHARE = 0.85, 0.4  # of the true points, within 3 px


def _judge(pair: DensePair, match: pfp.Match) -> Score:
    ends = (
        (match.transfer(pair.points_a), pair.points_b),
        (match.transfer(pair.points_b, inverse=True), pair.points_a),
    )
    exact, near = (min(measure_accuracy(*end, tolerance) for end in ends) for tolerance in (1, 3))
    outcome: Outcome = (
        "right" if near >= _MIN_RIGHT_SHARE else "rough" if near >= _MIN_ROUGH_SHARE else "wrong"
    )
    return Score(outcome, 100 * exact)


def _list_cases(pairs: Callable[[Path, int], Iterable[DensePair]], data: Path, seed: int) -> Iterator[Case]:
    for pair in pairs(data, seed):
        yield Case(pair.name, partial(pfp.match_images, pair.a, pair.b, dense=True), partial(_judge, pair))


SETS: Sets = {
    "pictures": partial(_list_cases, lambda data, seed: read_pairs(data)),
    "varied": partial(_list_cases, lambda data, seed: vary_pairs(data)),
    "made": partial(_list_cases, lambda data, seed: make_pairs(seed)),
}
