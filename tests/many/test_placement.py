"""False links that no triangle exposes: a poster hung twice, and a patch of ground that recurs."""

from dataclasses import replace

import numpy as np
import pytest

import pfp
from benchmarks.scoreboard.many import generate_wall, measure_errors
from pfp._core.context import Context
from pfp._core.inputs import Cloud
from pfp._geometry.transforms import apply_homography
from pfp._many.kinds import clouds
from pfp._many.kinds.steps import Group
from pfp._many.pair_results import PairHypothesis
from pfp._matching.many import get_links
from pfp._matching.settings import Settings
from tests.many.planted import assert_consistent


def test_a_poster_hung_twice_does_not_fold_the_wall():
    tiles, truth, corners = generate_wall(1, (4, 1), (290, 0), [[(10, 50), (1000, 60)]])
    many = pfp.match_many(tiles, keypoints=600)
    assert_consistent(many)
    assert measure_errors(many, truth, corners).max() < 2
    assert [(link.a, link.b) for link in get_links(many) if not link.kept] == [(0, 3)]
    assert "input 0 with input 3" in many.notices[0]
    assert not many.match(0, 3).found


def build_group(points, shifts):
    """Scans of these points, and links that shift them: (i, j) → the shift, and the number of matches."""
    links = {}
    for (i, j), (shift, count) in shifts.items():
        matrix, rows = np.eye(4), np.arange(count)
        matrix[0, 3] = shift
        ends = points[i][rows], apply_homography(matrix, points[i][rows])
        links[i, j] = PairHypothesis(np.column_stack([rows, rows]), np.ones(count), *ends, matrix, "rigid")
    scans = [Cloud(name="", points=own, rows=np.arange(len(own))) for own in points]
    return Group(scans, links, Settings(), Context())


def scan_strip(relief):
    """Five scans along a strip of ground, each in the ground's own frame."""
    places = [np.random.default_rng(k).random((2500, 2)) + np.array([0.6 * k, 0]) for k in range(5)]
    return [np.column_stack([xy, relief * np.sin(4 * xy[:, 0] ** 2) * np.cos(7 * xy[:, 1])]) for xy in places]


CHAIN = {(k, k + 1): (0, 100) for k in range(4)}


@pytest.mark.parametrize("is_doubted", [False, True])
def test_the_largest_link_goes_if_it_lays_unlike_ground_together(is_doubted):
    group = build_group(scan_strip(0.15), CHAIN | {(0, 4): (2.4, 1000)})
    if is_doubted:
        group = replace(group, doubted={(1, 2): group.links.pop((1, 2))})
    refined = clouds.STEPS.refine(group)
    assert sorted(refined.kept) == list(CHAIN)
    assert refined.tied == ()
    assert np.allclose(refined.matrices, np.eye(4), atol=0.02)


def test_a_choice_that_nothing_settles_is_marked():
    refined = clouds.STEPS.refine(build_group(scan_strip(0), CHAIN | {(0, 4): (2.4, 1000)}))
    assert len(refined.kept) == 4
    assert set(refined.tied) == {*CHAIN, (0, 4)} - set(refined.kept)
