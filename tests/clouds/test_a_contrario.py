"""The chance test, on inputs whose significance is known."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.stats import binom

from pfp._clouds.criteria import SEARCH_DIMENSIONS
from pfp._clouds.verify.a_contrario import build_null_model, score_against_chance, score_against_shifts
from tests.clouds import shapes

FIELD = shapes.scatter(2000, 2)
LOG_TESTS = 3 + SEARCH_DIMENSIONS["rigid"] * np.log(len(FIELD))


def model_of(points):
    return build_null_model(KDTree(points), points[:1000])


def test_the_null_model_is_that_of_a_poisson_process():
    """In a plane, the nearest point is within r times the distance of the second with probability r²."""
    assert model_of(FIELD).chance[-4:] == pytest.approx(np.array([0.35, 0.43, 0.51, 0.6]) ** 2, rel=0.25)


@pytest.mark.parametrize("seed", range(1, 6))
def test_unrelated_points_are_not_significant(seed):
    test = score_against_chance(shapes.scatter(300, 2, seed), model_of(FIELD), fitted=2)
    assert test.significance < LOG_TESTS / 4


def test_planted_inliers_are_counted_and_their_chance_is_the_binomial_tail():
    points = np.vstack([FIELD[:30], shapes.scatter(70, 2, 1)])
    test = score_against_chance(points, model_of(FIELD), fitted=0)
    exact = -binom.logsf(29, 100, test.chance)
    assert test.observed == 0.3
    assert test.inlier_ratio == pytest.approx(0.3, abs=0.08)
    assert 0.98 * exact < test.significance <= exact  # the Chernoff bound never overstates


def test_points_that_the_fit_placed_prove_nothing():
    assert score_against_chance(FIELD[:3], model_of(FIELD), fitted=3).significance == 0


def test_a_cloud_that_shrank_onto_one_point_proves_nothing():
    assert score_against_chance(np.tile(FIELD[0], (200, 1)), model_of(FIELD), fitted=2).significance == 0


@pytest.mark.parametrize("is_related", [True, False])
def test_only_the_shifted_null_model_tells_two_grids_apart(is_related):
    rng = np.random.default_rng(0)
    field, other = (rng.permutation(rng.normal(shapes.grid(20, 20), 0.05)) for _ in range(2))
    points = rng.normal(field if is_related else other, 0.005)
    assert score_against_chance(points, model_of(field), fitted=2).significance > LOG_TESTS
    assert (score_against_shifts(points, model_of(field), fitted=2).significance > LOG_TESTS) == is_related
