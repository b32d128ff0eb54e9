"""Feature-based registration of scans that overlap in part.

FPFH-like descriptors give putative matches, the solver picks a compatible set of them, and second-order
spatial compatibility (as in SC²-PCR) turns those into poses.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pfp._clouds.descriptors.compatibility import (
    build_compatibility_graph,
    compare_descriptors,
    find_putative_matches,
)
from pfp._clouds.descriptors.fpfh import Features, extract_features
from pfp._clouds.hypothesis import InitialPose, SolverRun
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.preprocess.cloud import PreprocessedCloud, VoxelLevel
from pfp._clouds.refine.competing_poses import propose_competing_poses
from pfp._clouds.strategies.base import CoarseRegistration, Proposal, track_solver
from pfp._clouds.strategies.scales import ScaleGuess, is_scale_unknown, list_searched_scales
from pfp._core.context import Context
from pfp._geometry.consensus import find_consensus_poses
from pfp._geometry.transforms import Similarity
from pfp._matching.appearance import solve_by_appearance
from pfp._matching.attributes.similarity import MIN_LOG_RATIO
from pfp._solver import Solution, solve_candidates
from pfp._solver.shortlist import Candidates

_CANDIDATES, _COARSE_CANDIDATES = 2400, 500
_COARSE_VOXELS = {2: (120, 500), 3: (700, 2800)}  # in the smaller cloud, and at most in the larger
_FIXED_ERROR, _ESTIMATED_ERROR, _COARSE_ERROR = 0.005, 0.02, 0.07  # the share by which a scale may be out
_RUNS, _POSES_PER_RUN = 3, 3
_STARTS, _COARSE_STARTS = 10, 2  # pairs from which poses are grown
_MIN_VOTES = 0.2  # of a competing pose, over the most that any pose had
_COARSE_ITERATIONS = 8
_VOTERS = 400  # the solver's most confident pairs
_EXPLAINED_WITHIN = 5.0  # voxels
_MIN_KEYPOINTS = 5


@dataclass(frozen=True, eq=False)
class _Problem:
    a: Features
    b: Features
    rows: tuple[np.ndarray, np.ndarray]  # the point of each cloud behind each keypoint
    candidates: Candidates


class _FeatureStrategy(CoarseRegistration):
    def ends_cascade(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        """Competing poses have been looked for, so an accepted pose ends the search."""
        return pool.points_coincide or (pool.accepted is not None and pool.accepted.is_rigid)


@dataclass(frozen=True)
class FeatureRegistration(_FeatureStrategy):
    """Matches features at one guessed scale, since the descriptors are not invariant to it."""

    guess_scale: Callable[[CloudPair], ScaleGuess | None]

    def is_promising(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        return pair.has_surface and self.guess_scale(pair) is not None

    def solve(self, pair: CloudPair, pool: HypothesisPool, context: Context) -> Iterator[Proposal]:
        guess = self.guess_scale(pair)
        assert guess is not None
        return _match_features(pair, pool, guess, context)


class ScaleSearch(_FeatureStrategy):
    """Tries a range of scales on coarse voxels, and matches features at the one with most votes."""

    def is_promising(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        return pair.has_surface and is_scale_unknown(pair)

    def solve(self, pair: CloudPair, pool: HypothesisPool, context: Context) -> Iterator[Proposal]:
        context.report("Looking for another scale", 0.5)
        votes, scale = max(_vote_for_scale(pair, scale, context) for scale in list_searched_scales(pair))
        if votes:
            yield from _match_features(pair, pool, ScaleGuess(scale, is_free=True), context)


def _match_features(
    pair: CloudPair, pool: HypothesisPool, guess: ScaleGuess, context: Context
) -> Iterator[Proposal]:
    """Run the solver at one scale. It settles on one solution, so later runs lack the pairs explained."""
    scale, free = guess.scale, guess.is_free
    context.report("Matching features", 0.55 if free else 0.2)
    scale_error, fixed = (_ESTIMATED_ERROR, None) if free else (_FIXED_ERROR, scale)
    problem = _build_problem(pair, pair.downsample(scale), _CANDIDATES, scale_error, context)
    seeded = pair.seeds.fit_pose(pair.mirrored, fixed)
    starts = [InitialPose(seeded, pair.seeds.find_tolerance(scale) / 3, free)] if seeded else []
    most_votes = 0.0
    for _ in range(_RUNS):
        if problem is None:
            break
        solution = solve_candidates(problem.candidates, pair.settings, track_solver(context))
        fits = _estimate_poses(pair, problem, solution, fixed, _STARTS)[:_POSES_PER_RUN]
        least = _MIN_VOTES * most_votes if pool.accepted else 0.0
        poses = [pose for votes, pose in fits if votes > least]
        starts += [InitialPose(pose, 1.5 * problem.b.voxel_size, free) for pose in poses]
        yield Proposal(
            SolverRun(solution, *problem.rows, partial(solve_by_appearance, problem.candidates)), starts
        )
        if free and not pool.accepted:
            return  # the scale is an estimate from this first pose, and no use for another
        most_votes = max([most_votes, *(votes for votes, _ in fits)])
        problem, starts = _remove_explained(problem, poses), []
    best = pool.best
    if best and best.test == "surfaces" and best.is_rigid and best.is_plausible and pair.have_large_planes:
        yield Proposal(best.run, propose_competing_poses(pair, best))


def _vote_for_scale(pair: CloudPair, scale: float, context: Context) -> tuple[float, float]:
    """Give the votes for the best coarse pose of about this scale, and that pose's own scale."""
    levels = pair.downsample(scale, _COARSE_VOXELS[pair.a.d])
    problem = _build_problem(pair, levels, _COARSE_CANDIDATES, _COARSE_ERROR, context)
    if problem is None:
        return 0.0, scale
    brief = replace(pair.settings, traced=False, max_iter=pair.settings.max_iter or _COARSE_ITERATIONS)
    solution = solve_candidates(problem.candidates, brief, track_solver(context))
    fits = _estimate_poses(pair, problem, solution, None, _COARSE_STARTS)
    return (fits[0][0], fits[0][1].scale) if fits else (0.0, scale)


