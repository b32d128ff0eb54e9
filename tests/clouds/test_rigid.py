"""Copies, parts and other scans of one shape, in any pose and units."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pfp
from benchmarks.clouds import disguised, radius
from tests.clouds import shapes
from tests.clouds.shapes import assert_posed, assert_right, run, scatter

both_dimensions = pytest.mark.parametrize(
    "points", [shapes.outline(90), shapes.even_duck(250)], ids=["2-D", "3-D"]
)


@both_dimensions
@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-30, 0), (1e30, 0), (10, 5e6)])
def test_units_and_map_coordinates(points, unit, offset):
    case = disguised(points, points, 0)
    a = case.a * unit + offset
    match = pfp.match_clouds(a, case.b)
    assert case.share_right(match.pairs) == 1
    assert match.model == "rigid"
    assert match.metrics["overlap"] == 1
    assert match.strategy == "global_distances"
    assert [row.name for row in match.evidence] == ["copy_residual"]
    moved = a @ match.transform[:-1, :-1].T + match.transform[:-1, -1]
    for placed in (moved, match.aligned):
        assert np.abs(placed - case.pose(points)).max() < 1e-6 * radius(case.b)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("count", [3, 4, 5, 8, 30])
def test_very_few_points(count, d):
    points = scatter(count, d)
    assert_right(points, points)
    assert_right(points, shapes.noisy(points, 0.001))


def test_a_loose_fit_of_a_few_points_carries_a_warning():
    points = scatter(6, 3)
    assert "by chance" in assert_right(points, shapes.noisy(points, 0.01)).notices[0]
    assert not assert_right(points, points).notices


def test_too_few_distinct_points():
    match = pfp.match_clouds(np.tile(scatter(2, 3), (5, 1)), scatter(10, 3))
    assert not match.found
    assert "fewer than 3 distinct points" in match.reason


@pytest.mark.parametrize("kept", [200, 150])
def test_collinear_points(kept):
    line = scatter(200, 1) * [1, 2, 3]
    assert_right(line, line[:kept])


def test_a_flat_cloud_may_be_turned_over():
    flat = np.c_[shapes.outline(90), np.zeros(90)]
    assert np.linalg.det(assert_right(flat, shapes.mirrored(flat)).transform) > 0


@pytest.mark.parametrize("error", [0, 1e-16])
def test_repeated_points_are_all_paired(error):
    points = shapes.even_duck(200)
    points = np.vstack([points, points[:80] + error])
    case, match = run(points, points)
    assert len(match.pairs) == 280
    assert np.allclose(case.pose(match.points_a), match.points_b)


@both_dimensions
def test_noise_is_not_taken_for_a_deformation(points):
    case, match = run(points, shapes.noisy(points, 0.005))
    assert case.share_right(match.pairs) == 1
    assert match.model == "rigid"
    expected = 0.005 * radius(case.b) * np.sqrt(points.shape[1])
    assert match.metrics["residual"] == pytest.approx(expected, rel=0.2)


@both_dimensions
def test_outliers_stay_unmatched(points):
    far = np.vstack([points, 1e4 * points[:1]])
    case, match = run(far, shapes.add_outliers(points, 0.3))
    assert np.array_equal(case.origin[match.pairs[:, 1]], match.pairs[:, 0])
    assert len(match.pairs) == len(points)


@both_dimensions
def test_a_subset_and_a_crop_either_way_round(points):
    for order in (np.random.default_rng(0).permutation(len(points)), np.argsort(points[:, 0])):
        whole, part = points[order], points[order[: len(points) // 2]]
        assert_right(whole, part)
        assert_right(part, whole)


@pytest.mark.parametrize("seed", range(4))
def test_half_of_a_few_scattered_points(seed):
    points = scatter(30, 3, seed)
    assert_right(points, points[:15])


def test_other_samples_of_one_surface():
    match = assert_posed(shapes.scanned_duck(700, 1), shapes.scanned_duck(3000, 2), within=0.01)
    assert match.strategy in ("features", "scale_search")


SYMMETRIC = {
    "cube": shapes.grid(2, 2, 2),
    "ring": shapes.ring(100),
    "sphere": shapes.globe(24, 11),
    "icosahedral": Rotation.create_group("I").apply([0.2, 0.3, 1]),
    "line": shapes.grid(40, 1, 1),
    "grid": shapes.grid(12, 12),
    "sampled grid": shapes.grid(60, 60),
    "sampled lattice": shapes.grid(15, 15, 15),
}


@pytest.mark.parametrize("name", SYMMETRIC)
def test_a_symmetric_shape_gets_one_of_its_poses(name):
    case, match = run(SYMMETRIC[name], SYMMETRIC[name], points=300)
    assert len(match.pairs) == len(case.a)
    assert np.linalg.det(match.transform) > 0
    assert np.abs(match.aligned[match.pairs[:, 0]] - match.points_b).max() < 1e-9 * radius(case.b)


@both_dimensions
def test_mirror_images_match_only_when_allowed(points):
    refused = run(points, shapes.mirrored(points))[1]
    assert shapes.list_failed(refused) == ["mirrored"]
    assert np.linalg.det(assert_right(points, shapes.mirrored(points), reflection=True).transform) < 0
    assert np.linalg.det(assert_right(points, points, reflection=True).transform) > 0


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (scatter(12, 3, 1), scatter(12, 3, 2)),
        (scatter(80, 2, 1), scatter(60, 2, 2)),
        (shapes.outline(60), shapes.ring(60)),
        (shapes.even_duck(100), scatter(100, 3)),
    ],
    ids=["a few points", "blobs", "cat and ring", "duck and blob"],
)
def test_unrelated_shapes_do_not_match(a, b):
    match = run(a, b)[1]
    assert not match.found
    assert "lead" not in shapes.list_failed(match)
    assert not match.alternatives
    assert match.transform is None
    assert len(match.solution.pairs) > 0
