"""A triangle of inputs must lead back to the start. That exposes wrong pairs, and settles ties."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cache

import numpy as np

from pfp._many.answers import Links, Outcome, Pair, PairAnswer, positions
from pfp._many.web import triangles_in

# (i → j, j → k, i → k) → 1 if the triangle closes, -1 if it stays open, 0 if there is no telling
Closure = Callable[[PairAnswer, PairAnswer, PairAnswer], int]
Choices = dict[Pair, list[PairAnswer]]

_FEWEST_WITNESSES = 6  # nodes that can be followed both ways round


def both_ways(
    first: PairAnswer, second: PairAnswer, direct: PairAnswer
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows, in each answer, of the nodes that reach the third input both directly and by the second."""
    onward, straight = (
        positions(first.pairs[:, 1], second.pairs[:, 0]),
        positions(first.pairs[:, 0], direct.pairs[:, 0]),
    )
    rows = np.flatnonzero((onward >= 0) & (straight >= 0))
    return rows, onward[rows], straight[rows]


def corners(
    ij: PairAnswer, jk: PairAnswer, ik: PairAnswer
) -> Iterator[tuple[PairAnswer, PairAnswer, PairAnswer]]:
    """The triangle as it is walked to k, to j and to i. Each walk ends where its last two answers do."""
    yield ij, jk, ik
    yield ik, jk.reversed(), ij
    yield jk, ik.reversed(), ij.reversed()


def closure_by_nodes(ij: PairAnswer, jk: PairAnswer, ik: PairAnswer, leeway: float) -> int:
    """A node may come back as another that lies within `leeway` times the spread of the matched nodes."""
    closed = []
    for first, second, direct in corners(ij, jk, ik):
        _, onward, straight = both_ways(first, second, direct)
        gaps = np.linalg.norm(second.points_b[onward] - direct.points_b[straight], axis=1)
        closed.append(gaps <= leeway * spread(np.vstack([second.points_b, direct.points_b])))
    witnesses = np.concatenate(closed)
    return 0 if len(witnesses) < _FEWEST_WITNESSES else 1 if witnesses.mean() >= 0.5 else -1


def spread(points: np.ndarray) -> float:
    return float(np.sqrt(points.var(axis=0).sum()))


class Cycles:
    def __init__(self, closure: Closure) -> None:
        self._closure = cache(closure)

    def consistent(self, outcomes: Mapping[Pair, Outcome]) -> Links:
        """One answer for each pair that the cycles do not speak against. They must speak for a tied one."""
        choices = {pair: list(outcome.answers) for pair, outcome in outcomes.items() if outcome.answers}
        standing, chosen = self._weeded(choices, outcomes), {}
        for pair, answers in choices.items():
            best, *others = sorted(answers, key=lambda answer: -standing[answer])
            is_own = outcomes[pair].found and best is outcomes[pair].answers[0]
            if is_own or standing[best] > max([0, *(standing[other] for other in others)]):
                chosen[pair] = [best]
        self._weeded(chosen, outcomes)  # each closed with some answer of its neighbours, now only with theirs
        return {pair: answer for pair, (answer,) in sorted(chosen.items())}

    def _weeded(self, choices: Choices, outcomes: Mapping[Pair, Outcome]) -> Counter[PairAnswer]:
        """Removes the worst answers until none is on more open triangles than closed ones."""
        while True:
            standing = self._standing(choices, outcomes)
            suspects = [(pair, one) for pair in choices for one in choices[pair] if standing[one] < 0]
            if not suspects:
                return standing
            # Where the votes are even, a tied answer goes before a chosen one, and a small before a large.
            suspects.sort(key=lambda s: (outcomes[s[0]].found, standing[s[1]], len(s[1].pairs)))
            touched: set[int] = set()
            for pair, answer in suspects:
                if touched.isdisjoint(pair):  # or it may be suspect only for the company of a worse one
                    choices[pair].remove(answer)
                    if not choices[pair]:
                        del choices[pair]
                touched.update(pair)

    def _standing(self, choices: Choices, outcomes: Mapping[Pair, Outcome]) -> Counter[PairAnswer]:
        """Closed triangles less open ones, each with whichever answers of the other two pairs suit best."""
        standing: Counter[PairAnswer] = Counter()
        for i, j, k in triangles_in(choices):
            if sum(outcomes[pair].found for pair in ((i, j), (j, k), (i, k))) < 2:
                continue  # among several ties, some answers close by symmetry alone
            best: dict[PairAnswer, int] = {}
            for three in itertools.product(choices[i, j], choices[j, k], choices[i, k]):
                verdict = self._closure(*three)
                best.update({answer: max(verdict, best.get(answer, -1)) for answer in three})
            standing.update(best)
        return standing
