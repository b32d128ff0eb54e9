"""Matching clouds that show the same whole: complete distance graphs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pfp._clouds.alignment.rigid import Similarity, axis_alignments, fit_robustly, fit_similarity
from pfp._clouds.alignment.spline import Spline
from pfp._clouds.graphs.wholes import WholeGraph, profile_affinity, soft_assignment, whole_graph
from pfp._clouds.results import Solved
from pfp._clouds.search.copies import copy_answers
from pfp._clouds.search.state import RoughPose, Search, Suggestion
from pfp._geometry.distance_graph import DISTANCE_RANK
from pfp._matching.appearance import by_appearance
from pfp._solver import Solution, solve_dense

_SCOUTS = 400  # nodes that are bent first, and that stand for a scan
_SLACK = 0.15

Graphs = tuple[WholeGraph, WholeGraph]


@dataclass(frozen=True)
class Wholes:
    from_axes: bool = False  # in place of the flat start

    def solve(self, search: Search) -> Iterator[Suggestion]:
        if self.from_axes:
            search.stage("Starting again from the principal axes", 0.5)
            a, b = _graphs(search, min(search.settings.most_nodes, _SCOUTS))
            for start in axis_alignments(a.points, b.points, search.reflection):
                yield run_from(search, start, small=True)
            return
        search.stage("Matching the whole shapes", 0.1)
        run = run_from(search, search.seeds.pose(search.handedness, None))
        search.offer_all(copy_answers(search, run.solved))
        yield replace(run, guesses=_guesses(search, run))

    def has_enough(self, search: Search) -> bool:
        return search.points_coincide

    def settle(self, search: Search) -> bool:
        return search.settled_by_points


def _graphs(search: Search, most: int) -> Graphs:
    """Even samples of equal size: given a choice, distance graphs prefer outlying points to right ones."""
    views = search.a, search.b
    strays = search.same_size and len(search.a.points) <= most
    count = min(most, *(len(view.eligible(strays)) for view in views))

    def compute() -> Graphs:
        rng = np.random.default_rng(search.settings.seed)  # ties are broken by position
        a, b = (whole_graph(view.points, rng.permutation(view.sample(count, strays))) for view in views)
        return a, b

    if search.settings.quick:  # one of many pairs, whose graphs would fill the memory
        return compute()
    return search.a.memo.get(("wholes", search.b.key, count, strays), compute)


def run_from(search: Search, start: Similarity | Spline | None, small: bool = False) -> Suggestion:
    """From the flat start, or from a guess at the pose."""
    nodes = search.settings.most_nodes
    scouts = _graphs(search, min(nodes, _SCOUTS))
    a, b = scouts if small or (search.a.is_scan and search.b.is_scan) else _graphs(search, nodes)
    key = search.b.key, len(a.rows), search.traits_key
    solution = solve_dense(
        a.distances,
        b.distances,
        profile_affinity(a, b, search.traits),
        search.settings,
        search.solving(),
        start=None if start is None else soft_assignment(start(a.points), b.points),
        untie=start is None and len(a.rows) <= _SCOUTS,
        rank=DISTANCE_RANK,
    )

    def alone() -> Solution:
        return search.a.memo.get(
            ("appearance", key), lambda: by_appearance(profile_affinity(a, b, search.traits))
        )

    solved = Solved(solution, a.rows, b.rows, alone)
    source, target = a.points[solution.pairs[:, 0]], b.points[solution.pairs[:, 1]]
    mirrored, held = fit_similarity(source, target, None).mirrored, search.held_scale
    # A mirror image that is not allowed is still tried, so that a refusal can name it.
    hands = (
        [True, False]
        if mirrored and not search.reflection and not search.mirror
        else [mirrored and search.reflection]
    )
    guesses = (RoughPose(fit_robustly(source, target, hand, held), _SLACK, held is None) for hand in hands)
    return Suggestion(solved, guesses, scouts, fit_similarity(source, target, hands[-1]))


def _guesses(search: Search, run: Suggestion) -> Iterator[RoughPose]:
    """The run's own, and the seeds'."""
    held = search.held_scale
    yield from run.guesses
    if (seeded := search.seeds.pose(search.handedness, held)) and not search.a.is_scan:
        yield RoughPose(seeded, search.seeds.slack(seeded.scale) / 3, held is None)
