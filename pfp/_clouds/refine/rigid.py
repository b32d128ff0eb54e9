"""Fine registration: refines initial poses by ICP, and measures each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from pfp._clouds.criteria import CRITERIA
from pfp._clouds.hypothesis import InitialPose, Registration, SolverRun, choose_test
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.refine.icp import align_points
from pfp._clouds.verify.a_contrario import measure_inlier_ratio
from pfp._clouds.verify.measures import (
    Measured,
    get_null_model,
    measure_rigid_points,
    measure_rigid_surfaces,
    measure_seeded_surfaces,
)
from pfp._clouds.verify.surface_contact import measure_contact
from pfp._core.context import Context
from pfp._geometry.icp import icp_symmetric
from pfp._geometry.transforms import Similarity

_PROBES = 400
_MIN_SCREENED = 200  # points
_DEGENERACY_RULES = "stability", "perturbed_inlier_ratio"
_REPETITION_RULES = "shift_significance", "lattice_significance", "overlap_inlier_ratio"


def refine_poses(
    pair: CloudPair, pool: HypothesisPool, starts: Iterable[InitialPose], run: SolverRun, context: Context
) -> Iterator[Registration]:
    """Yield a hypothesis for each start that is new, by the test of surfaces or that of points."""
    for start in starts:
        if pool.is_unambiguous or not pool.claim_start(
            f"rigid {start.free_scale}", start.pose, start.error / 5
        ):
            continue
        context.check_cancelled()
        if not isinstance(start.pose, Similarity):
            measures = measure_rigid_points(pair.a, pair.b, start.pose) | {"net_overlap": 0.0}
            yield Registration(warp=start.pose, run=run, test="points", measures=measures)
            continue
        hypothesis, poses = None, [start.pose]
        if pair.has_surface and not start.points_only:
            hypothesis = _register_surfaces(pair, start, run)
            # Among few points, ICP on surfaces can spoil a pose that was right.
            poses = [hypothesis.pose] if pair.a.is_scan else [hypothesis.pose, start.pose]
            poses = [pose for pose in poses if may_coincide(pair, pose)]
        if poses:
            pose, points = _register_points(pair, poses, start.free_scale)
            points["net_overlap"] = hypothesis.measures["net_overlap"] if hypothesis else 0.0
            chosen = choose_test(pose, run, points, hypothesis.measures if hypothesis else None)
            if chosen.test == "points":
                hypothesis = replace(chosen, free_scale=start.free_scale)
        if hypothesis is not None:
            yield hypothesis


def may_coincide(pair: CloudPair, pose: Similarity) -> bool:
    """Say quickly whether points are near enough to points for point-to-point ICP to be worth running."""
    a, b = pair.a, pair.b
    if min(len(a.points), len(b.points)) < _MIN_SCREENED:
        return True
    sides = (pose(a.probes[:300]), b), (pose.inverse()(b.probes[:300]), a)
    least = 0.4 if pair.are_scans else 0.2
    return any(measure_inlier_ratio(moved, get_null_model(other), 0.5) > least for moved, other in sides)


def _register_surfaces(pair: CloudPair, start: InitialPose, run: SolverRun) -> Registration:
    """Run symmetric ICP on the voxels, and test the surfaces. Seeds fix a pose that they leave degenerate."""
    seeds, free = pair.seeds, start.free_scale
    a, b = pair.downsample(start.pose.scale)
    pose = icp_symmetric(
        a.surface,
        b.surface,
        start.pose.similarity,
        initial_error=start.error,
        max_points=_PROBES,
        fit_scale=free,
    )
    contact = measure_contact(a.surface, b.surface, pose, b.voxel_size, free)
    measures = measure_rigid_surfaces(pair.a, pair.b, pose, contact, free)
    is_degenerate = False
    if not CRITERIA.accepts(measures) and seeds.allow(pose) and seeds.fit_pose(pose.mirrored, pose.scale):
        is_degenerate = any(rule.name in _DEGENERACY_RULES for rule in CRITERIA.list_failed_rules(measures))
        if is_degenerate:
            met = seeds.a[seeds.are_met(pose)], seeds.b[seeds.are_met(pose)]
            pose = icp_symmetric(
                a.surface,
                b.surface,
                pose,
                initial_error=b.voxel_size,
                max_points=_PROBES,
                fit_scale=free,
                landmarks=met,
            )
            contact = measure_contact(a.surface, b.surface, pose, b.voxel_size, free)
        measures = measure_seeded_surfaces(contact)
    return Registration(
        warp=pose,
        run=run,
        test="surfaces",
        measures=measures,
        voxel_size=b.voxel_size,
        free_scale=free,
        rests_on_seeds=is_degenerate,
    )


def _register_points(
    pair: CloudPair, starts: list[Similarity], free_scale: bool
) -> tuple[Similarity, Measured]:
    """Run point-to-point ICP from each start, and give the pose with most inliers, and its measures."""
    poses = [align_points(pair.a, pair.b, start, free_scale)[0] for start in starts]
    measured = [(pose, measure_rigid_points(pair.a, pair.b, pose)) for pose in poses]
    pose, measures = max(measured, key=lambda entry: 3 * entry[1]["inlier_ratio"] + entry[1]["exactness"])
    if pair.seeds.are_exact(pose):  # they say which shift of a grid is meant
        measures = {name: value for name, value in measures.items() if name not in _REPETITION_RULES}
    return pose, measures
