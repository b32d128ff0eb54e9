"""Transforms, and fitting them to pairs of points."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from pfp._geometry.consensus import find_consensus_poses
from pfp._geometry.estimation import (
    fit_local_affines,
    fit_similarity,
    fit_similarity_robustly,
    geman_mcclure,
    irls,
    solve_procrustes,
)
from pfp._geometry.transforms import apply_homography, homography_jacobians, warp_distances
from pfp._geometry.two_view import (
    epipolar_distances,
    estimate_fundamental,
    estimate_homography,
    sampson_errors,
)
from tests.geometry.shapes import make_similarity, sample_terrain

POINTS = sample_terrain(60, 0)
HOMOGRAPHY = np.array([[1.1, 0.2, 30], [-0.1, 0.9, -20], [4e-4, 2e-4, 1]])
PIXELS = np.random.default_rng(0).uniform(0, 500, (80, 2))


def test_procrustes_agrees_with_scipy_on_a_batch():
    source, target = np.random.default_rng(0).normal(size=(2, 8, 10, 3))
    covariances = target.mT @ source
    rotations, singular_values = solve_procrustes(covariances)
    expected = [Rotation.align_vectors(b, a)[0].as_matrix() for a, b in zip(source, target, strict=True)]
    assert_allclose(rotations, expected, atol=1e-9)
    assert_allclose(singular_values.sum(axis=1), (rotations * covariances).sum(axis=(1, 2)))


@pytest.mark.parametrize("d", [2, 3])
def test_a_similarity_is_recovered_and_pairs_of_no_weight_are_ignored(d):
    truth, source = make_similarity(2.0, 3.0, 5.0, d), POINTS[:, :d]
    target, weights = truth(source), np.ones(len(source))
    target[:10], weights[:10] = 0, 0
    found = fit_similarity(source, target, weights=weights)
    assert_allclose(found.matrix, truth.matrix, atol=1e-9)
    assert_allclose(found.inverse()(truth(source)), source, atol=1e-9)


def test_a_reflection_is_fitted_only_if_allowed_and_needed():
    mirror, flat = np.array([-1, 1, 1]), POINTS * [1, 1, 0]
    assert_allclose(fit_similarity(POINTS, POINTS * mirror, None).linear, np.diag(mirror), atol=1e-9)
    assert not fit_similarity(POINTS, POINTS * mirror, False).mirrored
    assert not fit_similarity(flat, flat * mirror, None).mirrored  # a flat set can be turned over instead


def test_the_robust_similarity_ignores_a_quarter_of_outliers():
    truth = make_similarity(1.0, 2.0, 1.0)
    target = truth(POINTS)
    target[:15] += np.random.default_rng(0).normal(size=(15, 3))
    assert warp_distances(fit_similarity(POINTS, target), truth, POINTS).max() > 0.05
    assert warp_distances(fit_similarity_robustly(POINTS, target), truth, POINTS).max() < 1e-6


def test_irls_takes_a_mean_to_the_inliers():
    values = np.array([1.9, 2.0, 2.1, 2.0, 12.0])

    def estimate(rounds):
        def fit(weights):
            return np.average(values, weights=weights)

        return irls(fit, lambda mean: geman_mcclure(values - mean, 1.0), np.ones(5), rounds)

    assert estimate(0) == pytest.approx(4.0)
    assert estimate(3) == pytest.approx(2.0, abs=1e-3)


def test_local_affine_maps_are_recovered():
    rng = np.random.default_rng(0)
    source, linear = rng.normal(size=(5, 12, 3)), np.eye(3) + rng.normal(0, 0.2, (5, 3, 3))
    maps = fit_local_affines(source, source @ linear.mT + 7, rng.uniform(0.5, 1, (5, 12)), 1e-9)
    assert_allclose(maps.linear, linear, atol=1e-6)
    assert_allclose(maps(np.zeros((5, 1, 3))), 7, atol=1e-6)


def test_a_similarity_settles_what_coplanar_points_leave_open():
    truth, flat = make_similarity(0.7, 2.0), POINTS * [1, 1, 0]
    maps = fit_local_affines(flat[None], truth(flat)[None], np.ones((1, len(flat))), 1e-3, determinant=1)
    assert_allclose(maps.linear[0], truth.linear, atol=1e-9)


def test_consensus_finds_two_motions_among_mostly_outliers():
    source, truths = sample_terrain(200, 1), [make_similarity(1.0, shift=0.5), make_similarity(-2.0)]
    target = sample_terrain(200, 2)
    target[:30], target[30:50] = truths[0](source[:30]), truths[1](source[30:50])
    compatible = (np.abs(cdist(source, source) - cdist(target, target)) < 0.02) - np.eye(200)
    found = find_consensus_poses(source, target, compatible, 0.02, mirrored=False, scale=1.0, max_seeds=8)
    assert len(found) == 2
    for (_, pose), truth in zip(found, truths, strict=True):
        assert warp_distances(pose, truth, source).max() < 1e-3


@pytest.mark.parametrize(
    ("method", "outliers"), [("least_squares", 0), ("ransac", 30), ("gc_ransac", 30), ("magsac", 30)]
)
def test_a_homography_is_recovered(method, outliers):
    truth = apply_homography(HOMOGRAPHY, PIXELS)
    target = np.vstack([truth[:outliers][::-1], truth[outliers:]])
    assert_allclose(apply_homography(estimate_homography(PIXELS, target, method), PIXELS), truth, atol=0.01)


def test_three_pairs_give_no_homography():
    assert estimate_homography(PIXELS[:3], PIXELS[:3]) is None


def test_the_jacobians_of_a_homography_are_its_finite_differences():
    moved = [apply_homography(HOMOGRAPHY, PIXELS + step) for step in (0, [1e-4, 0], [0, 1e-4])]
    differences = np.stack([moved[1] - moved[0], moved[2] - moved[0]], axis=2) / 1e-4
    assert_allclose(homography_jacobians(HOMOGRAPHY, PIXELS), differences, atol=1e-5)


def test_the_sampson_error_allows_for_an_enlarged_view():
    assert_allclose(sampson_errors(np.eye(3), PIXELS, PIXELS + np.array([3, 4])), 5)
    assert_allclose(sampson_errors(np.diag([7, 7, 1]), PIXELS, 7 * PIXELS + [3, 4]), 1)


def test_a_sideways_move_gives_horizontal_epipolar_lines():
    disparities = np.random.default_rng(1).uniform(5, 60, (len(PIXELS), 1)) * [1, 0]
    F = estimate_fundamental(PIXELS, PIXELS + disparities, threshold=1.0, max_iterations=1000)
    assert_allclose(epipolar_distances(F, PIXELS, PIXELS + np.array([20, 4])), 4, atol=0.01)
