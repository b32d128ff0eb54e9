"""Which pairs to try next. Work goes in rounds, so the result does not depend on the number of workers."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from pfp._many.answers import Outcome, Pair, ordered
from pfp._many.web import groups_in, neighbours_in

_PATIENCE = 2  # refusals, after which an input tries no more of its partners
# How many of its likeliest outside partners a group tries: at least, and shared among all the groups.
_QUICK_REACH, _THOROUGH_REACH = (3, 40), (1, 4)


def next_pairs(
    likeness: np.ndarray, tried: Mapping[Pair, Outcome], links: Collection[Pair], enough: int, quick: bool
) -> list[Pair]:
    """`tried` has the pairs tried in this manner. Thorough tries only join groups, and firm up such joins."""
    neighbours, groups = neighbours_in(links), groups_in(links, len(likeness))
    fresh = [pair for pair in links if pair in tried]
    inputs = range(len(likeness)) if quick else sorted(neighbours_in(fresh))
    wanted: set[Pair] = set()
    for i in inputs:
        if len(neighbours[i]) < (enough if quick else min(enough, 3)):
            wanted.update(_next_partner(likeness, i, tried, links))
    least, shared = _QUICK_REACH if quick else _THOROUGH_REACH
    for group in groups:
        outward = _outward(likeness, group, max(least, shared // len(groups)))
        wanted.update([pair for pair in outward if pair not in tried][:1])
    if not wanted:
        for pair in fresh:
            wanted.update(_closing(likeness, pair, tried, neighbours))
    return sorted(wanted)


def _next_partner(
    likeness: np.ndarray, i: int, tried: Mapping[Pair, Outcome], links: Collection[Pair]
) -> Iterator[Pair]:
    refusals = 0
    for j in np.argsort(-likeness[i], kind="stable").tolist():
        if j == i or (pair := ordered(i, j)) in links:
            continue
        if pair not in tried:
            yield pair
            return
        if (refusals := refusals + 1) == _PATIENCE:
            return


def _outward(likeness: np.ndarray, group: list[int], count: int) -> list[Pair]:
    others = np.setdiff1d(np.arange(len(likeness)), group)
    best = np.argsort(-likeness[group][:, others], axis=None, kind="stable")[:count]
    return [ordered(group[place // len(others)], int(others[place % len(others)])) for place in best.tolist()]


def _closing(
    likeness: np.ndarray, pair: Pair, tried: Mapping[Pair, Outcome], neighbours: Mapping[int, set[int]]
) -> list[Pair]:
    """Nothing tests a link that is on no triangle, so the likeliest two that would close one are tried."""
    i, j = pair
    if neighbours[i] & neighbours[j]:
        return []
    thirds = [ordered(end, k) for end, other in (pair, (j, i)) for k in sorted(neighbours[other] - {end})]
    return [third for third in sorted(thirds, key=lambda third: -likeness[third])[:2] if third not in tried]
