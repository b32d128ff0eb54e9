"""Registration on the largest part of a scan that has not moved, as for a hillside before and after a slide.

One pose for the whole is a compromise between the parts, which hides the motion and misplaces the rest.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pfp._clouds.criteria import PART_CRITERIA
from pfp._clouds.hypothesis import PartRegistration, Registration
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.refine.rigid_parts import TIE, RigidPart, find_two_parts, refine_part
from pfp._clouds.strategies.base import CloudStrategy
from pfp._clouds.verify.change import CorePoints
from pfp._clouds.verify.measures import Measured
from pfp._core.context import Context

_SEARCHED_POINTS = 2500  # core points
_FINE_VOXELS = 12_000, 40_000  # for the last fit: in the smaller cloud, and at most in the larger
_MAX_MOVED_ERROR = 0.7  # of a point that moved: its error under the other pose, over that under this one
_MIN_CHANGED_ERROR = 2.0  # times an inlier's greatest
_RESIDUAL_QUANTILE = 0.7  # above it lie the parts' borders, and whatever moved in a third way


class StablePart(CloudStrategy):
    """Splits two registered scans into two rigid parts, and proposes the pose of each."""

    def is_promising(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        return _find_start(pool) is not None

    def search(self, pair: CloudPair, pool: HypothesisPool, context: Context) -> Iterator[PartRegistration]:
        whole = _find_start(pool)
        assert whole is not None
        context.report("Checking whether a part has moved", 0.86)
        core = CorePoints.from_clouds(pair.a, pair.b, pair.downsample(whole.pose.scale), _SEARCHED_POINTS)
        if core is None or (parts := find_two_parts(core, whole.pose, whole.free_scale, context)) is None:
            return
        *halves, unsplit = parts
        larger, smaller = sorted(halves, key=lambda part: -part.inliers.sum())
        for part, other in (larger, smaller), (smaller, larger):
            pose = part.pose
            measures = _measure_part(core, part, other, unsplit, pair.b.normalised.size)
            # Under a smooth distortion, much fits the other pose better without fitting it well.
            is_largest = measures.get("stable_share", 0) > measures["moved_share"]
            if part is larger and not (is_largest and PART_CRITERIA.accepts(measures)):
                return  # nothing moved, although a worse pose may fit some of the scan and miss the rest
            if PART_CRITERIA.accepts(measures):
                levels = pair.downsample(whole.pose.scale, _FINE_VOXELS)
                if fine := CorePoints.from_clouds(pair.a, pair.b, levels, _FINE_VOXELS[0]):
                    pose = refine_part(core, part, other, fine, whole.free_scale)
            yield PartRegistration(
                warp=pose, run=whole.run, measures=measures, test="surfaces", voxel_size=whole.voxel_size
            )


def _find_start(pool: HypothesisPool) -> Registration | None:
    """Give the accepted pose between two surfaces, if that is the best that the cascade has found."""
    best = pool.accepted
    if best and best.is_rigid and best.test == "surfaces" and not best.rests_on_seeds:
        return best
    return None


def _measure_part(
    core: CorePoints, part: RigidPart, other: RigidPart, unsplit: RigidPart, unit: float
) -> Measured:
    """Measure the hypothesis that `part` stayed and `other` moved.

    `unsplit` is the pose of the whole, and `unit` is b's working unit in its own.
    """
    in_overlap = np.isfinite(part.errors)
    has_moved = (part.errors > 1) & (other.errors < _MAX_MOVED_ERROR * part.errors)
    if not has_moved.any():
        return {"fit": 1.0, "moved_share": 0.0}
    residual = np.quantile(np.fmin(part.errors, other.errors)[in_overlap], _RESIDUAL_QUANTILE)
    split_cost = np.minimum(part.costs, other.costs)[in_overlap].mean()
    motions = np.linalg.norm(part.pose(core.points[has_moved]) - other.pose(core.points[has_moved]), axis=1)
    # For the notice: also what moved by less than the noise, and what moved in a third way.
    is_other = (TIE * other.costs < part.costs) | (part.errors > _MIN_CHANGED_ERROR)
    return {
        "fit": 1.0 + np.count_nonzero(part.inliers & ~is_other),
        "stable_share": float(part.inliers[in_overlap].mean()),
        "moved_share": float(has_moved[in_overlap].mean()),
        "motion_to_residual": float(np.median(part.errors[has_moved]) / max(residual, 1e-9)),
        "split_gain": float(unsplit.costs[in_overlap].mean() / max(split_cost, 1e-9)),
        "changed_share": float(is_other[in_overlap].mean()),
        "motion": float(np.median(motions)) * unit,
    }
