"""Neighbour search and assignment, against brute force and SciPy."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from pfp._core.context import Context
from pfp._geometry.assignment import assign_dense, assign_greedily, assign_sparse
from pfp._geometry.neighbours import match_mutual_nearest, top_k, top_k_pairs


@pytest.mark.parametrize("threads", [1, 2])
def test_top_k_is_exact_in_both_directions(threads):
    rng = np.random.default_rng(0)
    a, b, bias = (rng.normal(0, 0.3, shape).astype(np.float32) for shape in ((41, 8), (30, 8), (41, 30)))
    of_a, of_b = top_k(a, b, 3, Context(threads=threads), lambda rows: bias[rows])
    similarities = a @ b.T + bias
    assert np.array_equal(of_a.indices, np.argsort(-similarities, axis=1)[:, :3])
    assert np.array_equal(of_b.indices, np.argsort(-similarities.T, axis=1)[:, :3])
    assert np.allclose(of_a.similarities.ravel(), similarities[*of_a.pairs.T], atol=1e-6)


def test_top_k_pairs_are_the_best_of_their_row_or_column():
    assert top_k_pairs(np.array([[9, 8, 1], [7, 2, 3]]), 1).tolist() == [[0, 0], [0, 1], [1, 0], [1, 2]]


def test_mutual_nearest_neighbours_and_their_ratios():
    a, b = (np.column_stack([np.cos(angles), np.sin(angles)]) for angles in ([0.0, 0.03], [0.01, -0.04]))
    pairs, ratios = match_mutual_nearest(a, b)
    assert pairs.tolist() == [[0, 0]]
    assert ratios == pytest.approx([0.25], abs=1e-3)


def test_the_auction_is_within_its_tolerance_of_the_optimum():
    costs = np.random.default_rng(0).random((30, 40))
    rows, columns = assign_dense(costs, 1e-5)
    assert sorted(rows) == list(range(30))
    assert len(set(columns)) == 30
    assert costs[rows, columns].sum() <= costs[linear_sum_assignment(costs)].sum() + 40 * 1e-5


def test_sparse_assignment_is_optimal_where_greedy_is_not():
    candidates = np.array([0, 0, 1, 2]), np.array([0, 1, 0, 2]), np.array([0.1, 0.2, 0.3, 1.5]), (3, 3)
    assert assign_sparse(*candidates).tolist() == [False, True, True, False]  # the last costs more than none
    assert assign_greedily(*candidates).tolist() == [True, False, False, True]
