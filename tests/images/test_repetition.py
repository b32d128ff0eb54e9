"""Weak hypotheses in a scene that repeats."""

from types import SimpleNamespace

import numpy as np
import pytest

from pfp._images.criteria import CRITERIA
from pfp._images.verify.assumptions import is_settled
from pfp._images.verify.hypothesis import PhotoHypothesis
from pfp._images.verify.repetition import measure_repetition

POINTS = np.random.default_rng(0).uniform(0, 400, (60, 2))


def make_hypothesis(fit, shift=0, confidence=0.5, agreeing=0.5, area=0.5, mirrored=False):
    ends = POINTS * [-1 if mirrored else 1, 1] + [shift, 0]
    grid = np.zeros(1000, np.int8)
    grid[: round(1000 * area / agreeing)], grid[: round(1000 * area)] = -1, 1
    return PhotoHypothesis(
        run=SimpleNamespace(get_matched_points=lambda pairs: (POINTS, ends)),
        pairs=np.zeros((len(POINTS), 2), int),
        measures={"fit": fit, "mean_confidence": confidence},
        agreement=(grid, grid),
        waived=frozenset({"handedness"} if mirrored else ()),
    )


def is_accepted(*hypotheses):
    return CRITERIA.accepts(measure_repetition(hypotheses)[0])


@pytest.mark.parametrize(
    "weak",
    [
        {"fit": 25},
        {"fit": 25, "agreeing": 0.95, "area": 0.05},
        {"fit": 100, "confidence": 0.3},
    ],
    ids=["few", "two windows", "ambiguous"],
)
def test_a_weak_hypothesis_needs_a_large_lead_over_another_alignment(weak):
    one, fit = make_hypothesis(**weak), weak["fit"]
    assert is_accepted(one)
    assert is_accepted(one, make_hypothesis(fit / 5, shift=150))
    assert not is_accepted(one, make_hypothesis(fit / 3, shift=150))


@pytest.mark.parametrize("strong", [{"fit": 100}, {"fit": 25, "confidence": 0.3, "agreeing": 0.9}])
def test_many_distinct_inliers_or_agreeing_pixels_need_no_more_lead(strong):
    assert is_accepted(make_hypothesis(**strong), make_hypothesis(strong["fit"] / 2, shift=150))


@pytest.mark.parametrize("mirrored", [False, True])
def test_either_handedness_needs_the_usual_lead_over_the_other(mirrored):
    one = make_hypothesis(100, mirrored=mirrored)
    assert is_accepted(one, make_hypothesis(50, mirrored=not mirrored))
    assert not is_accepted(one, make_hypothesis(70, mirrored=not mirrored))


def test_the_same_alignment_found_twice_is_no_repetition():
    assert is_accepted(make_hypothesis(25), make_hypothesis(20))


@pytest.mark.parametrize(("agreeing", "expected"), [(0.55, False), (0.9, True)])
def test_a_mirror_image_ends_the_search_only_if_the_pixels_confirm_it(agreeing, expected):
    one = make_hypothesis(100, agreeing=agreeing, mirrored=True)
    assert is_settled(one, [one]) == expected
