"""The last refinement of the chosen registration: on the full clouds, in the model that was asked for."""

from __future__ import annotations

import numpy as np

from pfp._clouds.criteria import CRITERIA
from pfp._clouds.hypothesis import Registration
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.preprocess.units import find_unit_ratio
from pfp._clouds.refine.icp import align_points, align_surfaces
from pfp._clouds.refine.nonrigid import fit_to_inliers
from pfp._clouds.refine.rigid import may_coincide
from pfp._clouds.verify.measures import measure_rigid_points
from pfp._core.context import Context
from pfp._geometry.gaussian_process import GPWarp
from pfp._geometry.icp import icp_symmetric
from pfp._geometry.transforms import Affine, Similarity, Warp

_PROBES = 2500
_NEAR_UNIT_RATIO = 0.05
_FREE_SCALE_GAIN = 0.65  # times the residual at a ratio of units
_ROUNDING = 1e-9


def refine_fully(
    pair: CloudPair, pool: HypothesisPool, hypothesis: Registration, context: Context
) -> tuple[Affine | GPWarp, float]:
    """Give the final warp between working coordinates, and its scale between the inputs' units."""
    model, given, pose = pair.options.model, pair.options.scale, hypothesis.pose
    if not hypothesis.is_rigid:
        scale = pose.scale / pair.unit_scale if given == "auto" else given
        if model == "deformable" and isinstance(hypothesis.warp, Affine):
            return fit_to_inliers(pair, hypothesis.warp, context).warp, scale
        return _set_ratio(pair, pose, scale) if model == "rigid" else hypothesis.warp, scale
    if given == "auto":
        pose, scale = _choose_scale(pair, hypothesis, context)
    else:
        pose = _refine_at_ratio(pair, hypothesis, pose, given, context)[0]
        scale = given
    if model == "deformable":
        return fit_to_inliers(pair, pose, context).warp, scale
    if model == "auto" and not pool.is_exact:
        return _find_slight_deformation(pair, pose, context) or pose, scale
    return pose, scale


def _choose_scale(pair: CloudPair, hypothesis: Registration, context: Context) -> tuple[Similarity, float]:
    """Refine the pose and its scale.

    A free scale absorbs error, so it must clearly beat a ratio of units near it.
    """
    pose = hypothesis.pose
    ratio = find_unit_ratio(pose.scale / pair.unit_scale, _NEAR_UNIT_RATIO)
    if hypothesis.free_scale:
        pose = _refine_on_voxels(pair, hypothesis, pose, free_scale=True)
    if ratio is not None:
        fixed, fixed_residual = _refine_at_ratio(pair, hypothesis, pose, ratio, context)
        pose = pose if hypothesis.free_scale else fixed
    free, residual = _refine_on_points(pair, hypothesis, pose, context, free_scale=True)
    if ratio is not None and residual >= _FREE_SCALE_GAIN * fixed_residual - _ROUNDING:
        return fixed, ratio
    return free, free.scale / pair.unit_scale


def _set_ratio(pair: CloudPair, pose: Similarity, ratio: float) -> Similarity:
    return pose.rescale(ratio * pair.unit_scale, pair.a.probes.mean(axis=0))


def _refine_at_ratio(
    pair: CloudPair, hypothesis: Registration, pose: Similarity, ratio: float, context: Context
) -> tuple[Similarity, float]:
    pose = _refine_on_voxels(pair, hypothesis, _set_ratio(pair, pose, ratio), free_scale=False)
    return _refine_on_points(pair, hypothesis, pose, context, free_scale=False)


def _refine_on_voxels(
    pair: CloudPair, hypothesis: Registration, pose: Similarity, free_scale: bool
) -> Similarity:
    """Run symmetric ICP on most of the voxels, where the search used only some."""
    if hypothesis.rests_on_seeds or hypothesis.test != "surfaces":
        return pose
    a, b = pair.downsample(hypothesis.pose.scale)
    return icp_symmetric(
        a.surface, b.surface, pose, initial_error=0, max_points=_PROBES, fit_scale=free_scale
    )


def _refine_on_points(
    pair: CloudPair, hypothesis: Registration, pose: Similarity, context: Context, free_scale: bool
) -> tuple[Similarity, float]:
    """Run point-to-plane or point-to-point ICP on the full clouds. Gives the pose and its median residual."""
    a, b = pair.a, pair.b
    context.check_cancelled()
    if hypothesis.rests_on_seeds:
        return pose, 0.0
    if hypothesis.test != "surfaces":
        return align_points(a, b, pose, free_scale)
    pose, residual = align_surfaces(a, b, pair.downsample(hypothesis.pose.scale), pose, free_scale)
    if may_coincide(pair, pose):  # in dense clouds, points come to coincide only now
        pointwise = align_points(a, b, pose, free_scale)[0]
        if CRITERIA.accepts(measure_rigid_points(a, b, pointwise)):
            pose = pointwise
    return pose, residual


def _find_slight_deformation(pair: CloudPair, pose: Similarity, context: Context) -> GPWarp | None:
    """Find a warp too slight for the surfaces to show, if it makes the points of dense clouds coincide."""
    probes = pair.a.points[pair.a.subset[-1000:]]

    def measure_ratio(warp: Warp) -> float:
        nearest, second_nearest = np.median(pair.b.tree.query(warp(probes), 2)[0], axis=0)
        return float(nearest / second_nearest)

    if pair.is_assignable or not pair.same_size or measure_ratio(pose) < 1e-3:
        return None
    warp = fit_to_inliers(pair, pose, context).warp
    return warp if measure_ratio(warp) < min(0.3 * measure_ratio(pose), 0.15) else None
