"""Placing a group's inputs in one frame, when some of its links may be false.

A repeated object gives a link with many matches and no open triangle. Only the joint placement exposes it.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pfp._many.kinds.steps import Group
from pfp._many.pair_results import Pair, PairHypothesis
from pfp._many.view_graph import Links, chain_transforms, find_groups, find_spanning_tree

_CONFLICT_WEIGHT = 2  # so a link between inputs that conflict counts against a placement as others do for it
_MAX_ADJUSTMENTS = 4
_MAX_CANDIDATES = 12  # that are adjusted in one round of the search
_MAX_ROUNDS = 8


class Geometry(Protocol):
    """What placement needs of a kind of input. A matrix is homogeneous, and leads from a to b."""

    max_error: float  # of a link that agrees with an adjusted placement
    max_drift: float  # the error up to which adjustment may yet close a loop

    def measure_error(self, link: PairHypothesis, matrix: np.ndarray) -> float:
        """Measure how far the matrix is from explaining the link."""

    def adjust(self, links: Links, matrices: list[np.ndarray], root: int) -> list[np.ndarray]:
        """Refine all the matrices together on these links. The root's stays."""

    def has_conflict(self, pair: Pair, matrix: np.ndarray) -> bool | None:
        """Whether two inputs differ where the matrix lays them on each other. None if they barely overlap."""


@dataclass(frozen=True, eq=False)
class Placement:
    """Each input's matrix into the group's frame, and the links that agree with them."""

    matrices: list[np.ndarray]
    links: Links
    root: int  # the input whose frame that is
    tied: tuple[Pair, ...] = ()  # links that were set aside, though a placement that keeps them is as good


def place_inputs(group: Group, links: Links, geometry: Geometry) -> Placement | None:
    """Find the placement that most links agree with, and that lays the fewest unlike inputs on each other.

    The start is the chain along the spanning tree of `links`. While links contradict it, a local search
    exchanges a link of the tree for one of them. The group's doubted links take part, and may be restored.
    Returns None unless links with matrices, and then those that agree, reach all the inputs.
    """
    count = len(group.inputs)
    every = dict(sorted((links | group.doubted).items()))
    if (chain := chain_transforms(links, count)) is None:
        return None
    search = _Search(group, every, geometry, root=chain[0])
    best = search.settle(chain[1])
    if len(best.links) == len(every):
        return best
    # Conflict between the two inputs of a link marks most false ones, so a tree without those starts better.
    suspects = {
        pair
        for pair, link in links.items()
        if link.transform is not None and geometry.has_conflict(pair, link.transform)
    }
    starts = [best]
    if suspects and (chain := chain_transforms(links, count, suspects)):
        starts.append(search.settle(chain[1]))
    best = search.improve(starts)
    if not search.is_connected(best):
        return None
    root = find_spanning_tree(best.links, count)[0]
    matrices = [np.linalg.solve(best.matrices[root], matrix) for matrix in best.matrices]
    return Placement(matrices, best.links, root, best.tied)


class _Search:
    """Local search over the spanning trees of a group."""

    def __init__(self, group: Group, links: Links, geometry: Geometry, root: int) -> None:
        self._group, self._links, self._geometry, self._root = group, links, geometry, root
        self._scores: dict[tuple[Pair, ...], tuple[tuple[int, int], Placement]] = {}

    def is_connected(self, placement: Placement) -> bool:
        """Whether the links that agree with the placement reach all the inputs."""
        return len(find_groups(placement.links, len(placement.matrices))) == 1

    def settle(self, matrices: list[np.ndarray]) -> Placement:
        """Adjust on the links that are near, until no more come near, and then on those that agree."""
        used: Links = {}
        for _ in range(_MAX_ADJUSTMENTS):
            near = self._select_links(matrices, self._geometry.max_drift)
            if near.keys() <= used.keys():
                break
            used, matrices = near, self._geometry.adjust(near, matrices, self._root)
        agreeing = self._select_links(matrices, self._geometry.max_error)
        if agreeing.keys() != used.keys():
            matrices = self._geometry.adjust(agreeing, matrices, self._root)
            agreeing = self._select_links(matrices, self._geometry.max_error)
        return Placement(matrices, agreeing, self._root)

    def improve(self, starts: list[Placement]) -> Placement:
        """Move to the best neighbouring placement until none is better, and note any that is as good."""
        best = max(starts, key=self._score)
        for _ in range(_MAX_ROUNDS):
            if not self.is_connected(best):
                break
            better = max([best, *map(self.settle, self._list_candidates(best))], key=self._score)
            if better is best:
                break
            best = better
        equals = [placement for score, placement in self._scores.values() if score[0] == self._score(best)[0]]
        tied = {pair for other in equals for pair in other.links} - best.links.keys()
        return replace(best, tied=tuple(sorted(tied)))

    def _score(self, placement: Placement) -> tuple[int, int]:
        """Count the links less the conflicts; and, to break a tie, the overlaps that agree."""
        if (key := tuple(placement.links)) not in self._scores:
            self._group.context.check_cancelled()
            matrices = placement.matrices
            conflicts = Counter(
                self._geometry.has_conflict((i, j), np.linalg.solve(matrices[j], matrices[i]))
                for i, j in itertools.combinations(range(len(matrices)), 2)
            )
            self._scores[key] = (len(key) - _CONFLICT_WEIGHT * conflicts[True], conflicts[False]), placement
        return self._scores[key][0]

    def _list_candidates(self, placement: Placement) -> list[list[np.ndarray]]:
        """List the exchanges with the most links near, of those that could score as well as the placement."""
        candidates: dict[frozenset[Pair], list[np.ndarray]] = {}
        for moved, matrices in self._exchange_links(placement):
            self._group.context.check_cancelled()
            across = {pair for pair in self._links if (pair[0] in moved) != (pair[1] in moved)}
            near = {pair for pair in across if self._measure_error(pair, matrices) < self._geometry.max_drift}
            if (
                len(supported := frozenset(placement.links.keys() - across | near))
                >= self._score(placement)[0]
            ):
                candidates.setdefault(supported, matrices)
        return [candidates[key] for key in sorted(candidates, key=len, reverse=True)[:_MAX_CANDIDATES]]

    def _exchange_links(self, placement: Placement) -> Iterator[tuple[set[int], list[np.ndarray]]]:
        """Cut each link of the tree, and move the branch to where a contradicting link wants it."""
        old = placement.matrices
        branches = [{number} for number in range(len(old))]
        for parent, child in reversed(find_spanning_tree(placement.links, len(old))[1]):
            branches[parent] |= (branch := branches[child])
            for (i, j), link in self._links.items():
                if (i, j) in placement.links or link.transform is None or (i in branch) == (j in branch):
                    continue
                move = old[j] @ link.transform @ np.linalg.inv(old[i])
                moved = branch if i in branch else set(range(len(old))) - branch
                if self._root in moved:  # which must stay
                    moved, move = set(range(len(old))) - moved, np.linalg.inv(move)
                yield moved, [move @ matrix if k in moved else matrix for k, matrix in enumerate(old)]

    def _select_links(self, matrices: list[np.ndarray], max_error: float) -> Links:
        return {
            pair: link
            for pair, link in self._links.items()
            if self._measure_error(pair, matrices) < max_error
        }

    def _measure_error(self, pair: Pair, matrices: list[np.ndarray]) -> float:
        relative = np.linalg.solve(matrices[pair[1]], matrices[pair[0]])
        return self._geometry.measure_error(self._links[pair], relative)
