"""Non-rigid registration by annealed ICP with a Gaussian-process warp, where no pose explains the clouds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.hypothesis import Registration, SolverRun, choose_test
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.verify.deformation import is_inverted, measure_strain
from pfp._clouds.verify.measures import measure_warped_points, measure_warped_surfaces
from pfp._core.context import Context
from pfp._geometry.gaussian_process import GPWarp, GPWarpFitter
from pfp._geometry.nonrigid_icp import (
    COARSE_SCHEDULE,
    FINE_SCHEDULE,
    NonrigidFit,
    grow_inliers,
    measure_coincidence,
    nonrigid_icp,
    nonrigid_icp_to_plane,
    regrow_inliers,
)
from pfp._geometry.normals import estimate_surface
from pfp._geometry.transforms import Affine, Similarity, Warp

_SURFACE_POINTS, _INLIER_POINTS = 1500, 4000  # the most that point-to-plane ICP, and growing inliers, move
_MIN_SURFACE_POINTS = 100
_MIN_POINTS_FOR_TREND = 150  # fewer show no trend in their residuals
_MAX_STARTS = 4
_SAME_START = 0.03  # in a cloud of unit size
_MIN_COHERENCE = 0.2  # the mean cosine between neighbours' residuals
_MESSAGE = "Trying a non-rigid deformation"


@dataclass(frozen=True, eq=False)
class CoarseStart:
    """Small samples of two whole shapes, and the pose that best fits all of a run's pairs."""

    source: np.ndarray
    target: np.ndarray
    pose: Similarity
    run: SolverRun


def register_nonrigidly(
    pair: CloudPair, pool: HypothesisPool, coarse: list[CoarseStart], context: Context
) -> Iterator[Registration]:
    """Yield non-rigid hypotheses from the most promising starts, for as long as one could do better."""
    for start, run in _list_starts(pair, pool, coarse, context):
        if pool.claim_start("nonrigid", start, _SAME_START):
            context.report(_MESSAGE, 0.45)
            for hypothesis in _register_from(pair, pool, start, run, context):
                if _is_admissible(pair, hypothesis):
                    yield hypothesis


def could_deformation_help(pair: CloudPair, pool: HypothesisPool) -> bool:
    """Say whether a non-rigid warp could do better than the best hypothesis so far."""
    if pool.is_exact or not pair.may_deform:
        return False
    if (best := pool.accepted) is None:
        return True
    measures = best.measures
    if best.test == "attributes":
        return False
    if best.is_pointwise and best.model != "deformable" and not pair.has_surface:
        return pair.count < _MIN_POINTS_FOR_TREND or _has_coherent_residuals(pair, best.warp)
    if best.is_pointwise:
        # Where both clouds have points left over, a limb may have moved.
        return measures["exactness"] < 0.5 or measures["inlier_ratio"] < 0.97 or not best.is_rigid
    # On a sparse cloud a deformation can hide between the points, or pass for a partial overlap.
    may_hide = pair.is_sparse or (pair.same_size and pair.is_assignable)
    return may_hide or (measures.get("mutual_overlap", 1) > 0.6 and measures["net_overlap"] < 0.8)


def fit_to_inliers(pair: CloudPair, start: Affine | GPWarp, context: Context) -> NonrigidFit:
    """Fit a non-rigid warp from a start that already fits, following only the points that have partners."""
    points, tree = pair.a.surface.points[pair.a.surface.inliers[:_INLIER_POINTS]], pair.b.tree
    fitter = GPWarpFitter(points, start.similarity.mirrored)
    return regrow_inliers(
        fitter,
        tree,
        grow_inliers(fitter, tree, start(points), context.check_cancelled),
        context.check_cancelled,
    )


def _list_starts(
    pair: CloudPair, pool: HypothesisPool, coarse: list[CoarseStart], context: Context
) -> Iterator[tuple[Affine | GPWarp, SolverRun]]:
    """Yield the coarse warps and the best pose: that first, if it makes points coincide."""
    posed = next(iter(pool.linear), None)
    if posed and posed.is_pointwise and could_deformation_help(pair, pool):
        yield posed.warp, posed.run
    if coarse and not pool.points_coincide and could_deformation_help(pair, pool):
        for start in _rank_coarse_warps(pair, coarse, context)[: _MAX_STARTS if pair.is_sparse else 1]:
            if not pool.is_exact:
                yield start
    if posed and (coarse or posed.is_accepted) and could_deformation_help(pair, pool):
        yield posed.warp, posed.run
    # A small shape that has lost a limb is cheap to warp from poses that fit only a part of it.
    if pair.has_surface and pair.count < _MIN_POINTS_FOR_TREND and pair.may_deform and not coarse:
        for partial_fit in pool.linear[:_MAX_STARTS]:
            if not pool.accepted:
                yield partial_fit.warp, partial_fit.run


