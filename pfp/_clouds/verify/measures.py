"""The measures of a registration, under the names that criteria.py has rules for.

Besides those, "fit" ranks hypotheses that took the same test, and the cascade steers by "inlier_ratio" (of
one cloud's points), "exactness" (how closely those coincide) and "net_overlap" (overlap less conflicts).
"""

from __future__ import annotations

import numpy as np

from pfp._clouds.criteria import SEARCH_DIMENSIONS, USUAL_CONFLICT
from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._clouds.verify.a_contrario import (
    NullModel,
    build_null_model,
    score_against_chance,
    score_against_shifts,
)
from pfp._clouds.verify.deformation import measure_strain
from pfp._clouds.verify.point_to_surface import SurfaceInliers, count_surface_inliers
from pfp._clouds.verify.surface_contact import SurfaceContact
from pfp._geometry.normals import Surface
from pfp._geometry.transforms import Affine, Similarity

Measured = dict[str, float]

_PROBES = 1000
_MIN_POINTS_FOR_NORMALS = 1000
_FULL_SUPPORT = 19.0  # in planes; less is asked of a cloud that has less to give, in proportion
_MIN_LATTICE_SIGNIFICANCE = 4.0  # times the threshold
_MIN_MUTUAL_OVERLAP = 0.8  # of each cloud on the other; with less, one is an object in a scene
_FREE_SCALE_PENALTY = 1.15  # a free scale makes this much more agree by chance


def get_null_model(cloud: PreprocessedCloud) -> NullModel:
    """Give the cloud's null model for the a-contrario test, which is built once."""
    return cloud.derived.get("null_model", lambda: build_null_model(cloud.tree, cloud.density_sample))


def measure_copies(a: PreprocessedCloud, b: PreprocessedCloud, pose: Similarity) -> Measured:
    """Measure a pose between two clouds that are the same points."""
    residual = float(b.tree.query(pose(a.probes))[0].mean() / b.spacing)
    return {
        "fit": 1.0,
        "copy_residual": residual,
        "inlier_ratio": 1.0,
        "exactness": 1.0 if residual < 1e-3 else 2 / 3,
        "net_overlap": 1.0,
    }


def measure_rigid_points(a: PreprocessedCloud, b: PreprocessedCloud, pose: Affine) -> Measured:
    """Measure how many points coincide under a similarity or an affine map."""
    model = "rigid" if isinstance(pose, Similarity) else "affine"
    measures = _measure_points(
        [(pose(a.probes), get_null_model(b)), (pose.inverse()(b.probes), get_null_model(a))], model
    )
    if a.is_scan and b.is_scan and (a.is_uneven or b.is_uneven):
        measures["coincident_ratio"] = measures["exactness"]
    return measures


def measure_warped_points(a: Surface, b: Surface, warped: Surface) -> Measured:
    """Measure how many points coincide under a non-rigid warp.

    `warped` holds the leave-one-out prediction of every point of a, so that the warp cannot vouch for itself.
    """
    own, theirs = warped.points[a.inliers[:_PROBES]], b.points[b.inliers[:_PROBES]]
    measures = _measure_points(
        [(own, build_null_model(b.tree, theirs)), (theirs, build_null_model(warped.tree, own))], "deformable"
    )
    return measures | {"nonrigid_inlier_ratio": measures["inlier_ratio"]}


def _measure_points(sides: list[tuple[np.ndarray, NullModel]], model: str) -> Measured:
    """Run the a-contrario tests both ways, and keep the more significant: the smaller or sparser cloud's."""
    fitted = {"rigid": 2, "affine": sides[0][0].shape[1] + 1, "deformable": 3}[model]
    log_tests = 3 + SEARCH_DIMENSIONS[model] * np.log([null_model.tree.n for _, null_model in sides]).mean()
    both = [score_against_chance(*side, fitted) for side in sides]
    better = max((0, 1), key=lambda side: both[side].significance)
    test = both[better]
    measures = {
        "fit": 1e-3 * test.significance,
        "significance": test.significance / log_tests,
        "tested": test.tested,
        "inliers": test.observed * test.tested,
        "expected_inliers": test.chance * test.tested,
        "inlier_ratio": max(side.inlier_ratio for side in both),
        "exactness": max(side.exactness for side in both),
    }
    if test.significance < log_tests:
        return measures
    shifted, back = (score_against_shifts(*sides[side], fitted) for side in (better, 1 - better))
    # A few more points without partners tell little, until they are more than counting noise.
    fit = measures["fit"] + shifted.significance / (shifted.outlier_ratio + 2 / np.sqrt(shifted.tested + 1))
    measures |= {"fit": fit, "overlap_inliers": shifted.observed, "shifted_inliers": shifted.chance}
    if model == "rigid" and shifted.significance < log_tests < test.significance / _MIN_LATTICE_SIGNIFICANCE:
        return measures | {"lattice_significance": shifted.significance / log_tests}
    shared = max(
        side.inlier_ratio for side in (shifted, back) if side is shifted or side.significance > log_tests
    )
    return measures | {"shift_significance": shifted.significance / log_tests, "overlap_inlier_ratio": shared}


