"""Non-rigid ICP: fit a Gaussian-process warp, pair the points again, and repeat with less stiffness.

The stiffness is annealed as in Amberg et al. (2007). Clouds are normalised to an RMS radius of about 1.
In every function, `moved` is (n, d): a first guess at where each of the fitter's points goes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pfp._geometry.assignment import assign_dense
from pfp._geometry.estimation import geman_mcclure
from pfp._geometry.gaussian_process import GPWarp, GPWarpFitter
from pfp._geometry.normals import Surface

# Stiffness for each pair: from nearly affine to whatever the noise in the pairs allows.
COARSE_SCHEDULE = tuple(np.geomspace(3e-2, 1e-4, 8))
FINE_SCHEDULE = tuple(np.geomspace(1e-3, 1e-8, 10))
_PLANE_SCHEDULE = tuple(np.geomspace(1e-3, 1e-6, 12))
_MIN_STIFFNESS = 1e-8
_SEARCH_RADIUS = 30.0  # how far away a partner may be, over the root of the stiffness
_NOISE_RIDGE = 3.0  # the least ridge, for each unit of squared error
_PATCH_SIZE, _GROWTH_STEPS = 10, 16
_SEED_SHARES = 0.5, 0.2  # of the cloud, from which to grow again
_MAX_REGROWTHS = 5


@dataclass(frozen=True, eq=False)
class NonrigidFit:
    """A warp, with its leave-one-out check."""

    warp: GPWarp
    held_out: np.ndarray  # (n, d) each point's position, as the pairs of the other points predict it
    error: float  # the mean distance from those positions to their partners


def nonrigid_icp(
    fitter: GPWarpFitter,
    target: np.ndarray,
    moved: np.ndarray,
    stiffnesses: Iterable[float],
    check_cancelled: Callable[[], object],
) -> NonrigidFit:
    """Register the fitter's points to (m, d) `target`, with one iteration for each stiffness.

    Points are paired one to one, which moves them much further than nearest neighbours would.
    """
    tree = KDTree(target)
    spacing = np.median(tree.query(target, 2)[0][:, 1])
    for stiffness in stiffnesses:
        check_cancelled()
        radius = max(_SEARCH_RADIUS * np.sqrt(stiffness), 2 * spacing)
        rows, columns = _assign_points(moved, tree, radius, 0.03 * spacing**2 + 0.3 * stiffness)
        errors = np.linalg.norm(moved[rows] - target[columns], axis=1)
        median = float(np.median(errors))
        # Wide and heavy-tailed, or a limb that the warp has not yet reached would be given up.
        weights = np.sqrt(geman_mcclure(errors, max(4 * median, 4 * np.sqrt(stiffness), spacing / 2)))
        ridge = max(stiffness * len(rows), _NOISE_RIDGE * median**2)
        warp, moved = fitter.fit(rows, target[columns], weights, ridge)
    errors = np.linalg.norm(moved[rows] - target[columns], axis=1)
    unpaired = min(len(moved), len(target)) - len(rows)
    return NonrigidFit(warp, moved, float(errors.sum() + unpaired * errors.max()) / (len(rows) + unpaired))


def _assign_points(
    moved: np.ndarray, tree: KDTree, radius: float, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Pair points one to one at nearly the least sum of truncated squared distances."""
    if len(moved) > tree.n:
        return _assign_points(tree.data, KDTree(moved), radius, tolerance)[::-1]
    distances, nearest = tree.query(moved)
    if len(np.unique(nearest)) == len(moved):
        return np.arange(len(moved)), nearest
    # The cap lets an outlier take a distant partner without dragging a chain of others after it.
    cap = max(10 * np.median(distances), radius) ** 2
    costs = cdist(moved, tree.data, "sqeuclidean")
    rows, columns = assign_dense(np.minimum(costs, cap, out=costs), tolerance)
    within = costs[rows, columns] < cap
    return rows[within], columns[within]


