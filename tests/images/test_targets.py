"""A quick part of the benchmark, held to the same standard."""

import math
from contextlib import nullcontext
from functools import partial

import cv2
import numpy as np
import pytest

import pfp
from benchmarks.images import Tally, by_peer, tally
from benchmarks.scoreboard import images_data as given
from benchmarks.scoreboard.images_truth import KnownPair, off_lines, off_map, projected
from pfp._examples.images import load_photograph, make_stereo_truth, warp_ripple
from pfp._formats import load_image
from pfp._images.inputs.resizing import resize_by, resize_matrix
from tests.images.scenes import assert_known, assert_right, assert_sound, list_failed_rules


@pytest.fixture(autouse=True)
def nothing_kept_on_disk(monkeypatch):
    monkeypatch.setattr("benchmarks.images.slow_stages_kept", nullcontext)


def counted(lines, pair):
    return tally(lines.points_a, lines.points_b, pair.errors)


def peer_count(a, b, truth, model):
    pair = KnownPair("", a, b, partial(off_map, truth))
    return tally(*by_peer(pair, model), pair.errors).correct


def test_paper_preset_on_graffiti(data):
    pair = given.oxford_pair(data, "graf", 2)
    match = pfp.match_images(pair.a, pair.b, "paper")
    assert counted(match, pair).correct >= 300
    assert counted(match, pair).precision >= 0.5
    assert match.strategy == "paper"
    assert match.model is None
    assert match.evidence == ()


def test_flat_scenes_beat_the_peer(data):
    ours = peer = Tally()
    for scene, number in ("graf", 3), ("wall", 4), ("bark", 3), ("boat", 4), ("boat", 6):
        pair = given.oxford_pair(data, scene, number)
        match = assert_known(pair)
        assert match.model == "homography", pair.name
        assert not match.notices, pair.name
        assert not match.alternatives, pair.name
        ours, peer = ours + counted(match, pair), peer + tally(*by_peer(pair, "homography"), pair.errors)
    assert ours.correct >= 1.35 * peer.correct > 0
    assert ours.precision >= 0.92  # the true homography of boat 1-6 is wrong over half of the image


def test_a_steep_view_falls_back_on_view_synthesis_and_says_so(data):
    pair = given.oxford_pair(data, "graf", 6)
    match = assert_known(pair)
    assert counted(match, pair).correct >= 350
    assert counted(match, pair).precision >= 0.9
    assert match.strategy in ("view_synthesis", "rectified")
    assert len(match.notices) == 1


def test_a_steep_wall_is_matched_with_more_keypoints(data):
    pair = given.oxford_pair(data, "wall", 6)
    match = assert_known(pair)
    assert match.model == "homography"
    assert counted(match, pair).correct >= 350
    assert counted(match, pair).precision >= 0.9


@pytest.mark.parametrize("name", ["steep-dum", "room-0726"])
def test_steep_views_and_plain_rooms(data, name):
    assert_known(given.view(data / "views" / name))


def test_a_steep_wall_is_laid_on_the_other_more_exactly_than_by_its_published_homography(data):
    pair = given.view(data / "views" / "steep-pkk")
    a, b = (cv2.imread(str(path), cv2.IMREAD_GRAYSCALE).astype(np.float32) for path in (pair.a, pair.b))

    def correlation(matrix):
        laid = cv2.warpPerspective(cv2.GaussianBlur(a, (0, 0), 2), matrix, b.shape[::-1], borderValue=np.nan)
        own, other = (grey - cv2.GaussianBlur(grey, (0, 0), 4) for grey in (laid, b))
        return np.corrcoef(own[np.isfinite(own)], other[np.isfinite(own)])[0, 1]

    published = correlation(np.loadtxt(pair.a.parent / "H.txt"))
    assert correlation(pfp.match_images(pair.a, pair.b).transform) > published + 0.1 > 0.5


@pytest.mark.parametrize(("name", "zoom"), [("3280-5109", 1), ("3280-9334", 0.6)])
def test_the_dome_seen_from_another_side_is_not_taken_for_the_same_side(data, name, zoom):
    pair = next(pair for pair in given.church_pairs(data, zoom=zoom) if pair.name == name)
    match = pfp.match_images(pair.a, pair.b)
    # With OpenCV 4, the small pair has too few inliers to reach the later rule.
    assert list_failed_rules(match) == ["effective_inliers"] or "combined_support" in list_failed_rules(match)


def test_a_wall_that_ties_with_its_cornice_is_refused_and_offered(data):
    pair = given.view(data / "views" / "steep-cafe")
    match = pfp.match_images(pair.a, pair.b)
    assert list_failed_rules(match) == ["lead"]
    assert "right" in [pair.outcome(other.points_a, other.points_b) for other in match.alternatives]


@pytest.mark.parametrize("name", ["1026-7129", "4412-6058", "6058-9334"])
def test_a_church_with_repeated_arches_is_rigid(data, name):
    assert (
        assert_known(next(pair for pair in given.church_pairs(data) if pair.name == name)).model == "epipolar"
    )


def test_structure_finds_matches_that_descriptors_miss(data):
    pair = given.oxford_pair(data, "wall", 5)
    a, b = load_image(pair.a), load_image(pair.b)
    on, off = (counted(pfp.match_images(a, b, lam=lam).stages["solver"], pair) for lam in (1, math.inf))
    assert on.correct > 1.1 * off.correct


def test_stereo_pair():
    left, right, disparity = load_photograph("stereo_motorcycle")
    match, truth = pfp.match_images(left, right), make_stereo_truth(disparity)
    assert match.model == "epipolar"
    assert match.transform is None
    assert_right(match, truth, 1.1 * peer_count(left, right, truth, "epipolar"), precision=0.94)
    places = np.random.default_rng(0).uniform(50, 450, (200, 2))
    assert np.nanmedian(off_lines(match.fundamental, places, truth(places))) < 0.3


@pytest.mark.parametrize(("amplitude", "wavelength"), [(20, 300), (4, 400)])
def test_bent_photograph(astronaut, amplitude, wavelength):
    view, truth = warp_ripple(astronaut, amplitude, wavelength)
    match = pfp.match_images(astronaut, view)
    assert match.model == "smooth"
    assert_right(match, truth, 1.1 * peer_count(astronaut, view, truth, "smooth"))


def test_same_turned_and_shrunken(astronaut):
    image, third = load_image(astronaut), resize_by(astronaut, 1 / 3)
    for changed, matrix in (
        (image, np.eye(3)),
        (np.rot90(astronaut), np.array([[0, 1, 0], [-1, 0, 511], [0, 0, 1]])),
        (third, resize_matrix(astronaut.shape, third.shape)),
    ):
        match = pfp.match_images(image, changed)
        assert match.model == "homography"
        assert_right(match, partial(projected, matrix), 100)


def test_different_scenes_do_not_match(data):
    match = pfp.match_images(*(given.oxford_pair(data, scene, 2).a for scene in ("graf", "boat")))
    assert_sound(match)
    assert "effective_inliers" in list_failed_rules(match)
    assert len(match.stages["solver"].scores) > 0
