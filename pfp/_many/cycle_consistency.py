"""Cycle consistency: going round a triangle of inputs must lead back to the start.

That exposes wrong pairs and settles ties, as the loop constraints of Zach et al. (2010) do.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cache

import numpy as np

from pfp._many.pair_results import Pair, PairHypothesis, PairResult
from pfp._many.view_graph import Links, find_triangles

# (i → j, j → k, i → k) → 1 if the triangle closes, -1 if it stays open, 0 if there is no telling
CycleTest = Callable[[PairHypothesis, PairHypothesis, PairHypothesis], int]
_Candidates = dict[Pair, list[PairHypothesis]]

_MIN_SHARED_NODES = 6  # that can be followed both ways round


def walk_triangle(
    ij: PairHypothesis, jk: PairHypothesis, ik: PairHypothesis
) -> Iterator[tuple[PairHypothesis, PairHypothesis, PairHypothesis]]:
    """Yield the (first, second, direct) hypotheses of the walks that end at k, at j and at i."""
    yield ij, jk, ik
    yield ik, jk.inverse(), ij
    yield jk, ik.inverse(), ij.inverse()


def follow_nodes(
    first: PairHypothesis, second: PairHypothesis, direct: PairHypothesis
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the nodes that reach the third input both directly and by the second: their rows in each."""
    onward = _find_rows(first.pairs[:, 1], second.pairs[:, 0])
    straight = _find_rows(first.pairs[:, 0], direct.pairs[:, 0])
    rows = np.flatnonzero((onward >= 0) & (straight >= 0))
    return rows, onward[rows], straight[rows]


def _find_rows(wanted: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Find where each wanted number is among the others, or -1."""
    if not len(among):
        return np.full(len(wanted), -1)
    order = np.argsort(among, kind="stable")
    rows = order[np.searchsorted(among, wanted, sorter=order).clip(max=len(among) - 1)]
    return np.where(among[rows] == wanted, rows, -1)


def check_cycle_by_nodes(ij: PairHypothesis, jk: PairHypothesis, ik: PairHypothesis, tolerance: float) -> int:
    """Run a `CycleTest` on the matches: half must close to within `tolerance` times their RMS radius."""
    closed = []
    for first, second, direct in walk_triangle(ij, jk, ik):
        _, onward, straight = follow_nodes(first, second, direct)
        errors = np.linalg.norm(second.points_b[onward] - direct.points_b[straight], axis=1)
        closed.append(errors <= tolerance * measure_radius(np.vstack([second.points_b, direct.points_b])))
    votes = np.concatenate(closed)
    if len(votes) < _MIN_SHARED_NODES:
        return 0
    return 1 if votes.mean() >= 0.5 else -1


def measure_radius(points: np.ndarray) -> float:
    """Measure the RMS distance of (n, d) points from their centroid."""
    return float(np.sqrt(points.var(axis=0).sum()))


class CycleFilter:
    """Chooses the view graph's links by the votes of its triangles. It tests each triangle only once."""

    def __init__(self, test: CycleTest) -> None:
        self._test = cache(test)

    def select_links(self, results: Mapping[Pair, PairResult]) -> Links:
        """Choose for each pair a hypothesis that the cycles do not vote against. A tie needs votes for it."""
        candidates = {pair: list(result.hypotheses) for pair, result in results.items() if result.hypotheses}
        votes, chosen = self._remove_inconsistent(candidates, results), {}
        for pair, hypotheses in candidates.items():
            best, *others = sorted(hypotheses, key=lambda hypothesis: -votes[hypothesis])
            is_own_choice = results[pair].found and best is results[pair].hypotheses[0]
            if is_own_choice or votes[best] > max([0, *(votes[other] for other in others)]):
                chosen[pair] = [best]
        # Each closed with some hypothesis of its neighbours. Now it must close with their chosen ones.
        self._remove_inconsistent(chosen, results)
        return {pair: hypothesis for pair, (hypothesis,) in sorted(chosen.items())}

    def _remove_inconsistent(
        self, candidates: _Candidates, results: Mapping[Pair, PairResult]
    ) -> Counter[PairHypothesis]:
        """Remove the worst until none is on more open triangles than closed ones. Returns the votes."""
        while True:
            votes = self._count_votes(candidates, results)
            suspects = [(pair, one) for pair in candidates for one in candidates[pair] if votes[one] < 0]
            if not suspects:
                return votes
            # Where the votes are even, a tied one goes before a chosen one, and a small before a large.
            suspects.sort(key=lambda s: (results[s[0]].found, votes[s[1]], len(s[1].pairs)))
            touched: set[int] = set()
            for pair, hypothesis in suspects:
                if touched.isdisjoint(pair):  # or it may be suspect only for sharing a triangle with a worse
                    candidates[pair].remove(hypothesis)
                    if not candidates[pair]:
                        del candidates[pair]
                touched.update(pair)

    def _count_votes(
        self, candidates: _Candidates, results: Mapping[Pair, PairResult]
    ) -> Counter[PairHypothesis]:
        """Count closed less open triangles, each with whichever hypotheses of its other pairs suit best."""
        votes: Counter[PairHypothesis] = Counter()
        for i, j, k in find_triangles(candidates):
            if sum(results[pair].found for pair in ((i, j), (j, k), (i, k))) < 2:
                continue  # among several ties, some hypotheses close by symmetry alone
            best: dict[PairHypothesis, int] = {}
            for three in itertools.product(candidates[i, j], candidates[j, k], candidates[i, k]):
                vote = self._test(*three)
                best.update({hypothesis: max(vote, best.get(hypothesis, -1)) for hypothesis in three})
            votes.update(best)
        return votes
