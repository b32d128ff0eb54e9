"""The sets of networks. A case's figure is its share of the true pairs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import pfp
from benchmarks.scoreboard import networks_pairs as pairs
from benchmarks.scoreboard.case import Case, Score, Sets

_ROUGH = 0.5  # of the share that is right


def _case(name: str, make: Callable[[], pairs.KnownNetworks], related: bool) -> Case:
    planted = cache(make)

    def judge(match: pfp.Match) -> Score:
        share, least = planted().share(match.labels), planted().least
        return Score("right" if share >= least else "rough" if share >= _ROUGH * least else "wrong", share)

    return Case(name, lambda: planted().match(), judge if related else None)


def _cases(family: Callable[[Path, int], pairs.Named], data: Path, seed: int) -> Iterator[Case]:
    return (_case(name, make, family is not pairs.unrelated) for name, make in family(data, seed))


SETS: Sets = {
    family.__name__: partial(_cases, family)
    for family in (
        pairs.copies,
        pairs.social,
        pairs.worms,
        pairs.roads,
        pairs.knit,
        pairs.thin,
        pairs.informed,
        pairs.symmetric,
        pairs.fitting,
        pairs.unrelated,
        pairs.large,
    )
}
