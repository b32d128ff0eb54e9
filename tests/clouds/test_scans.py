"""What scanners produce: the right pose, or none, and never a wrong one."""

import math

import numpy as np
import pytest

import pfp
from benchmarks import clouds_scenes as scenes
from benchmarks.clouds import disguised
from benchmarks.clouds_scans import PAIRS, UNITS, given, our_pose
from tests.clouds import shapes
from tests.clouds.shapes import assert_sound


def aligned(a, b, unit=1, **options):
    case = disguised(a, b, 0, unit)
    match = pfp.match_clouds(case.a, case.b, **options)
    assert_sound(case, match)
    return case, match


@pytest.mark.parametrize(("number", "name"), list(enumerate(PAIRS))[:8])
def test_real_scans_in_either_order_and_any_unit(data, number, name):
    scans = given(data, name)
    case = disguised(scans.a, scans.b, number, UNITS[number])
    assert case.pose_error(our_pose(scans, case, swapped=number % 3 == 1)) < PAIRS[name][0]


def test_two_streets_do_not_match(data):
    scans = given(data, "two-streets")
    match = aligned(scans.a, scans.b)[1]
    assert not match.found
    assert "scale" not in match.metrics
    assert len(match.stages["appearance"].pairs)
    assert len(match.stages["solver"].pairs)


@pytest.mark.parametrize("scene", [scenes.streets, scenes.rooms, scenes.depth_frames])
def test_a_scene_matches_itself_and_no_other(scene):
    case, match = aligned(*scene(1))
    assert case.pose_error(match.transform) < 0.02
    assert match.metrics["scale"] == 1
    assert match.strategy == "features"
    assert not aligned(*scene(1, related=False))[1].found


def test_outliers_in_a_scan():
    case, match = aligned(*(shapes.add_outliers(points, 0.1) for points in scenes.rooms(2)))
    assert case.pose_error(match.transform) < 0.02


def test_corners_of_two_rooms_do_not_match():
    def corner(points):
        return points[np.linalg.norm(points - points[np.argmax(points @ [1, 1, -1])], axis=1) < 3.3]

    assert not aligned(*map(corner, scenes.bare_rooms(0, related=False)))[1].found


def test_a_room_seen_by_a_2d_scanner():
    case, match = aligned(*scenes.floor_plans(0))
    assert case.pose_error(match.transform) < 0.01
    assert not aligned(*scenes.floor_plans(0, related=False))[1].found


def clicked(case, places, error):
    """Seeds as a person would pick them: near the same places, but not on the same points."""
    rng, b = np.random.default_rng(0), case.pose.inverse()(case.b)
    return [
        tuple(np.linalg.norm(side - rng.normal(place, error), axis=1).argmin() for side in (case.a, b))
        for place in places
    ]


AMBIGUOUS = {
    "bare room": (lambda: scenes.bare_rooms(0), 0.01),
    "corridor": (lambda: scenes.corridors(0), 0.15),
    "pillars": (lambda: scenes.corridors(1, pillars=True), 0.02),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_an_ambiguous_pose_is_refused_until_seeds_settle_it(name):
    build, within = AMBIGUOUS[name]
    case, match = aligned(*build())
    assert ("stability" if name == "corridor" else "lead") in shapes.list_failed(match)
    half = np.quantile(case.a[:, 1], 0.98)
    seeds = clicked(case, [(-2, half, 1), (2.5, -half, 2), (1, 0, 0), (-1, 0, 2.7)], error=0.06)
    match = pfp.match_clouds(case.a, case.b, seeds=seeds)
    assert case.pose_error(match.transform) < within
    assert match.metrics["scale"] == 1
    assert any("as precise as the seeds" in notice for notice in match.notices) == (name == "corridor")


def test_a_mistaken_seed_is_named_and_wrong_seeds_are_refused():
    case = disguised(*scenes.rooms(0), 0, 1)
    seeds = clicked(case, [(-2, 3, 2), (2.5, -3, 2), (1, 0, 2.7), (-1, 0, 2.7), (5, 0, 2)], error=0.03)
    mistake = seeds[0][0], seeds[1][1]
    assert not pfp.match_clouds(case.a, case.b, seeds=seeds[:1]).notices
    assert "contradicts" in pfp.match_clouds(case.a, case.b, seeds=[mistake]).notices[0]
    match = pfp.match_clouds(case.a, case.b, seeds=[mistake, *seeds[1:]])
    assert case.pose_error(match.transform) < 0.02
    assert f"rows {mistake[0]} and {mistake[1]}" in match.notices[0]
    match = pfp.match_clouds(case.a, case.b, seeds=[(seeds[k][0], seeds[k - 1][1]) for k in range(5)])
    assert not match.found
    assert "seeds" in match.reason


def test_one_seed_chooses_between_two_like_objects():
    duck = shapes.scanned_duck(3000, 1)
    both = np.vstack([shapes.scanned_duck(4000, 2), shapes.scanned_duck(4000, 3) + np.array([0, 4, 0])])
    case, match = aligned(duck, both)
    assert shapes.list_failed(match) == ["lead"]
    match = pfp.match_clouds(case.a, case.b, seeds=clicked(case, [(0.7, 0, 1.4)], error=0.03))
    assert case.pose_error(match.transform) < 0.01


def test_the_appearance_stage_is_the_solver_without_structure():
    a, b = shapes.scanned_duck(1500, 1), shapes.scanned_duck(1400, 2)
    usual, alone = (aligned(a, b, lam=lam)[1].stages for lam in (1, math.inf))
    assert np.array_equal(usual["appearance"].pairs, alone["solver"].pairs)
    assert not np.array_equal(usual["appearance"].pairs, usual["solver"].pairs)
