"""Global registration of two whole shapes, by matching their complete distance graphs, as the paper does."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from pfp._clouds.descriptors.distance_profiles import (
    DistanceGraph,
    build_sample_graph,
    build_soft_assignment,
    compare_profiles,
)
from pfp._clouds.hypothesis import InitialPose, Registration, SolverRun
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._clouds.refine.nonrigid import CoarseStart
from pfp._clouds.refine.principal_axes import align_principal_axes
from pfp._clouds.refine.rigid import refine_poses
from pfp._clouds.refine.symmetry import CopyPoses
from pfp._clouds.strategies.base import CoarseRegistration, Proposal, track_solver
from pfp._clouds.verify.measures import measure_copies
from pfp._core.context import Context
from pfp._geometry.distance_graph import DISTANCE_RANK
from pfp._geometry.estimation import fit_similarity, fit_similarity_robustly
from pfp._geometry.transforms import Similarity, Warp
from pfp._matching.appearance import solve_by_appearance
from pfp._solver import Solution, solve_dense

_COARSE_NODES = 400  # those that are warped first, and that stand for a scan
_POSE_ERROR = 0.15  # in a cloud of unit size
_MAX_COPY_POSES = 4
_PROBES = 1000


class GlobalDistances(CoarseRegistration):
    """Solves from the flat start, or from the seeds' pose. It finds copies, and shapes that bend."""

    def solve(self, pair: CloudPair, pool: HypothesisPool, context: Context) -> Iterator[Proposal]:
        context.report("Matching distance graphs", 0.1)
        seeds, scale = pair.seeds, pair.fixed_scale
        proposal = match_distance_graphs(pair, pool, seeds.fit_pose(pair.mirrored, None), context)
        poses = proposal.poses
        if (seeded := seeds.fit_pose(pair.mirrored, scale)) and not pair.a.is_scan:
            poses = chain(poses, [InitialPose(seeded, seeds.find_tolerance(seeded.scale) / 3, scale is None)])
        yield replace(proposal, poses=poses, hypotheses=_register_copies(pair, pool, proposal.run, context))

    def ends_cascade(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        return pool.is_settled_by_points


class PrincipalAxes(GlobalDistances):
    """Solves again from each alignment of the principal axes (PCA), where a bend misled the flat start."""

    def solve(self, pair: CloudPair, pool: HypothesisPool, context: Context) -> Iterator[Proposal]:
        context.report("Starting again from the principal axes", 0.5)
        a, b = _build_graphs(pair, _COARSE_NODES, context)
        for start in align_principal_axes(a.points, b.points, pair.reflection):
            yield match_distance_graphs(pair, pool, start, context, coarse=True)


def match_distance_graphs(
    pair: CloudPair, pool: HypothesisPool, start: Warp | None, context: Context, coarse: bool = False
) -> Proposal:
    """Run the solver on distance graphs, from a guessed warp or the flat start, and fit poses to that."""
    small = _build_graphs(pair, _COARSE_NODES, context)
    a, b = small if coarse or pair.are_scans else _build_graphs(pair, pair.settings.max_nodes, context)
    solution = solve_dense(
        a.distances,
        b.distances,
        compare_profiles(a, b, pair.attributes),
        pair.settings,
        track_solver(context),
        start=None if start is None else build_soft_assignment(start(a.points), b.points),
        untie=start is None and len(a.rows) <= _COARSE_NODES,
        rank=DISTANCE_RANK,
    )

    def solve_by_profiles() -> Solution:
        key = "appearance", len(a.rows), pair.attributes_key
        return context.cached(key, lambda: solve_by_appearance(compare_profiles(a, b, pair.attributes)))

    run = SolverRun(solution, a.rows, b.rows, solve_by_profiles)
    source, target = a.points[solution.pairs[:, 0]], b.points[solution.pairs[:, 1]]
    mirrored = fit_similarity(source, target, None).mirrored
    scale = pair.fixed_scale
    if mirrored and not pair.reflection and not pool.mirror:
        # A mirror image that is not allowed is tried too, so that a refusal can name it.
        mirrorings = [True, False]
    else:
        mirrorings = [mirrored and pair.reflection]
    poses = (
        InitialPose(fit_similarity_robustly(source, target, one, scale), _POSE_ERROR, scale is None)
        for one in mirrorings
    )
    overall = fit_similarity(source, target, mirrorings[-1])
    return Proposal(run, poses, coarse=CoarseStart(small[0].points, small[1].points, overall, run))


def _build_graphs(pair: CloudPair, most: int, context: Context) -> tuple[DistanceGraph, DistanceGraph]:
    """Build graphs of equal size, since given a choice they prefer outlying points to the right ones."""
    clouds, most = (pair.a, pair.b), min(most, pair.settings.max_nodes)
    outliers = pair.same_size and len(pair.a.points) <= most
    count = min(most, *(len(cloud.list_rows(outliers)) for cloud in clouds))

    def compute() -> tuple[DistanceGraph, DistanceGraph]:
        rng = np.random.default_rng(pair.settings.seed)  # ties are broken by position
        a, b = (
            build_sample_graph(cloud.points, rng.permutation(cloud.sample_evenly(count, outliers)))
            for cloud in clouds
        )
        return a, b

    return context.cached(("distance_graphs", count, outliers), compute)


def _register_copies(
    pair: CloudPair, pool: HypothesisPool, run: SolverRun, context: Context
) -> Iterator[Registration]:
    """Yield the poses between two clouds that are the same points, which a symmetric graph cannot tell apart.

    Those of an exactly symmetric cloud are equally right. Those of a nearly symmetric one compete.
    """
    a, b, free_scale = pair.a, pair.b, pair.fixed_scale is None
    if not pair.same_size or abs((pair.fixed_scale or 1) - 1) > 1e-3:
        return
    found = filter(pair.seeds.allow, _enumerate_poses(pair, a, b))
    poses = list(islice(found, 2))
    if len(poses) > 1 and not any(
        len(list(islice(_enumerate_poses(pair, one, one), 2))) > 1 for one in (a, b)
    ):
        poses = sorted([*poses, *found], key=lambda pose: measure_copies(a, b, pose)["copy_residual"])
        starts = (InitialPose(pose, 0.1 * b.spacing, free_scale) for pose in poses[:_MAX_COPY_POSES])
        yield from refine_poses(pair, pool, starts, run, context)
    elif poses:
        if pair.seeds or pair.attributes:
            poses += found
        (least, pose), *others = sorted(
            ((_rate_pose(pair, pose), pose) for pose in poses), key=lambda entry: entry[0]
        )
        tied = bool(others) and others[0][0] == least
        yield Registration(
            warp=pose,
            run=run,
            test="copy",
            measures=measure_copies(a, b, pose),
            free_scale=free_scale,
            is_symmetric=tied,
        )


def _enumerate_poses(pair: CloudPair, a: PreprocessedCloud, b: PreprocessedCloud) -> Iterator[Similarity]:
    copies = CopyPoses(a.points, b.tree, b.spacing)
    return (pose for mirrored in pair.mirrorings for pose in copies.enumerate_poses(mirrored))


def _rate_pose(pair: CloudPair, pose: Similarity) -> tuple[float, float]:
    """Give a pose's cost by the seeds, and then by the attributes, with no weight on rounding errors."""
    unlike = 0.0
    if pair.attributes:
        rows = pair.a.subset[:_PROBES]
        scores = pair.attributes.score_pairs(rows, pair.b.tree.query(pose(pair.a.points[rows]))[1])
        unlike = -round(float(scores.sum(dtype=float)), 3)
    return round(pair.seeds.measure_error(pose), 9), unlike
