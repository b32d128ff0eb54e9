"""Points with nothing but their positions: trees, stars and grids."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pfp
from benchmarks.clouds import disguised
from benchmarks.clouds_surveys import planted, scattered, stretched, surveyed
from pfp._clouds.description import CLOUDS
from tests.clouds import shapes
from tests.clouds.shapes import assert_surveyed, run


def rng(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("extent", ["half", "plot", "shallow"])
def test_two_surveys_at_an_unknown_scale(extent, d):
    match = assert_surveyed(surveyed(scattered(500, d, rng(), clustered=True), extent, rng(1), missing=0.15))
    assert match.strategy == "geometric_hashing"
    assert match.model == "rigid"
    assert not match.notices
    assert not match.alternatives


def test_a_small_plot_in_a_large_field_given_either_way_round():
    plot, field, truth = surveys = surveyed(scattered(8000, 2, rng()), "plot", rng(1))
    assert_surveyed(surveys)
    assert_surveyed(surveys._replace(a=field, b=plot, truth=truth[:, ::-1]))


def test_trees_on_a_hillside_are_no_scan():
    ground = scattered(1800, 2, rng())
    assert_surveyed(surveyed(np.c_[ground, np.sin(ground / 9).sum(axis=1)], "half", rng(1)))


@pytest.mark.parametrize(("d", "extent", "factor"), [(2, "half", 2.0), (3, "whole", 2.5), (3, "half", 1.2)])
def test_one_axis_may_be_stretched(d, extent, factor):
    match = assert_surveyed(stretched(surveyed(scattered(300, d, rng()), extent, rng(1)), factor, rng(2)))
    lengths = np.linalg.svd(match.transform[:-1, :-1], compute_uv=False)
    assert match.model == "affine"
    assert lengths[0] / lengths[-1] == pytest.approx(factor, rel=0.01)
    assert np.allclose(match.transfer(match.points_a), match.aligned[match.pairs[:, 0]])


def test_a_mirrored_pattern_is_offered_with_the_step_that_allows_it():
    surveys = surveyed(scattered(200, 2, rng()), "half", rng(1))
    surveys = surveys._replace(b=shapes.mirrored(surveys.b))
    match = run(surveys.a, surveys.b)[1]
    assert not match.found
    assert np.linalg.det(match.alternatives[0].transform) < 0
    assert CLOUDS.next_steps(match)[0].setting == "reflection"
    assert_surveyed(surveys, reflection=True)


@pytest.mark.parametrize(("lattice", "side"), [("square", 11), ("hexagonal", 11), ("cubic", 5)])
def test_a_jittered_grid_matches_itself_and_no_other(lattice, side):
    field, other = (planted(lattice, side, 0.05, rng(seed)) for seed in range(2))
    assert_surveyed(surveyed(field, "half", rng(2), noise=0.012))
    match = run(*surveyed(field, "half", rng(2), noise=0.012, other=other)[:2])[1]
    assert shapes.list_failed(match)[0] in ("shift_significance", "lattice_significance")


def test_seeds_say_which_step_of_an_exact_grid_is_meant():
    surveys = surveyed(planted("square", 10, 0, rng()), "plot", rng(1), noise=0, missing=0)
    case = disguised(surveys.a, surveys.b, 0)
    match = pfp.match_clouds(case.a, case.b)
    assert shapes.list_failed(match) == ["lattice_significance"]
    assert len(match.alternatives) > 1
    assert [step.setting for step in CLOUDS.next_steps(match)] == ["seeds"]
    ends = surveys.truth[[0, 25, -1]]
    assert_surveyed(surveys, seeds=np.c_[ends[:, 0], np.argsort(case.origin)[ends[:, 1]]])


def test_each_copy_of_a_pattern_is_an_alternative():
    motif = scattered(30, 2, rng())
    twice = np.vstack([motif, motif @ Rotation.from_euler("z", 1).as_matrix()[:2, :2] + 12])
    case, match = run(motif, rng(1).normal(twice, 0.02))
    assert not match.found
    assert [row.name for row in match.evidence if not row.holds] == ["lead"]
    copies = [set(case.origin[one.pairs[:, 1]] - one.pairs[:, 0]) for one in match.alternatives]
    assert sorted(copies, key=min) == [{0}, {30}]