def _has_coherent_residuals(pair: CloudPair, warp: Warp) -> bool:
    """Say whether neighbours miss their partners in the same direction, as they do not through noise."""
    moved = warp(pair.a.probes)
    distances, nearest = pair.b.tree.query(moved, 2)
    close = distances[:, 0] < 0.6 * distances[:, 1]
    moved, residuals = moved[close], pair.b.points[nearest[close, 0]] - moved[close]
    if len(moved) < 3 or np.median(distances[close, 0] / distances[close, 1]) < 1e-3:
        return False
    residuals /= np.linalg.norm(residuals, axis=1, keepdims=True) + 1e-300
    neighbours = KDTree(moved).query(moved, 2)[1][:, 1]
    return bool(np.mean((residuals * residuals[neighbours]).sum(axis=1)) > _MIN_COHERENCE)


def _rank_coarse_warps(
    pair: CloudPair, starts: list[CoarseStart], context: Context
) -> list[tuple[GPWarp, SolverRun]]:
    """Run non-rigid ICP on the small samples from each start, and give the warps, best first."""
    context.report(_MESSAGE, 0.4)
    fitters: dict[bool, GPWarpFitter] = {}
    ranked = []
    for start in starts:
        source, mirrored = start.source, start.pose.mirrored
        fitters[mirrored] = fitters.get(mirrored) or GPWarpFitter(source, mirrored)
        fit = nonrigid_icp(
            fitters[mirrored], start.target, start.pose(source), COARSE_SCHEDULE, context.check_cancelled
        )
        if not is_inverted(fit.warp, source) and pair.seeds.allow(fit.warp):
            # A warp can make almost any start fit, but it has to stretch more for a wrong one.
            cost = fit.error * (0.1 + measure_strain(source, fit.warp(source)))
            ranked.append((cost, fit.warp, start.run))
    return [(warp, run) for _, warp, run in sorted(ranked, key=lambda entry: entry[0])]


def _register_from(
    pair: CloudPair, pool: HypothesisPool, start: Affine | GPWarp, run: SolverRun, context: Context
) -> Iterator[Registration]:
    """Run non-rigid ICP point to point, and failing that point to plane."""
    a, b, mirrored = pair.a.surface, pair.b.surface, start.similarity.mirrored
    if pair.is_assignable:
        fitter = GPWarpFitter(a.points, mirrored)
        fit = nonrigid_icp(fitter, b.points, start(a.points), FINE_SCHEDULE, context.check_cancelled)
        fit = regrow_inliers(fitter, b.tree, fit, context.check_cancelled)
        yield _measure_warp(pair, fit.warp, fit.held_out, run)
    if pool.best and pool.best.is_pointwise and pool.best.model == "deformable":
        return
    if min(len(a.points), len(b.points)) < _MIN_SURFACE_POINTS:
        return
    source = pair.a.points[pair.a.sample_evenly(_SURFACE_POINTS, outliers=False)]
    warp = nonrigid_icp_to_plane(GPWarpFitter(source, mirrored), b, start(source), context.check_cancelled)
    hypothesis = _measure_warp(pair, warp, warp(a.points), run)
    if hypothesis.measures["net_overlap"] > 0.4:
        fit = fit_to_inliers(pair, warp, context)
        # Judged on the full cloud: the subsets of large clouds have few points in common.
        if measure_coincidence(fit.held_out, pair.b.tree) > 0.3:
            moved = fit.warp(a.points)
            moved[a.inliers[:_INLIER_POINTS]] = fit.held_out
            hypothesis = _measure_warp(pair, fit.warp, moved, run)
    yield hypothesis


def _measure_warp(pair: CloudPair, warp: GPWarp, held_out: np.ndarray, run: SolverRun) -> Registration:
    """Test a warp. `held_out` has the leave-one-out prediction of every point of a's subset."""
    sides = pair.a.surface, pair.b.surface, estimate_surface(held_out)
    points, surfaces = measure_warped_points(*sides), measure_warped_surfaces(*sides)
    points["net_overlap"] = surfaces["net_overlap"]
    return choose_test(warp, run, points, surfaces if pair.has_surface else None)


def _is_admissible(pair: CloudPair, hypothesis: Registration) -> bool:
    """Say whether a warp is allowed: none may mirror, undo a given scale, or unasked stretch box onto box."""
    warp = hypothesis.warp
    assert isinstance(warp, GPWarp)
    if is_inverted(warp, pair.a.probes) or not pair.keeps_scale(warp):
        return False
    return hypothesis.is_pointwise or pair.options.model == "deformable" or not pair.have_large_planes