def nonrigid_icp_to_plane(
    fitter: GPWarpFitter, target: Surface, moved: np.ndarray, check_cancelled: Callable[[], object]
) -> GPWarp:
    """Register with point-to-plane residuals, so points slide on the surface until its features line up."""
    samples = target.inliers[: len(moved) // 2]
    for stiffness in _PLANE_SCHEDULE:
        check_cancelled()
        rows = np.append(np.arange(len(moved)), KDTree(moved).query(target.points[samples])[1])
        columns = np.append(target.tree.query(moved)[1], samples)
        targets, normals = target.points[columns], target.normals[columns]
        errors = np.linalg.norm(moved[rows] - targets, axis=1)
        weights = geman_mcclure(errors, 3 * np.median(errors) + 4 * np.sqrt(stiffness))
        ridge = max(stiffness * len(rows), _NOISE_RIDGE * target.roughness**2)
        warp, moved = fitter.fit_to_planes(rows, targets, normals, weights, ridge)
    return warp


def grow_inliers(
    fitter: GPWarpFitter, tree: KDTree, moved: np.ndarray, check_cancelled: Callable[[], object]
) -> NonrigidFit:
    """Run non-rigid ICP with each pair weighted by the ratio test, nearest over second-nearest distance.

    That trusts the points which already lie on a point. Where the clouds share points, their region spreads.
    """
    rows, previous = np.arange(len(moved)), np.inf
    for _ in range(30):
        check_cancelled()
        distances, nearest = tree.query(moved, 2)
        ratios = distances[:, 0] / np.maximum(distances[:, 1], 1e-300)
        ridge = max(_MIN_STIFFNESS * len(rows), _NOISE_RIDGE * np.quantile(distances[:, 0], 0.25) ** 2)
        warp, moved = fitter.fit(rows, tree.data[nearest[:, 0]], geman_mcclure(ratios, 0.5), ridge)
        if ratios.mean() > previous - 0.002:
            break
        previous = ratios.mean()
    return NonrigidFit(warp, moved, float(distances[:, 0].mean()))


def regrow_inliers(
    fitter: GPWarpFitter, tree: KDTree, fit: NonrigidFit, check_cancelled: Callable[[], object]
) -> NonrigidFit:
    """Restart from the best region for as long as that helps, if only some points fall on points."""
    share = measure_coincidence(fit.held_out, tree)
    for seed_share in _SEED_SHARES:
        for _ in range(_MAX_REGROWTHS):
            if not 0.12 < share < 0.98:
                return fit
            grown = _grow_from_best_region(fitter, tree, fit.held_out, seed_share, check_cancelled)
            new_share = measure_coincidence(grown.held_out, tree)
            if new_share < share + 0.005:
                break
            fit, share = grown, new_share
    return fit


def measure_coincidence(moved: np.ndarray, tree: KDTree) -> float:
    """Measure the share of the smaller cloud that lies on points of the other, by the ratio test.

    It is the mean over a strict and a loose ratio. Two independent samples of a surface score about 0.07.
    """
    distances, nearest = tree.query(moved, 2)
    hits = [len(np.unique(nearest[distances[:, 0] < ratio * distances[:, 1], 0])) for ratio in (0.1, 0.35)]
    return float(np.mean(hits)) / min(len(moved), tree.n)


def _grow_from_best_region(
    fitter: GPWarpFitter, tree: KDTree, moved: np.ndarray, share: float, check_cancelled: Callable[[], object]
) -> NonrigidFit:
    """Keep the `share` of the cloud that fits best, and grow that region a step at a time.

    This frees a patch that has slipped along the surface, where each wrong pair holds the next in place.
    """
    points = fitter.points
    distances = tree.query(moved, 2)[0]
    spacing = np.median(distances[:, 1])
    patches = KDTree(points).query(points, min(_PATCH_SIZE, len(points)))[1]
    ratios = (distances[:, 0] / np.maximum(distances[:, 1], 1e-300))[patches].mean(axis=1)
    seeds = np.argsort(ratios, kind="stable")[: max(round(share * len(points)), patches.shape[1])]
    order = np.argsort(KDTree(points[seeds]).query(points)[0], kind="stable")
    counts = np.linspace(len(seeds), len(points), _GROWTH_STEPS).astype(int)
    for count in (*counts, len(points), len(points)):
        check_cancelled()
        rows = order[:count]
        errors, nearest = tree.query(moved[rows])
        median = float(np.median(errors))
        ridge = max(_MIN_STIFFNESS * count, _NOISE_RIDGE * median**2)
        weights = geman_mcclure(errors, max(4 * median, spacing / 3))
        warp, moved = fitter.fit(rows, tree.data[nearest], weights, ridge)
    return NonrigidFit(warp, moved, float(errors.mean()))
