import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import pfp
from benchmarks import transcription
from pfp._examples.random_graphs import PAPER_CASES, generate_planted
from pfp._geometry.distance_graph import DISTANCE_RANK, build_distance_graph
from pfp._solver import Tuning, parallel, rounding, solve_dense
from pfp._solver.dense import DenseProblem
from pfp._solver.loop import iterate
from tests.solver.checks import as_set, indicator, weighted


@pytest.mark.parametrize("case", PAPER_CASES)
@pytest.mark.parametrize("n", [100, 500, 1500])
def test_recovers_every_node_of_the_papers_random_graphs(case, n):
    planted = generate_planted(n, *PAPER_CASES[case], seed=n)
    solution = pfp.solve(planted.A, planted.B)
    assert planted.accuracy(solution.pairs) == 1
    assert solution.converged


def test_random_graphs_are_damaged_as_the_paper_says():
    planted = generate_planted(100, flipped=1)
    assert np.abs(planted.A[np.ix_(planted.origin, planted.origin)] - planted.B).sum() == 2 * 100
    assert planted.A.mean() == pytest.approx(0.5, abs=0.03)
    assert len(generate_planted(100, deleted=0.1).B) == 90


@pytest.mark.parametrize(
    ("n", "deleted", "alpha", "lam"),
    [(120, 0, 0.5, 0), (120, 0.1, 0.5, 0), (120, 0.1, 0.2, 3.0), (120, 0, 1.0, 1.0), (570, 0.1, 0.5, 1.0)],
)
def test_agrees_with_the_plain_transcription(n, deleted, alpha, lam):
    planted = generate_planted(n, 1, deleted, seed=3)
    K = np.random.default_rng(0).random((n, len(planted.B))) / 10 + np.eye(n)[:, planted.origin] / 20
    pairs, X, deltas = transcription.fastpfp(planted.A, planted.B, K, alpha, lam)

    solution = pfp.solve(planted.A, planted.B, K, alpha=alpha, lam=lam)
    assert as_set(solution.pairs) == as_set(pairs)
    assert [step.delta for step in solution.history] == pytest.approx(deltas, abs=2e-3)
    run = iterate(DenseProblem(planted.A, planted.B, lam * K), Tuning(alpha=alpha), None, None)
    np.testing.assert_allclose(run.X, X, atol=1e-3)


@pytest.mark.parametrize("unit", [1e-30, 1e-3, 1e4, 1e30])
def test_units_make_no_difference(unit):
    A, B, _ = weighted(40)
    B = B + weighted(40, seed=1)[0]
    K = np.random.default_rng(2).random((40, 40))
    plain, divide_to_float32 = pfp.solve(A, B, K), pfp.solve(A * unit, B * unit, K * unit**2)
    assert as_set(divide_to_float32.pairs) == as_set(plain.pairs)
    assert divide_to_float32.objective == pytest.approx(plain.objective * unit**2)
    assert divide_to_float32.history[-1].objective == pytest.approx(
        plain.history[-1].objective * unit**2, rel=1e-3
    )


def test_literal_runs_on_the_numbers_as_given():
    A, B, _ = weighted(30)
    deltas = transcription.fastpfp(A / 20, B / 20)[2]
    assert [s.delta for s in pfp.solve(A / 20, B / 20, literal=True).history] == pytest.approx(
        deltas, abs=1e-3
    )
    assert [s.delta for s in pfp.solve(A / 20, B / 20).history] != pytest.approx(deltas, abs=1e-3)


def test_either_graph_may_be_the_larger():
    planted = generate_planted(100, 1, 0.1)
    one, other = pfp.solve(planted.A, planted.B), pfp.solve(planted.B, planted.A)
    assert as_set(one.pairs) == as_set(other.pairs[:, ::-1])
    X = indicator(one.pairs, (100, 90))
    assert one.error == other.error == np.sum((planted.A - X @ planted.B @ X.T) ** 2)


def test_infinite_lambda_means_attributes_only():
    A, B, _ = weighted(12)
    K = np.random.default_rng(5).random((12, 12))
    best = linear_sum_assignment(K, maximize=True)
    solution = pfp.solve(A, B, K, lam=math.inf, polish=True)
    assert as_set(solution.pairs) == as_set(np.column_stack(best))
    assert solution.objective == pytest.approx(K[best].sum())


