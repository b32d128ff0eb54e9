"""Kinds of photograph that each once broke, or could break, the default preset."""

from functools import partial

import cv2
import numpy as np
import pytest

import pfp
from pfp._api.run import match_pair
from pfp._examples.images import EXAMPLES, load_photograph, warp_perspective
from pfp._geometry.transforms import apply_homography
from pfp._images.inputs.resizing import resize_by, resize_matrix
from pfp._matching.settings import Settings
from tests.examples import matched
from tests.images.scenes import SIDEWAYS, assert_right, assert_sound, printed_page

DAMAGE = {
    "blur": lambda pixels: cv2.GaussianBlur(pixels, (0, 0), 2.5),
    "darkness": lambda pixels: pixels // 12,
    "jpeg": lambda pixels: cv2.imdecode(cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, 5])[1], 0),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_copy(small_pair, damage):
    a, b, truth = small_pair
    assert_right(pfp.match_images(a.pixels, DAMAGE[damage](b.pixels)), truth, 40)


def test_a_large_photograph_comes_back_in_its_own_pixels(astronaut):
    large = resize_by(astronaut, 7)
    match, truth = pfp.match_images(astronaut, large), resize_matrix(astronaut.shape, large.shape)
    corners = np.array([[0, 0], [511, 0], [511, 511], [0, 511]])
    errors = apply_homography(truth, match.points_a) - match.points_b
    assert np.abs(np.median(errors, axis=0)).max() < 0.3  # a slip of half a pixel would be 3 here
    assert np.abs(apply_homography(match.transform, corners) - apply_homography(truth, corners)).max() < 1.5
    assert match.metrics["residual"] == pytest.approx(np.sqrt((errors**2).sum(axis=1).mean()), rel=0.1)
    assert match._sides[1].size == (3584, 3584)
    assert cv2.imdecode(np.frombuffer(match._sides[1].picture, np.uint8), 0).shape == (1280, 1280)


def test_tiny_and_thin_images(astronaut):
    tiny, strip = resize_by(astronaut, 1 / 12), np.hstack([astronaut[100:120], astronaut[350:370]])
    assert_right(pfp.match_images(tiny, tiny[::-1, ::-1]), lambda points: len(tiny) - 1 - points, 30)
    assert_right(pfp.match_images(strip, strip[:, 100:]), lambda points: points - [100, 0], 50)


@pytest.mark.parametrize("preset", ["auto", "paper"])
@pytest.mark.parametrize(
    ("pixels", "word"),
    [
        (np.full((200, 300, 3), 90, np.uint8), "blank"),
        (np.zeros((1, 1), np.uint8), "blank"),
        (np.tile(np.arange(250, dtype=np.uint8), (250, 1)), "too plain"),
        (np.random.default_rng(0).integers(256, size=(1, 70_000), dtype=np.uint8), "too small"),
    ],
)
def test_nothing_to_match(small_pair, preset, pixels, word):
    match = pfp.match_images(pixels, small_pair[0].pixels, preset)
    assert_sound(match)
    assert not match.found
    assert word in match.reason


@pytest.mark.parametrize("width", [110, 220])
def test_matches_off_the_main_plane_are_kept(width):
    ground, thing = (
        np.hstack([load_photograph("gravel"), load_photograph("grass")]),
        load_photograph("grass").T[:width, :width],
    )
    a, b = ground.copy(), np.roll(ground, 10, axis=1)
    a[150 : 150 + width, 100 : 100 + width] = b[150 : 150 + width, 140 : 140 + width] = thing
    match = pfp.match_images(a, b)
    shifts = match.points_b - match.points_a
    assert_sound(match)
    assert (np.abs(shifts - [40, 0]).max(axis=1) < 1).sum() >= width**2 / 1500
    assert (np.abs(shifts - [10, 0]).max(axis=1) < 1).sum() >= 1000


def test_one_shared_object_brings_no_chance_matches_in_the_clutter(astronaut):
    a, b = load_photograph("gravel").copy(), load_photograph("grass").copy()
    a[50:210, 50:210] = b[90:250, 120:280] = astronaut[300:460, 100:260]
    match = pfp.match_images(a, b)
    assert_right(match, lambda points: points + np.array([70, 40]), 40)
    assert np.mean(match.points_a.max(axis=1) > 260) < 0.02


def test_a_rigid_model_seen_from_two_sides_has_depth(data):
    match = pfp.match_images(*(data / "house" / f"house.seq{frame}.png" for frame in (0, 60)))
    assert match.model == "epipolar"
    assert len(match.pairs) > 200


def test_print_is_matched_though_no_letter_is_distinct():
    page = printed_page(1, 0.7)
    view, truth = warp_perspective(page, SIDEWAYS)
    assert_right(pfp.match_images(page, view), truth, 300)


def test_tiles_follow_their_surroundings_not_the_nearest_copy(astronaut):
    scene = astronaut.copy()
    scene[100:420, 100:420] = np.tile(load_photograph("gravel")[:80, :80], (4, 4))
    assert_right(pfp.match_images(scene[:, :450], scene[:, 62:]), lambda points: points - [62, 0], 500)


def test_an_exactly_repeating_image_matches_itself():
    tiles = np.tile(load_photograph("gravel")[:50, :50], (6, 7))
    assert_right(pfp.match_images(tiles, tiles), partial(apply_homography, np.eye(3)), 500)


def test_pages_that_only_share_words_do_not_match():
    assert not pfp.match_images(printed_page(1, 1.0), printed_page(2, 1.0), keypoints=1000).found


def test_unrelated_textures_do_not_match():
    assert not pfp.match_images(
        load_photograph("grass")[:256, :256], load_photograph("gravel")[:256, :256], keypoints=1000
    ).found


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.key)
def test_examples_show_what_they_promise(example):
    pair, match = matched(example.key)
    models = {"stereo": "epipolar", "bent": "smooth", "unrelated": None}
    assert match.model == models.get(example.key, "homography")
    if match.found:
        assert len(match.pairs) > 100
        assert np.nanmean(pair.judge(match)) > 0.93
    if example.key == "zoom":
        assert pair.judge(match_pair(pair.a, pair.b, Settings(preset="paper"))).mean() < 0.2
