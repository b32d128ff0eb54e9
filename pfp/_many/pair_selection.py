"""Which pairs to match next. Work goes in rounds, so the result does not depend on the number of workers."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from pfp._many.pair_results import Pair
from pfp._many.view_graph import find_groups, find_neighbours, sort_pair

_MAX_REFUSALS = 2  # after which an input tries no more partners
# How many of its most similar outside pairs a group tries: at least, and shared among all the groups.
_QUICK_BRIDGES, _THOROUGH_BRIDGES = (3, 40), (1, 4)


def select_pairs(
    similarity: np.ndarray, tried: Collection[Pair], links: Collection[Pair], min_links: int, quick: bool
) -> list[Pair]:
    """Select the pairs of the next round. Returns none when the pass is over.

    Each input with too few links gets its most similar untried partner, and each group its most similar
    untried pair with an outsider. When there are none of those, pairs that would close a triangle follow.

    Args:
        similarity: (n, n) retrieval scores of the inputs.
        tried: the pairs tried in this pass.
        links: the view graph so far.
        min_links: how many each input should have.
        quick: whether this is the first pass. The thorough one only joins groups, and confirms such joins.
    """
    neighbours = find_neighbours(links)
    groups = find_groups(links, len(similarity))
    new_links = [pair for pair in links if pair in tried]
    inputs = range(len(similarity)) if quick else sorted(find_neighbours(new_links))
    selected: set[Pair] = set()
    for i in inputs:
        needs_links = len(neighbours[i]) < (min_links if quick else min(min_links, 3))
        if needs_links and (pair := _find_next_partner(similarity, i, tried, links)):
            selected.add(pair)
    least, shared = _QUICK_BRIDGES if quick else _THOROUGH_BRIDGES
    for group in groups:
        bridges = _rank_bridges(similarity, group, max(least, shared // len(groups)))
        selected.update([pair for pair in bridges if pair not in tried][:1])
    if not selected:
        for pair in new_links:
            selected.update(_find_loop_closures(similarity, pair, tried, neighbours))
    return sorted(selected)


def _find_next_partner(
    similarity: np.ndarray, i: int, tried: Collection[Pair], links: Collection[Pair]
) -> Pair | None:
    """Pair input i with its most similar untried partner, unless too many better ones have refused."""
    refusals = 0
    for j in np.argsort(-similarity[i], kind="stable").tolist():
        if j == i or (pair := sort_pair(i, j)) in links:
            continue
        if pair not in tried:
            return pair
        refusals += 1
        if refusals == _MAX_REFUSALS:
            break
    return None


def _rank_bridges(similarity: np.ndarray, group: list[int], count: int) -> list[Pair]:
    """List the `count` most similar pairs with one end in the group and one outside it."""
    others = np.setdiff1d(np.arange(len(similarity)), group)
    best = np.argsort(-similarity[group][:, others], axis=None, kind="stable")[:count]
    return [
        sort_pair(group[index // len(others)], int(others[index % len(others)])) for index in best.tolist()
    ]


def _find_loop_closures(
    similarity: np.ndarray, link: Pair, tried: Collection[Pair], neighbours: Mapping[int, set[int]]
) -> list[Pair]:
    """List the two most similar pairs that would put a link on a triangle, as nothing else can test it."""
    i, j = link
    if neighbours[i] & neighbours[j]:
        return []
    thirds = [sort_pair(end, k) for end, other in (link, (j, i)) for k in sorted(neighbours[other] - {end})]
    return [third for third in sorted(thirds, key=lambda third: -similarity[third])[:2] if third not in tried]
