"""Motion segmentation: two parts of a scan that each have a pose of their own.

It is LO-RANSAC with patches for samples: ICP fits each patch, and then the region that its pose explains. The
two poses that explain most together then compete for the points, as in k-means.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.verify.change import CorePoints, Partners
from pfp._core.context import Context
from pfp._geometry.estimation import geman_mcclure
from pfp._geometry.icp import PlaneResiduals
from pfp._geometry.sampling import sample_farthest_points
from pfp._geometry.transforms import Similarity

_PATCHES, _MIN_PATCH_POINTS = 12, 40
_PATCH_ITERATIONS, _GROWTH_ITERATIONS, _COMPETING_ITERATIONS = 8, 4, 2
_STEPS = 2  # of reweighting for one search for partners, which costs more
_MAX_CANDIDATES = 4
_MAX_INLIER_ERROR = 1.7  # times the median error that the patches are left with under their own poses
_MIN_UNCHANGED_SHARE = 0.9  # of inliers, with which one pose explains all
_MIN_EXPLAINED_SHARE = 0.8  # of a patch, with which it would only grow into a part that is known
TIE = 1.2  # errors within this factor tell no poses apart, as on a plane that slid along itself
_MAX_ERROR = 2.0  # that counts against a pose, in units of an inlier's greatest


@dataclass(frozen=True, eq=False)
class RigidPart:
    """A pose, with its (n,) errors at the core points. Those outside the overlap are NaN."""

    pose: Similarity
    errors: np.ndarray  # under 1 for an inlier

    @property
    def inliers(self) -> np.ndarray:
        return self.errors < 1

    @property
    def costs(self) -> np.ndarray:
        """The errors, truncated as in MSAC."""
        return np.fmin(self.errors, _MAX_ERROR)


def find_two_parts(
    core: CorePoints, start: Similarity, free_scale: bool, context: Context
) -> tuple[RigidPart, RigidPart, RigidPart] | None:
    """Find the two poses near `start` that fit a best between them, and measure `start` as they are measured.

    Gives None if one pose fits nearly all.
    """
    covered = np.flatnonzero(core.find_partners(start).is_covered)
    if len(covered) < _PATCHES * _MIN_PATCH_POINTS:
        return None
    centres = covered[sample_farthest_points(core.points[covered], _PATCHES)[0]]
    labels = KDTree(core.points[centres]).query(core.points[covered])[1]
    patches = [rows for k in range(_PATCHES) if len(rows := covered[labels == k]) >= _MIN_PATCH_POINTS]
    poses, scores = [], np.full(len(core.points), np.nan)
    for rows in patches:
        pose, scores[rows] = _fit_patch(core, rows, start)
        poses.append(pose)
    errors = core.smooth_scores(scores, np.isfinite(scores))
    if not np.isfinite(errors).any():
        return None
    fitter = _RegionFitter(core, _MAX_INLIER_ERROR * max(float(np.nanmedian(errors)), 1.0), free_scale)

    parts = [fitter.grow(start)]
    if parts[0].inliers.sum() >= _MIN_UNCHANGED_SHARE * np.isfinite(parts[0].errors).sum():
        return None
    # A patch that straddles two parts fits poorly, so it comes last.
    for k in np.argsort([-np.mean(errors[rows] < fitter.tolerance) for rows in patches], kind="stable"):
        context.check_cancelled()
        is_explained = any(part.inliers[patches[k]].mean() >= _MIN_EXPLAINED_SHARE for part in parts)
        if len(parts) < _MAX_CANDIDATES and not is_explained:
            parts.append(fitter.grow(poses[k]))
    largest = min(parts, key=lambda part: part.costs.sum())
    if len(rest := np.flatnonzero(largest.errors >= 1)) >= _MIN_PATCH_POINTS:  # a part smaller than a patch
        parts.append(fitter.grow(_fit_patch(core, rest, largest.pose)[0], largest))
    if len(parts) < 2:
        return None
    one, other = min(
        itertools.combinations(parts, 2), key=lambda two: np.minimum(two[0].costs, two[1].costs).sum()
    )
    for _ in range(_COMPETING_ITERATIONS):
        one, other = fitter.refit(one.pose, other), fitter.refit(other.pose, one)
    return one, other, fitter.refit(start, None, steps=0)


def refine_part(
    core: CorePoints, part: RigidPart, other: RigidPart, fine: CorePoints, free_scale: bool
) -> Similarity:
    """Fit a part's pose again, on those of the `fine` core points that lie well inside it."""
    is_inside = part.inliers & (part.costs < TIE * other.costs)
    nearest = KDTree(core.points).query(fine.points, 3)[1]
    return _fit_patch(fine, np.flatnonzero(is_inside[nearest].all(axis=1)), part.pose, free_scale)[0]


def _fit_patch(
    core: CorePoints, rows: np.ndarray, pose: Similarity, free_scale: bool = False
) -> tuple[Similarity, np.ndarray]:
    """Run point-to-plane ICP on some core points. Gives their pose, and distances in standard errors."""
    before = np.inf
    for _ in range(_PATCH_ITERATIONS):
        partners = core.find_partners(pose, rows)
        points, normals, distances = _measure_distances(core, pose, partners, rows)
        scores = np.where(partners.is_covered, distances / partners.noise, np.nan)
        if not partners.is_covered.any() or (median := float(np.nanmedian(np.abs(scores)))) > 0.95 * before:
            break
        weights = np.nan_to_num(geman_mcclure(scores, 4 * median)) / partners.noise**2
        pose = PlaneResiduals(points, normals, distances, weights, 0).minimize(pose, free_scale)[0]
        before = median
    return pose, scores


def _measure_distances(
    core: CorePoints, pose: Similarity, partners: Partners, rows: np.ndarray | slice = slice(None)
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the posed core points, their normals, and their signed distances from their partners."""
    points, normals = core.move(pose, rows)
    return points, normals, np.einsum("ij,ij->i", partners.points - points, normals)


@dataclass(frozen=True)
class _RegionFitter:
    core: CorePoints
    tolerance: float  # the greatest error of an inlier
    free_scale: bool

    def grow(self, pose: Similarity, competitor: RigidPart | None = None) -> RigidPart:
        """Refit a pose for as long as its region grows."""
        part = self.refit(pose, competitor)
        for _ in range(_GROWTH_ITERATIONS - 1):
            before, part = part, self.refit(part.pose, competitor)
            if part.inliers.sum() < 1.03 * before.inliers.sum():
                break
        return part

    def refit(self, pose: Similarity, competitor: RigidPart | None, steps: int = _STEPS) -> RigidPart:
        """Fit a pose by IRLS to the region that it explains, less what the competitor explains better."""
        partners = self.core.find_partners(pose)
        for step in range(steps + 1):
            points, normals, distances = _measure_distances(self.core, pose, partners)
            errors = self.core.smooth_scores(distances / partners.noise, partners.is_covered) / self.tolerance
            if step == steps:
                break
            limit = 1.0 if competitor is None else np.minimum(TIE * competitor.costs, 1)
            weights = np.nan_to_num(1 / (1 + (errors / np.maximum(limit, 0.1)) ** 8)) / partners.noise**2
            weights *= geman_mcclure(distances / partners.noise, 3 * self.tolerance)
            pose = PlaneResiduals(points, normals, distances, weights, 0).minimize(pose, self.free_scale)[0]
        return RigidPart(pose, errors)
