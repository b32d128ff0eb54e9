"""Masks, things that only look alike, and what a result says of its evidence."""

import cv2
import numpy as np
import pytest

import pfp
from benchmarks.scoreboard import images_data, images_made
from benchmarks.scoreboard.images_made import grey, pasted
from pfp._api.run import match_pair
from pfp._examples.images import load_photograph
from pfp._formats import load_image
from pfp._images.description import IMAGES
from pfp._images.graphs.clusters import MatchClusters
from pfp._images.models.homography import Homography
from pfp._images.pipeline import detect_keypoints
from pfp._images.verify.model_selection import find_inliers, select_model
from pfp._matching.result import get_sides
from pfp._matching.settings import Settings
from tests.images.scenes import (
    assert_known,
    assert_sound,
    detect,
    evidence,
    list_failed_rules,
    noisy,
    says,
    similarity,
)


@pytest.fixture(scope="module")
def masked():
    return {pair.name: pair for pair in images_made.masks(0)}


@pytest.mark.parametrize("name", ["coast, shifted", "holes, shifted", "a logo on a page", "a logo twice"])
def test_the_picture_is_matched_and_not_its_mask(masked, name):
    assert assert_known(masked[name]).model == "homography"


def test_one_outline_on_unrelated_pictures_is_no_match(masked):
    assert_known(masked["coast, unrelated"], keypoints=500)


def test_masked_pixels_give_no_keypoints_and_no_tones(masked):
    rgba = masked["coast, shifted"].a
    hidden = np.where(rgba[..., 3:] > 0, rgba, [255, 0, 90, 0]).astype(np.uint8)
    one, other = (detect_keypoints(load_image(pixels), Settings(nodes=300)) for pixels in (rgba, hidden))
    assert np.array_equal(one.descriptors, other.descriptors)
    x, y = one.points.round().astype(int).T
    assert cv2.distanceTransform(rgba[..., 3], cv2.DIST_L2, 3)[y, x].min() > 3


def test_no_data_in_a_geotiff(data):
    assert_known(images_data.view(data / "lookalikes" / "clipped-shifted"))


def test_one_print_on_two_sides_of_a_mug_is_doubted(data):
    match = pfp.match_images(*images_data.files_in(data / "lookalikes" / "mug-two-sides"))
    assert evidence(match, "photometric_consistency_unchanged") < 0.72
    assert len(match.notices) == 1


def test_a_shared_poster_is_doubted_and_shaded_until_it_is_pinned():
    poster = grey("astronaut", (150, 120))
    a, b = (
        load_image(noisy(pasted(grey(name), poster, similarity(0, 1, *corner))))
        for name, corner in (("gravel", (30, 30)), ("grass", (70, 60)))
    )
    match = pfp.match_images(a, b)
    assert_sound(match)
    assert says(match, "Only part")
    for side, (x, y) in zip(get_sides(match), ((30, 30), (70, 60)), strict=True):
        shades = cv2.resize(side.agreement.astype(np.float32), side.size, interpolation=cv2.INTER_NEAREST)
        assert shades[y + 20 : y + 100, x + 20 : x + 130].mean() > 0.8
        assert shades[220:270, 100:350].mean() < -0.6
    assert not pfp.match_images(a, b, seeds=[(100, 90, 140, 120)]).notices


def test_wrong_clusters_in_a_rigid_scene_are_no_bend():
    rng = np.random.default_rng(0)
    a = np.vstack(
        [
            rng.uniform(0, 400, (200, 2)),
            *(rng.uniform((500, y), (570, y + 70), (30, 2)) for y in (0, 150, 300)),
        ]
    )
    depths = 25 * np.sin(a[:, :1] / 90) * np.cos(a[:, 1:] / 110)
    shifts = np.repeat([[0, 0], [30, 60], [-50, 25], [20, -70]], [200, 30, 30, 30], axis=0)
    b = a + depths * [1, 0] + shifts + rng.normal(0, 0.2, a.shape)
    labels = np.repeat(range(4), [200, 30, 30, 30])
    matches = MatchClusters(np.zeros((290, 2), int), a, b, labels, np.ones(290))
    model = select_model(matches, matches, Homography.fit(a, b))[0]
    assert model.name == "epipolar"
    assert np.array_equal(find_inliers(matches, model), labels == 0)


def test_a_refusal_says_what_is_known_and_what_to_try():
    match = pfp.match_images(grey("camera", (200, 150)), grey("coins", (200, 150)), keypoints=400)
    assert_sound(match)
    assert list_failed_rules(match)[0] == "effective_inliers"
    steps = [(step.setting, step.value) for step in IMAGES.next_steps(match)]
    assert steps == [("features", "learned"), ("nodes", 1200), ("seeds", None)]


def test_a_plain_picture_fills_its_quota_all_over():
    plain = cv2.GaussianBlur(grey("gravel") // 12 + 100, (0, 0), 0.8)
    plain[:100, :100] = grey("gravel")[:100, :100]
    points = detect(plain, 1000).points
    assert len(points) == 1000
    assert np.histogram2d(*points.T, 3)[0].min() > 30


def test_a_quick_match_numbers_the_keypoints_of_each_photograph(small_pair):
    settings = IMAGES.fill_defaults(Settings(quick=True))
    match = match_pair(*small_pair[:2], settings)
    for image, rows, points in zip(small_pair, match.pairs.T, (match.points_a, match.points_b), strict=False):
        assert len(rows) > 100
        assert np.array_equal(detect_keypoints(image, settings).points[rows], points)


def test_a_quick_match_tries_only_the_first_strategy(small_pair):
    a, negative = small_pair[0], load_image(255 - small_pair[1].pixels)
    assert match_pair(a, negative, Settings()).found
    quick = match_pair(a, negative, Settings(quick=True))
    assert (quick.found, quick.strategy) == (False, "keypoints")


def test_two_parts_of_a_brick_wall_tie_even_when_rectified():
    wall = load_photograph("brick")
    match = pfp.match_images(wall[262:], wall[:250])
    assert list_failed_rules(match) == ["lead"]
