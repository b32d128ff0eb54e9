"""Carrying places from one input to the other."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pfp
from pfp._examples.images import warp_ripple
from pfp._geometry.moving_least_squares import AffineMLS
from pfp._geometry.transforms import apply_homography


def test_under_a_homography(small_pair):
    a, b, truth = small_pair
    places = np.array([[20.0, 30], [140, 140], [260, 250]])
    match = pfp.match_images(a, b)
    assert np.abs(match.transfer(places) - truth(places)).max() < 0.5
    assert np.isnan(match.transfer([[np.nan, 1], [np.inf, 1]])).all()
    assert match.transfer([]).shape == (0, 2)
    with pytest.raises(pfp.InputError, match="shape"):
        match.transfer([[1, 2, 3]])


def test_under_a_bend_and_after_saving(astronaut, tmp_path):
    view, truth = warp_ripple(astronaut, 15, 400)
    match = pfp.match_images(astronaut, view)
    places = np.random.default_rng(0).uniform(40, 470, (300, 2))
    errors = np.linalg.norm(match.transfer(places) - truth(places), axis=1)
    assert match.transform is None
    assert np.median(errors) < 0.7
    assert np.mean(errors < 3) > 0.9
    assert np.isnan(match.transfer([[3000, 200]])).all()
    pfp.save(match, tmp_path / "bent.json")
    assert np.allclose(pfp.load(tmp_path / "bent.json").transfer(places), match.transfer(places), atol=0.05)


def test_no_match_supports_nothing(astronaut):
    assert np.isnan(pfp.match_images(astronaut, np.zeros_like(astronaut)).transfer([[5, 5]])).all()


def test_nothing_lies_beyond_the_horizon():
    matrix = np.array([[1, 0, 0], [0, 1, 0], [-0.01, 0, 1]])
    for sign in (1, -1):
        moved = apply_homography(sign * matrix, np.array([[50.0, 10], [150, 10]]), np.zeros((1, 2)))
        assert np.allclose(moved[0], [100, 20])
        assert np.isnan(moved[1]).all()


def test_a_wrong_pair_is_outvoted_even_at_its_own_place():
    starts = np.random.default_rng(0).uniform(0, 100, (200, 2))
    right = starts @ [[1.2, 0.3], [0, 0.8]] + 7
    ends = right.copy()
    ends[::12] += 40
    assert np.quantile(np.abs(AffineMLS(starts, ends)(starts) - right), 0.99) < 0.2


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_place_off_a_flat_surface_keeps_its_height(unit):
    turn = 2 * Rotation.from_rotvec([0.4, 2, -1]).as_matrix()
    starts = unit * np.random.default_rng(0).uniform(0, 10, (300, 3)) * [1, 1, 0]
    places = unit * np.array([[5, 5, 0.7], [2, 8, -0.5]])
    assert np.allclose(AffineMLS(starts, starts @ turn)(places), places @ turn, atol=1e-3 * unit)