def measure_rigid_surfaces(
    a: PreprocessedCloud, b: PreprocessedCloud, pose: Similarity, contact: SurfaceContact, free_scale: bool
) -> Measured:
    """Measure how two surfaces meet under a pose.

    A sparse cloud has no normals to trust, so it takes the point-to-surface test.
    """
    measures, clouds = _summarise_contact(contact), (a, b)
    if not any(cloud.has_large_planes or (cloud.is_scan and cloud.is_uneven) for cloud in clouds):
        measures["conflict_ratio"] = sum(contact.conflicting) / max(sum(contact.overlap), 1e-9)
    sparse = min(len(a.points), len(b.points)) < _MIN_POINTS_FOR_NORMALS
    if sparse and not any(cloud.is_rigid_scene for cloud in clouds) and not (a.is_scan and b.is_scan):
        sides = (
            count_surface_inliers(pose(a.probes), a.surface.roughness * pose.scale, b.surface),
            count_surface_inliers(pose.inverse()(b.probes), b.surface.roughness / pose.scale, a.surface),
        )
        best = min(sides, key=lambda side: (side.inlier_ratio < 0.25, side.near_miss_ratio))
        return (
            measures
            | _summarise_inliers(best)
            | {"fit": max(best.net_overlap, 1e-3) / (best.near_miss_ratio + 0.1)}
        )
    allowance = _FULL_SUPPORT / np.clip(contact.max_support, _FULL_SUPPORT / 3, _FULL_SUPPORT)
    support = contact.support * allowance / (_FREE_SCALE_PENALTY if free_scale else 1)
    measures |= {
        "conflict_to_support": contact.conflict_to_support,
        "worst_axis_conflict": contact.worst_axis_conflict,
        "stability": contact.stability * allowance,
    }
    if contact.is_contained:
        return measures | {
            "mutual_support" if min(contact.overlap) > _MIN_MUTUAL_OVERLAP else "contained_support": support
        }
    return measures | {"surface_support": support * max(1 - 1.5 * contact.conflict_to_support, 0)}


def measure_seeded_surfaces(contact: SurfaceContact) -> Measured:
    """Measure how two surfaces meet under a pose that seeds fix, of which less is asked."""
    planes = contact.support * _FULL_SUPPORT / np.clip(contact.max_support, _FULL_SUPPORT / 3, _FULL_SUPPORT)
    return _summarise_contact(contact) | {
        "conflict_to_support": contact.conflict_to_support,
        "seeded_support": planes,
    }


def measure_warped_surfaces(a: Surface, b: Surface, warped: Surface) -> Measured:
    """Measure how warped points lie on the other surface, both ways, and the warp's strain."""
    rows = a.inliers[:_PROBES]
    # A warp that crumples a cloud makes it rough, and must not earn a wider tolerance by that.
    roughness = min(warped.roughness, a.roughness * warped.spacing / a.spacing)
    sides = (
        count_surface_inliers(warped.points[rows], roughness, b),
        count_surface_inliers(b.points[b.inliers[:_PROBES]], b.roughness, warped),
    )
    net_overlap = min(side.net_overlap for side in sides)
    strain = measure_strain(a.points[rows[:300]], warped.points[rows[:300]])
    return _summarise_inliers(max(sides, key=lambda side: side.near_miss_ratio)) | {
        "fit": max(net_overlap, 1e-3) / (strain + 0.01),
        "net_overlap": net_overlap,
        "nonrigid_overlap": net_overlap,
        "strain": strain,
    }


def _summarise_contact(contact: SurfaceContact) -> Measured:
    return {
        "fit": contact.support / (contact.conflict_to_support + USUAL_CONFLICT) + 1e-6,
        "net_overlap": contact.net_overlap,
        "overlap": max(contact.overlap),
        "mutual_overlap": min(contact.overlap),
    }


def _summarise_inliers(side: SurfaceInliers) -> Measured:
    return {
        "surface_inlier_ratio": side.inlier_ratio,
        "perturbed_inlier_ratio": side.perturbed_ratio,
        "near_miss_ratio": side.near_miss_ratio,
    }