def _describe_level(cloud: PreprocessedCloud, level: VoxelLevel) -> Features:
    return cloud.memo.get(
        ("features", level.voxel_size), lambda: extract_features(level.surface, level.voxel_size)
    )


def _build_problem(
    pair: CloudPair, levels: tuple[VoxelLevel, VoxelLevel], count: int, scale_error: float, context: Context
) -> _Problem | None:
    """Build the compatibility graph of about `count` putative matches; None if keypoints are too few."""

    def find_rows(a: Features, b: Features) -> tuple[np.ndarray, np.ndarray]:
        return levels[0].rows[a.voxels], levels[1].rows[b.voxels]

    def compute() -> _Problem | None:
        a, b = _describe_level(pair.a, levels[0]), _describe_level(pair.b, levels[1])
        if min(len(a.points), len(b.points)) < _MIN_KEYPOINTS:
            return None
        distances = compare_descriptors(a, b)
        if pair.attributes:
            distances *= np.exp(pair.attributes.score_all_pairs(*find_rows(a, b)) / MIN_LOG_RATIO)
        if pair.seeds.are_binding:
            distances[pair.seeds.forbid_pairs(a.points, b.points, b.voxel_size / a.voxel_size)] += 100
        pairs, K = find_putative_matches(distances, count, pair.settings.max_nodes)
        (nodes_a, first), (nodes_b, second) = (np.unique(side, return_inverse=True) for side in pairs.T)
        a = a.select(nodes_a)
        b = b.select(nodes_b)
        pairs = np.column_stack([first, second])
        return _Problem(
            a, b, find_rows(a, b), build_compatibility_graph(a, b, pairs, K, scale_error, pair.reflection)
        )

    context.check_cancelled()
    given = pair.settings.max_nodes, pair.reflection, pair.seeds.rows.tobytes(), pair.attributes_key
    return context.cached(
        ("putative", levels[0].voxel_size, levels[1].voxel_size, scale_error, given), compute
    )


def _estimate_poses(
    pair: CloudPair, problem: _Problem, solution: Solution, scale: float | None, starts: int
) -> list[tuple[float, Similarity]]:
    """Give the poses that the solver's pairs agree on, each after its votes, with the most votes first."""
    a, b, candidates, pairs = problem.a, problem.b, problem.candidates, solution.pairs[:_VOTERS]
    if len(pairs) < 3:
        return []
    keys, wanted = (rows @ np.array([len(b.points), 1]) for rows in (candidates.pairs, pairs))
    order = np.argsort(keys)
    chosen = order[np.searchsorted(keys, wanted, sorter=order)]
    support = candidates.support[chosen][:, chosen].toarray()
    source, target = a.points[pairs[:, 0]].astype(float), b.points[pairs[:, 1]].astype(float)
    poses = find_consensus_poses(source, target, support, 1.5 * b.voxel_size, pair.mirrored, scale, starts)
    return [
        (votes, pose) for votes, pose in poses if abs(np.log(pose.scale * a.voxel_size / b.voxel_size)) < 0.3
    ]


def _remove_explained(problem: _Problem, poses: list[Similarity]) -> _Problem | None:
    """Drop the putative matches that are inliers of these poses; None if that drops none, or nearly all."""
    candidates, within = problem.candidates, _EXPLAINED_WITHIN * problem.b.voxel_size
    source, target = problem.a.points[candidates.pairs[:, 0]], problem.b.points[candidates.pairs[:, 1]]
    left = np.arange(len(source))
    for pose in poses:
        left = left[np.linalg.norm(pose(source[left]) - target[left], axis=1) > within]
    if not 3 <= len(left) < len(source):
        return None
    support = candidates.support[left][:, left]
    rest = replace(candidates, pairs=candidates.pairs[left], support=support, K=candidates.K[left])
    return replace(problem, candidates=rest)
