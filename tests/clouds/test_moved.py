"""Scans of which a part has moved: they are registered on the rest."""

import re

import numpy as np
import pytest

import pfp
from benchmarks.clouds import disguised
from benchmarks.clouds_changes import SLIDES, Motion, move_part, read_slide, survey_hillside
from benchmarks.scoreboard.clouds import crops


@pytest.fixture(scope="module")
def hillside():
    return survey_hillside(1, 25_000)


def register(scans, unit=1, **options):
    case = disguised(scans.a, scans.b, 0, unit)
    return case, pfp.match_clouds(case.a, case.b, **options)


def test_a_landslide_is_registered_on_the_stable_ground_and_measured(data):
    case, match = register(read_slide(data), unit=1000)
    assert match.strategy == "stable_part"
    assert case.pose_error(match.transform) < 0.01
    assert match.metrics["scale"] == 1000
    share, motion = map(float, re.findall(r"\d[\d,.]*", match.notices[0].replace(",", ""))[:2])
    assert share == pytest.approx(40, abs=4)
    assert motion == pytest.approx(500, rel=0.1)


@pytest.mark.parametrize("name", ["subsidence", "tapered"])
def test_other_motions_leave_the_stable_ground_in_place(hillside, name):
    case, match = register(move_part(hillside, *SLIDES[name]), model="rigid")
    assert match.strategy == "stable_part"
    assert case.pose_error(match.transform) < 0.03


def test_of_two_halves_the_other_is_the_alternative(hillside):
    case, match = register(move_part(hillside, Motion("side", 0.5, (0, 0.6, 0))), model="rigid")
    errors = np.sort([case.pose_error(one.transform) for one in (match, *match.alternatives)])
    assert errors == pytest.approx([0, 0.6], abs=0.03)


def test_an_unchanged_hillside_has_no_notice(hillside):
    match = register(hillside, model="rigid")[1]
    assert match.found
    assert match.notices == ()


def test_a_scanners_distortion_is_not_taken_for_motion(data):
    match = pfp.match_clouds(*(data / "align" / "cloud_map" / f"{side}.las" for side in "ab"))
    assert match.strategy == "features"
    assert match.notices == ()


def test_cropped_rooms_that_fit_no_pose_well_have_not_moved(data):
    match = next(case for case in crops(0.2, data, 0) if case.name == "rooms-2").match()
    assert match.found
    assert not any("has moved" in notice for notice in match.notices)
