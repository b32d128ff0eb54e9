"""Matching clouds that share only a part: graphs of keypoints, at one relative scale."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pfp._clouds.alignment.consensus import consensus_poses
from pfp._clouds.alignment.rigid import Similarity
from pfp._clouds.features.patches import Reliefs
from pfp._clouds.graphs.parts import candidates_of, shortlist, unlikeness_of
from pfp._clouds.results import Solved
from pfp._clouds.search.rivals import rival_guesses
from pfp._clouds.search.state import RoughPose, Search, Suggestion
from pfp._clouds.view import Level, levels_of
from pfp._matching.appearance import by_appearance
from pfp._matching.attributes.likeness import FLOOR
from pfp._solver import Solution, solve_candidates
from pfp._solver.shortlist import Candidates

_CANDIDATES, _ROUGH_CANDIDATES = 2400, 500
_ROUGH_CELLS = {2: (120, 500), 3: (700, 2800)}  # in the smaller cloud, and at most in the larger
_HELD, _ESTIMATED, _ROUGH = 0.005, 0.02, 0.07  # the share by which each kind of scale may be out
_RUNS, _POSES_A_RUN = 3, 3
_STARTS, _ROUGH_STARTS = 10, 2  # pairs from which poses are grown
_RIVAL_VOTES = 0.2  # of the most that any pose had
_ROUGH_ITERATIONS = 8
_VOTERS = 400  # the solver's most confident pairs
_EXPLAINED = 5.0  # cells
_FEWEST_KEYPOINTS = 5


@dataclass(frozen=True, eq=False)
class _Problem:
    a: Reliefs
    b: Reliefs
    rows: tuple[np.ndarray, np.ndarray]  # the point of each view behind each keypoint
    candidates: Candidates


@dataclass(frozen=True)
class Parts:
    scale: float
    free: bool

    def solve(self, search: Search) -> Iterator[Suggestion]:
        """The solver settles on one answer, so a later run goes without the pairs already explained."""
        search.stage("Matching parts", 0.55 if self.free else 0.2)
        stretch = _ESTIMATED if self.free else _HELD
        problem = _problem(search, search.levels(self.scale), _CANDIDATES, stretch)
        held = None if self.free else self.scale
        seeded = search.seeds.pose(search.handedness, held)
        guesses = [RoughPose(seeded, search.seeds.slack(self.scale) / 3, self.free)] if seeded else []
        most_votes = 0.0
        for _ in range(_RUNS):
            if problem is None:
                break
            solution = solve_candidates(problem.candidates, search.settings, search.solving())
            fits = _poses(search, problem, solution, held, _STARTS)[:_POSES_A_RUN]
            bar = _RIVAL_VOTES * most_votes * search.trusted
            poses = [pose for votes, pose in fits if votes > bar]
            guesses += [RoughPose(pose, 1.5 * problem.b.width, self.free) for pose in poses]
            yield Suggestion(_solved(search, problem, solution), guesses)
            if self.free and not search.trusted:
                return  # the scale is an estimate from this first answer, and no use for another
            most_votes = max([most_votes, *(votes for votes, _ in fits)])
            problem, guesses = _without(problem, poses), []
        if (
            (best := search.best)
            and best.ground == "surfaces"
            and best.rigid
            and best.offered
            and search.a.is_built
            and search.b.is_built
        ):
            yield Suggestion(best.solved, rival_guesses(search, best))

    def has_enough(self, search: Search) -> bool:
        return search.points_coincide

    def settle(self, search: Search) -> bool:
        """Rivals have been looked for, so a pose that the surfaces bear out ends the search."""
        return search.points_coincide or (search.trusted and search.answers[0].rigid)


def rough_fit(search: Search, scale: float) -> tuple[float, float]:
    """From small graphs: the votes for the best pose of about this scale, and its own scale."""
    levels = levels_of(search.a, search.b, scale, *_ROUGH_CELLS[search.a.d])
    problem = _problem(search, levels, _ROUGH_CANDIDATES, _ROUGH)
    if problem is None:
        return 0.0, scale
    hasty = replace(search.settings, traced=False, max_iter=search.settings.max_iter or _ROUGH_ITERATIONS)
    solution = solve_candidates(problem.candidates, hasty, search.solving())
    fits = [(votes, pose.scale) for votes, pose in _poses(search, problem, solution, None, _ROUGH_STARTS)]
    return fits[0] if fits else (0.0, scale)


def _problem(search: Search, levels: tuple[Level, Level], count: int, stretch: float) -> _Problem | None:
    def compute() -> _Problem | None:
        a, b = search.a.patches(levels[0]), search.b.patches(levels[1])
        if min(len(a.points), len(b.points)) < _FEWEST_KEYPOINTS:
            return None
        unlikeness = unlikeness_of(a, b)
        if search.traits:
            unlikeness *= np.exp(
                search.traits.between(levels[0].rows[a.cells], levels[1].rows[b.cells]) / FLOOR
            )
        if search.seeds.binding:
            unlikeness[search.seeds.forbid(a.points, b.points, b.width / a.width)] += 100
        pairs, K = shortlist(unlikeness, count, search.settings.most_nodes)
        (nodes_a, first), (nodes_b, second) = (np.unique(side, return_inverse=True) for side in pairs.T)
        a, b = a.only(nodes_a), b.only(nodes_b)
        candidates = candidates_of(a, b, np.column_stack([first, second]), K, stretch, search.reflection)
        return _Problem(a, b, (levels[0].rows[a.cells], levels[1].rows[b.cells]), candidates)

    search.heartbeat()
    if search.settings.quick:  # one pair of many, which is not matched twice
        return compute()
    given = search.settings.most_nodes, search.reflection, search.seeds.rows.tobytes(), search.traits_key
    return search.a.memo.get(
        ("parts", search.b.key, levels[0].width, levels[1].width, stretch, given), compute
    )


def _poses(
    search: Search, problem: _Problem, solution: Solution, scale: float | None, starts: int
) -> list[tuple[float, Similarity]]:
    a, b, candidates, pairs = problem.a, problem.b, problem.candidates, solution.pairs[:_VOTERS]
    if len(pairs) < 3:
        return []
    keys, wanted = (rows @ np.array([len(b.points), 1]) for rows in (candidates.pairs, pairs))
    order = np.argsort(keys)
    chosen = order[np.searchsorted(keys, wanted, sorter=order)]
    support = candidates.support[chosen][:, chosen].toarray()
    source, target = a.points[pairs[:, 0]].astype(float), b.points[pairs[:, 1]].astype(float)
    poses = consensus_poses(source, target, support, 1.5 * b.width, search.handedness, scale, starts)
    return [(votes, pose) for votes, pose in poses if abs(np.log(pose.scale * a.width / b.width)) < 0.3]


def _without(problem: _Problem, poses: list[Similarity]) -> _Problem | None:
    candidates = problem.candidates
    source, target = problem.a.points[candidates.pairs[:, 0]], problem.b.points[candidates.pairs[:, 1]]
    left = np.arange(len(source))
    for pose in poses:
        left = left[np.linalg.norm(pose(source[left]) - target[left], axis=1) > _EXPLAINED * problem.b.width]
    if not 3 <= len(left) < len(source):
        return None
    support = candidates.support[left][:, left]
    rest = replace(candidates, pairs=candidates.pairs[left], support=support, K=candidates.K[left])
    return replace(problem, candidates=rest)


def _solved(search: Search, problem: _Problem, solution: Solution) -> Solved:
    return Solved(solution, *problem.rows, lambda: by_appearance(problem.candidates))
