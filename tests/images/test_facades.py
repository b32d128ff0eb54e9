"""Symmetric buildings and rows of like windows."""

import numpy as np
import pytest

import pfp
from benchmarks.scoreboard.images_data import church_pairs, courtyard_pair, mirrored, swapped, zoomed
from pfp._images.strategies.more_keypoints import MoreKeypoints
from pfp._matching.cascade import skip_strategies
from tests.images.scenes import assert_known, assert_right, noisy


def test_a_symmetric_facade_from_the_left_and_the_right_is_no_mirror_image(data):
    assert assert_known(courtyard_pair(data, 4, 8)).strategy == "more_keypoints"


def test_a_symmetric_facade_that_is_mirrored_is_called_so(data):
    with skip_strategies("multimodal", "view_synthesis", "rectified"):  # which change nothing here, slowly
        match = assert_known(next(mirrored([courtyard_pair(data, 10, 12)])))
    assert match.strategy == "flip"


def test_a_mirrored_church_in_other_light_is_called_so(data):
    pair = next(pair for pair in church_pairs(data) if pair.name == "0390-7129")
    with skip_strategies("multimodal", "view_synthesis"):  # which find nothing here, slowly
        assert assert_known(next(mirrored([pair]))).strategy == "flip"


@pytest.mark.parametrize(("first", "second"), [(14, 2), (16, 2)], ids=["windows", "towers"])
def test_like_parts_do_not_match_one_wing_to_another(data, first, second):
    pair = courtyard_pair(data, first, second)
    with skip_strategies("multimodal"):  # which finds nothing here, slowly
        match = pfp.match_images(pair.a, pair.b)
    assert not match.found
    assert match.alternatives


@pytest.mark.parametrize(("first", "second"), [(2, 11), (0, 9)])
def test_a_narrow_overlap_beats_more_matches_on_like_windows(data, first, second):
    with skip_strategies("multimodal"):  # which finds nothing here, slowly
        assert_known(courtyard_pair(data, first, second))


def test_templates_do_not_win_with_the_like_parts_that_keypoints_could_not_prove(data):
    pair = next(swapped(zoomed([courtyard_pair(data, 16, 4)], 0.8)))
    assert not pfp.match_images(pair.a, pair.b).found


def test_a_partly_symmetric_picture_matches_its_mirror_image_at_once(astronaut, monkeypatch):
    monkeypatch.setattr(MoreKeypoints, "applies", lambda *_: pytest.fail("the search went on"))
    half = astronaut[:300, 170:250]
    picture = np.hstack([half, half[:, ::-1], astronaut[200:500, 100:340]])
    match = pfp.match_images(picture, noisy(picture[:, ::-1]))
    assert_right(match, lambda points: points * [-1, 1] + [399, 0], 300)
    assert match.strategy == "flip"
