"""Features of structure, for different sensors."""

import math
from functools import partial

import cv2
import numpy as np
import pytest

import pfp
from benchmarks.scoreboard.images_data import sensor_pair
from pfp._api.run import match_pair
from pfp._examples.images import load_photograph, warp_ripple
from pfp._formats import load_image
from pfp._geometry.transforms import apply_homography
from pfp._images.description import IMAGES
from pfp._images.strategies import multimodal
from pfp._matching.result import get_traced_run
from pfp._matching.settings import Settings
from tests.images.scenes import (
    assert_right,
    assert_sound,
    judged,
    list_failed_rules,
    noisy,
    other_sensor,
    printed_page,
    similarity,
)

by_structure = partial(pfp.match_images, features="structure")


@pytest.fixture(scope="module")
def sensed(astronaut):
    pose = similarity(130, 1.2, 330, 800)
    view = cv2.warpPerspective(noisy(other_sensor(astronaut), 40), pose, (560, 560))
    return load_image(astronaut), load_image(view), partial(apply_homography, pose)


@pytest.mark.parametrize(("name", "degrees", "zoom"), [("thermal5", 0, 1), ("radar5", 215, 0.75)])
def test_auto_turns_to_structure_and_says_so(data, name, degrees, zoom):
    pair = sensor_pair(data / "sensors" / name, degrees, zoom)
    match = pfp.match_images(pair.a, pair.b)
    assert_sound(match)
    assert match.model == "homography"
    assert pair.right(match.points_a, match.points_b).mean() > 0.9
    assert match.strategy == "multimodal"
    assert len(match.notices) == 1


def test_the_solver_makes_the_matches_and_the_sliders_search_nothing_again(sensed, monkeypatch):
    a, b, truth = sensed
    match = match_pair(a, b, Settings.from_values(features="structure", traced=True))
    assert_right(match, truth, 200)
    assert set(map(tuple, match.pairs)) <= set(map(tuple, match.stages["solver"].pairs))
    alone, solved = (judged(s, truth).correct for s in list(match.stages.values())[:2])
    assert solved > 1.05 * alone
    inside = get_traced_run(match)
    assert np.array_equal(inside.a.points[inside.trace.pairs[:, 0]], match.stages["solver"].points_a)
    assert np.allclose(inside.b.points[inside.trace.pairs[:, 1]], match.stages["solver"].points_b, atol=2)

    monkeypatch.setattr(multimodal, "vote_for_similarities", lambda *_: pytest.fail("searched again"))
    assert len(by_structure(a, b, alpha=0.1).solution.history) > len(match.solution.history)
    assert np.array_equal(by_structure(a, b, lam=math.inf).solution.pairs, match.stages["appearance"].pairs)


@pytest.mark.parametrize("model", ["epipolar", "smooth"])
def test_the_model_can_be_chosen(sensed, model):
    match = by_structure(*sensed[:2], model=model)
    assert match.model == model
    assert_right(match, sensed[2], 150, precision=0.9)


def test_a_bend_is_followed(astronaut):
    view, truth = warp_ripple(other_sensor(astronaut), 6, 400)
    match = by_structure(astronaut, view)
    assert match.model == "smooth"
    assert_right(match, truth, 200, precision=0.9)


def test_a_box_and_a_mirror(astronaut):
    match = by_structure(astronaut, other_sensor(astronaut)[:, ::-1], regions=((150, 100, 330, 260), None))
    assert_right(match, lambda points: points * [-1, 1] + [511, 0], 200)
    assert (match.points_a >= (149, 99)).all()
    assert "mirror" in match.notices[0]


def test_two_pins_find_a_part_too_small_to_search_for(astronaut):
    part, whole = astronaut[100:260, 150:330], cv2.resize(other_sensor(astronaut), None, fx=2, fy=2)
    match = by_structure(part, whole, seeds=[(20, 20, 343, 238), (150, 130, 598, 463)])
    assert_right(match, partial(apply_homography, similarity(0, 2, 300.5, 200.5)), 200)


def test_a_pattern_is_refused_until_a_pin_sets_its_offset():
    tiles = np.tile(cv2.GaussianBlur(load_photograph("gravel")[:60, :60], (0, 0), 1.5), (6, 6))
    a, b = load_image(tiles), load_image(noisy(255 - tiles))
    refused = by_structure(a, b)
    assert set(list_failed_rules(refused)) & {"runner_up_votes", "runner_up_templates"}
    assert [step.setting for step in IMAGES.next_steps(refused)] == ["seeds"]
    assert_right(
        by_structure(a, b, seeds=[(150, 150, 212, 148)]), lambda points: points + np.array([60, 0]), 200
    )


@pytest.mark.parametrize(
    "pair",
    [
        lambda: (printed_page(5, 0.7), printed_page(6, 0.7)),
        lambda: (load_photograph("brick")[:250], load_photograph("brick")[262:]),
        lambda: (np.zeros((1, 1), np.uint8), load_photograph("text")),
        lambda: (load_photograph("gravel")[:3], load_photograph("gravel")[:40, :40]),
    ],
    ids=["pages", "bricks", "blank", "thin"],
)
def test_what_is_unrelated_is_refused(pair):
    match = by_structure(*pair())
    assert_sound(match)
    assert not match.found