def test_callback_sees_the_history_and_can_cancel():
    A, B, _ = weighted(30)
    seen = []
    solution = pfp.solve(A, B, callback=seen.append)
    assert tuple(seen) == solution.history
    assert [step.number for step in seen] == list(range(1, len(seen) + 1))
    assert not pfp.solve(A, B, max_iter=2).converged
    with pytest.raises(ZeroDivisionError):
        pfp.solve(A, B, callback=lambda step: 1 / 0)


@pytest.mark.parametrize("shape", [(1, 1), (9, 9), (40, 25)])
@pytest.mark.parametrize("levels", [3, 10**6])
def test_greedy_rounding_takes_the_largest_entries_first(shape, levels):
    X = np.random.default_rng(0).integers(levels, size=shape).astype(np.float32)
    assert as_set(rounding.greedy(X)) == as_set(transcription.greedy(X))


@pytest.mark.parametrize("columns", [300, 260])
def test_hungarian_rounding_is_exact_when_all_rows_want_the_same_columns(columns):
    rng = np.random.default_rng(0)
    X = (np.outer(rng.random(300), rng.random(columns)) + rng.random((300, columns)) / 1000).astype(
        np.float32
    )
    assert as_set(rounding.hungarian(X)) == as_set(np.column_stack(linear_sum_assignment(X, maximize=True)))


def test_low_rank_distances_give_the_same_result():
    rng = np.random.default_rng(0)
    points, origin = rng.random((400, 3)) ** 2 * [3, 2, 1], rng.permutation(400)
    A, B = build_distance_graph(points), build_distance_graph(points[origin])
    exact, quick = (solve_dense(A, B, None, Tuning(), rank=rank) for rank in (None, DISTANCE_RANK))
    assert as_set(quick.pairs) == as_set(exact.pairs) == {(int(i), j) for j, i in enumerate(origin)}


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_distance_graph_holds_distances_over_the_largest(dimensions):
    points = 4e6 + np.random.default_rng(0).random((50, dimensions))
    distances = cdist(points, points)
    np.testing.assert_allclose(build_distance_graph(points), distances / distances.max(), atol=1e-6)


@pytest.mark.parametrize("method", ["fastpfp", "softassign"])
def test_parts_and_threads_change_nothing(monkeypatch, method):
    planted = generate_planted(230, 1, 0.1)

    def last_x():
        return iterate(
            DenseProblem(sparse.csr_array(planted.A), planted.B), Tuning(method=method), None, None
        ).X

    whole, in_parts = last_x(), []
    monkeypatch.setattr(parallel, "_MIN_BLOCK_ENTRIES", 7000)
    for threads in (1, 4):
        monkeypatch.setattr(parallel, "count_allowed_threads", lambda threads=threads: threads)
        in_parts.append(last_x())
    np.testing.assert_array_equal(*in_parts)
    np.testing.assert_allclose(in_parts[0], whole, atol=2e-3)


SQUARE = np.ones((3, 3))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"A": np.ones((3, 2))}, "A must be a square"),
        ({"B": np.ones(3)}, "B must be a square"),
        ({"A": np.ones((0, 0))}, "at least one node"),
        ({"A": [[1, 2], [3]]}, "matrix of numbers"),
        ({"A": SQUARE * 1j}, "real numbers"),
        ({"B": SQUARE * np.nan}, "B contains NaN"),
        ({"A": sparse.csr_array(SQUARE * np.inf)}, "A contains NaN or infinity"),
        ({"A": SQUARE * 1e200}, "overflow"),
        ({"K": np.ones((3, 4))}, "K must have the shape"),
        ({"alpha": 0}, "alpha"),
        ({"alpha": 1.5}, "alpha"),
        ({"alpha": math.nan}, "alpha"),
        ({"lam": -1}, "lambda"),
        ({"lam": math.inf}, "needs K"),
        ({"max_iter": 0}, "max_iter"),
        ({"method": "nonsense"}, "one of fastpfp"),
        ({"rounding": "up"}, "rounding"),
        ({"seeds": [[0, 3]]}, "does not exist"),
        ({"seeds": [[0, 1], [0, 2]]}, "one-to-one"),
        ({"start": -SQUARE}, "non-negative"),
        ({"A": sparse.eye_array(30_000)}, "20,000"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, cause):
    with pytest.raises(pfp.InputError, match=cause):
        pfp.solve(**{"A": SQUARE, "B": SQUARE} | changes)
