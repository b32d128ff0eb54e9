"""Normals, voxels, the warps, and each ICP, on clouds whose motion is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import KDTree

from pfp._geometry.gaussian_process import GPWarpFitter
from pfp._geometry.icp import icp_point_to_plane, icp_point_to_point, icp_symmetric
from pfp._geometry.moving_least_squares import AffineMLS, QuadraticMLS
from pfp._geometry.nonrigid_icp import (
    COARSE_SCHEDULE,
    FINE_SCHEDULE,
    grow_inliers,
    measure_coincidence,
    nonrigid_icp,
    nonrigid_icp_to_plane,
    regrow_inliers,
)
from pfp._geometry.normals import estimate_surface
from pfp._geometry.soft_assignment import register_em
from pfp._geometry.transforms import warp_distances
from pfp._geometry.voxel_grid import VoxelGrid
from tests.geometry.shapes import bend, make_similarity, sample_terrain

IDENTITY, MOTION = make_similarity(0), make_similarity(0.06, 1.03, 0.03)
DENSE, RESAMPLED, SPARSE = sample_terrain(2000, 0), sample_terrain(2000, 1), sample_terrain(150, 2)


def never_cancel():
    pass


@pytest.fixture(scope="module")
def fitter():
    return GPWarpFitter(SPARSE, mirrored=False)


def test_the_normals_of_a_sphere_are_radial_and_a_far_point_is_an_outlier():
    points = np.random.default_rng(0).normal(size=(1500, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    surface = estimate_surface(np.vstack([points, [3, 0, 0]]))
    assert np.abs((surface.normals[:-1] * points).sum(axis=1)).min() > 0.98
    assert surface.inliers.tolist() == list(range(1500))


def test_a_voxel_grid_evens_out_the_density():
    points = np.vstack(
        [DENSE, RESAMPLED[RESAMPLED[:, 0] > 0], sample_terrain(20_000, 3) * [0.5, 1, 1] + [0.6, 0, 0]]
    )
    points[:, 2] = 0
    grid = VoxelGrid(points, np.random.default_rng(0).permutation(len(points)))
    centroids, rows = grid.downsample(0.2)
    assert np.mean(centroids[:, 0] > 0) == pytest.approx(0.5, abs=0.06)  # of the points, 96% are
    assert np.linalg.norm(points[rows] - centroids, axis=1).max() < 0.2
    assert grid.find_voxel_size(len(centroids)) == pytest.approx(0.2, rel=0.1)


def test_symmetric_icp_registers_two_samples_of_a_surface():
    a, b = estimate_surface(DENSE), estimate_surface(MOTION(RESAMPLED))
    pose = icp_symmetric(a, b, IDENTITY, initial_error=0.1, max_points=500, fit_scale=True)
    assert warp_distances(pose, MOTION, DENSE).max() < 0.01
    rigid = icp_symmetric(a, b, IDENTITY, initial_error=0.1, max_points=500, fit_scale=False)
    assert rigid.scale == pytest.approx(1)


def test_landmarks_settle_a_slide_along_a_plane():
    a, b = (estimate_surface(points * [1, 1, 0]) for points in (DENSE, RESAMPLED))
    shift = np.array([0.1, -0.05, 0])
    landmarks = a.points[:3], a.points[:3] + shift
    pose = icp_symmetric(
        a, b, IDENTITY, initial_error=0.1, max_points=500, fit_scale=False, landmarks=landmarks
    )
    assert_allclose(pose.shift, shift, atol=1e-3)


def test_point_to_plane_icp_registers_two_samples_of_a_surface():
    a, b = estimate_surface(DENSE), estimate_surface(MOTION(RESAMPLED))
    samples = (a.points, a.normals), (b.points, b.normals)
    pose, residual = icp_point_to_plane(a.tree, b.tree, *samples, IDENTITY, max_distance=0.2, fit_scale=True)
    assert warp_distances(pose, MOTION, DENSE).max() < 0.01
    assert residual < 0.002


def test_point_to_point_icp_is_exact_on_shared_points():
    trees = KDTree(SPARSE), KDTree(MOTION(SPARSE[:120]))
    pose, residual = icp_point_to_point(*trees, SPARSE, IDENTITY, spacings=(0.1, 0.1), fit_scale=True)
    assert_allclose(pose.matrix, MOTION.matrix, atol=1e-9)
    assert residual < 1e-9


def test_icp_leaves_clouds_that_do_not_touch_alone():
    trees = KDTree(SPARSE), KDTree(SPARSE + 10)
    assert icp_point_to_point(*trees, SPARSE, IDENTITY, spacings=(0.1, 0.1), fit_scale=True) == (
        IDENTITY,
        np.inf,
    )


def test_the_gaussian_process_interpolates_a_smooth_warp(fitter):
    warp, _ = fitter.fit(np.arange(150), bend(SPARSE), np.ones(150), 1e-8)
    assert np.median(warp_distances(warp, bend, DENSE)) < 1e-4


def test_a_pair_cannot_confirm_itself(fitter):
    targets = bend(SPARSE)
    targets[7] += 0.5
    warp, held_out = fitter.fit(np.arange(150), targets, np.ones(150), 1e-8)
    assert_allclose(warp(SPARSE)[7], targets[7], atol=0.05)
    assert_allclose(held_out[7], bend(SPARSE)[7], atol=0.005)


def test_nonrigid_icp_finds_every_partner(fitter):
    target = bend(SPARSE, 0.15)
    assert measure_coincidence(SPARSE, KDTree(target)) < 0.2
    fit = nonrigid_icp(fitter, target[::-1], SPARSE, COARSE_SCHEDULE + FINE_SCHEDULE, never_cancel)
    assert_allclose(fit.warp(SPARSE), target, atol=1e-3)


def test_nonrigid_icp_to_plane_lays_points_on_the_surface(fitter):
    surface = estimate_surface(bend(DENSE))

    def measure_height(points):
        nearest = surface.tree.query(points)[1]
        return np.median(np.abs(((points - surface.points[nearest]) * surface.normals[nearest]).sum(axis=1)))

    assert measure_height(SPARSE) > 0.02
    assert measure_height(nonrigid_icp_to_plane(fitter, surface, SPARSE, never_cancel)(SPARSE)) < 0.002


def test_inliers_grow_over_a_region_that_has_slipped(fitter):
    target = bend(SPARSE)
    tree, slipped = KDTree(target), target + np.maximum(SPARSE[:, :1] - 0.3, 0) * [0, 0.3, 0]
    assert measure_coincidence(slipped, tree) < 0.8
    fit = regrow_inliers(fitter, tree, grow_inliers(fitter, tree, slipped, never_cancel), never_cancel)
    assert np.mean(tree.query(fit.held_out)[1] == np.arange(150)) > 0.97


def test_em_uses_attributes_where_positions_are_ambiguous(fitter):
    target = bend(SPARSE) + np.random.default_rng(0).normal(0, 0.08, SPARSE.shape)

    def measure_accuracy(weight):
        def log_odds(rows, columns):
            return np.where(rows % 10 == columns % 10, 0, -weight)

        soft = register_em(fitter, target, SPARSE, [1.0] * 8, log_odds, lambda _: log_odds, never_cancel)
        return np.mean(
            soft.candidates[np.arange(150), soft.responsibilities.argmax(axis=1)] == np.arange(150)
        )

    assert measure_accuracy(0) < 0.75
    assert measure_accuracy(8) > 0.9


@pytest.mark.parametrize("warp_class", [AffineMLS, QuadraticMLS])
def test_moving_least_squares_follows_a_bend_despite_outliers(warp_class):
    source, probes = 200 * DENSE[:, :2], 150 * SPARSE[:, :2]
    target = 200 * bend(source / 200)
    target[::25] += 40
    errors = warp_distances(warp_class(source, target), lambda points: 200 * bend(points / 200), probes)
    assert np.quantile(errors, 0.9) < 0.2
