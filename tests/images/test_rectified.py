"""Finding how two views differ, and undoing it."""

import cv2
import numpy as np
import pytest

import pfp
from pfp._core.context import Context
from pfp._geometry.transforms import apply_homography, homography_jacobians
from pfp._images.pipeline import CASCADE
from pfp._images.strategies import hough_voting, plane_hypotheses
from pfp._matching.cascade import skip_strategies
from tests.images.scenes import assert_right, judged

SLANT = np.array([[0.16, 0.1, 150], [-0.05, 0.95, 20], [-6e-4, 0, 1]])


def test_the_local_map_is_the_slope_of_a_homography():
    points = np.random.default_rng(0).uniform(0, 500, (5, 2))
    slopes = [
        (apply_homography(SLANT, points + 1e-4 * step) - apply_homography(SLANT, points)) / 1e-4
        for step in np.eye(2)
    ]
    assert homography_jacobians(SLANT, points) == pytest.approx(np.stack(slopes, axis=2), abs=1e-5)


def test_ten_matches_that_move_together_are_found_among_three_thousand():
    rng, linear = np.random.default_rng(0), np.array([[0.3, -1.1], [0.25, 1.4]])
    a, b = rng.uniform(0, 800, (2, 3000, 2))
    maps = np.array([cv2.getRotationMatrix2D((0, 0), x, 1)[:, :2] for x in rng.uniform(0, 360, 3000)])
    maps *= np.exp(rng.normal(0, 0.5, (3000, 1, 2)))
    a[:10] = rng.uniform(300, 450, (10, 2))
    b[:10] = (a[:10] - 375) @ linear.T + 400 + rng.normal(0, 1, (10, 2))
    maps[:10] = linear @ (np.eye(2) + rng.normal(0, 0.12, (10, 2, 2)))
    fitted, support = plane_hypotheses._fit_local_affines(a, b, maps, np.ones(3000))
    assert support.argmax() < 10
    assert support.max() > 2 * support[10:].max()
    assert fitted[support.argmax()] == pytest.approx(linear, abs=0.1)


def test_rectifying_multiplies_the_matches_of_a_slanted_view(astronaut):
    view = cv2.warpPerspective(cv2.GaussianBlur(astronaut, (0, 0), 1.5, sigmaY=0.3), SLANT, (512, 512))
    counts = []
    for used in ({"keypoints"}, {"keypoints", "rectified"}):
        with skip_strategies(*{strategy.name for strategy in CASCADE} - used):
            match = pfp.match_images(astronaut, view, keypoints=600)
        counts.append(judged(match, lambda points: apply_homography(SLANT, points)).correct)
    assert_right(match, lambda points: apply_homography(SLANT, points), max(2 * counts[0], 100))
    assert match.strategy == "rectified"


def test_quarter_turns_and_mirrors_of_a_patch_need_no_new_samples():
    field = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(61, 61, 3)).astype(np.float32), (0, 0), 2)
    middle = np.array([30 + 30j])
    mirror = np.ascontiguousarray(field[::-1] * np.float32([1, -1, 1]))
    for turn, hand, seen in hough_voting._sample_all_rotations(field, middle, Context()):
        sampled = hough_voting._sample_patches(
            *((field, middle, turn) if hand > 0 else (mirror, middle, turn.conjugate()))
        )
        assert seen == pytest.approx(sampled, abs=0.01)
