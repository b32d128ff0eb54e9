"""One set of tests, run over every method."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import pfp
from pfp._examples.random_graphs import generate_planted
from pfp._geometry.neighbour_graph import build_neighbour_graph
from pfp._solver import METHODS, PARAMETERS, Tuning, solve_candidates
from pfp._solver.shortlist import Candidates
from tests.solver.checks import as_set, assert_sound, indicator, objective, shuffled, weighted

pytestmark = [pytest.mark.parametrize("method", METHODS), pytest.mark.filterwarnings("error")]

# These rank nodes by their own edges or by centrality, so they cannot follow a path or a cycle.
RANKING_ONLY = ("hungarian", "sm", "pgm")


def test_finds_a_planted_permutation(method):
    A, B, truth = weighted(12)
    seen = []
    solution = pfp.solve(A, B, method=method, callback=seen.append)
    assert as_set(solution.pairs) == truth
    assert solution.error == pytest.approx(0)
    assert solution.method == method
    assert len(seen) == len(solution.history) > 0


def test_heavy_weights_at_the_sharpest_setting(method):
    A, B, truth = weighted(12)
    sharpest = {name: PARAMETERS[name].high for name in ("sharpness", "growth")}
    solution = pfp.solve(A * 5000, B * 5000, method=method, **sharpest)
    assert_sound(solution, 12, 12)
    assert as_set(solution.pairs) == truth


@pytest.mark.parametrize("dtype", [np.uint8, np.int64, bool])
def test_integer_matrices(method, dtype):
    A, B = ((M * 120).astype(np.uint8) if dtype is not bool else M > 1 for M in weighted(10)[:2])
    whole, real = (
        pfp.solve(A.astype(dtype), B.astype(dtype), method=method),
        pfp.solve(A * 1.0, B * 1.0, method=method),
    )
    assert whole.objective == real.objective
    assert whole.error == real.error


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_graph_with_no_edges(method, form):
    empty, full = form(np.zeros((5, 5))), weighted(5)[0]
    for A, B in ((empty, empty), (empty, full), (full, empty)):
        solution = pfp.solve(A, B, method=method)
        assert_sound(solution, 5, 5)
        assert solution.objective == 0


def test_one_node(method):
    solution = pfp.solve([[2.0]], [[3.0]], [[1.0]], method=method, restarts=1, polish=True)
    assert solution.pairs.tolist() == [[0, 0]]
    assert solution.objective == 4


def test_the_same_graph_twice(method):
    A = weighted(15)[0]
    assert as_set(pfp.solve(A, A, method=method).pairs) == {(i, i) for i in range(15)}


def test_a_directed_path(method):
    A = np.eye(7, k=1)
    B, truth = shuffled(A)
    help_it = {"restarts": 20, "polish": True} if method in RANKING_ONLY else {}
    assert as_set(pfp.solve(A, B, method=method, **help_it).pairs) == truth


def test_a_relabelled_cycle(method):
    A = np.roll(np.eye(6), 1, axis=1)
    A += A.T
    help_it = {"restarts": 5, "polish": True} if method in (*RANKING_ONLY, "umeyama") else {}
    for seed in range(5):
        assert pfp.solve(A, shuffled(A, seed)[0], method=method, **help_it).error == 0


@pytest.mark.parametrize("flip", [False, True])
def test_three_against_five_labelled_nodes(method, flip):
    large, origin = weighted(5)[0], np.array([4, 0, 2])
    small, K = large[np.ix_(origin, origin)], 5 * np.eye(5)[:, origin]
    arguments = (small, large, K.T) if flip else (large, small, K)
    if METHODS[method].equal_sizes:
        with pytest.raises(pfp.InputError, match="equal size"):
            pfp.solve(*arguments, method=method)
        return
    pairs = pfp.solve(*arguments, method=method).pairs
    assert as_set(pairs[:, ::-1] if flip else pairs) == {(4, 0), (0, 1), (2, 2)}


def test_restarts_differ_and_the_best_is_kept(method):
    A, B = weighted(14)[0], weighted(14, seed=1)[0]
    seen = []
    solution = pfp.solve(A, B, method=method, restarts=3, polish=True, callback=seen.append)
    again = pfp.solve(A, B, method=method, restarts=3, polish=True)
    assert np.array_equal(solution.pairs, again.pairs)
    assert solution.objective >= pfp.solve(A, B, method=method, polish=True).objective
    openings = {(step.delta, step.objective) for step in seen if step.number == 1}
    assert len(openings) >= 4


@pytest.mark.parametrize("directed", [False, True])
def test_sparse_input_gives_what_dense_input_gives(method, directed):
    A, B = (M * (np.median(M) < M) for M in weighted(14, directed=directed)[:2])
    dense = pfp.solve(A, B, method=method)
    for other in (
        pfp.solve(sparse.coo_matrix(A), sparse.csc_array(B), method=method),
        pfp.solve(A, sparse.csr_array(B), method=method),
    ):
        assert as_set(other.pairs) == as_set(dense.pairs)
        assert (other.objective, other.error) == pytest.approx((dense.objective, dense.error))


def test_known_pairs_are_kept_and_help(method):
    n = 24 if method == "lp" else 40
    planted = generate_planted(n, flipped=1)
    solution = pfp.solve(planted.A, planted.B, method=method, seeds=planted.true_pairs[: n * 5 // 8])
    # SMAC's eigenvector gathers on the few pairs that the known ones support most.
    assert planted.accuracy(solution.pairs) >= (0.95 if method == "smac" else 1)
    assert (0, 1) in as_set(pfp.solve(planted.A, planted.A, method=method, seeds=[[0, 1]]).pairs)
    assert (
        planted.accuracy(pfp.solve(planted.A, planted.B, method=method, seeds=planted.true_pairs).pairs) == 1
    )


def test_a_start_is_used(method):
    A, B, truth = weighted(10)
    plain, started = (
        pfp.solve(A, B, method=method, start=X) for X in (None, indicator(np.array(list(truth)), (10, 10)))
    )
    assert as_set(started.pairs) == truth
    first, second = ((run.history[0].delta, run.history[0].objective) for run in (started, plain))
    assert (first != second) == ("max_iter" in METHODS[method].defaults)  # a single step has no start


def test_minimising_reaches_the_optimum_of_a_small_problem(method):
    A, B = weighted(6, directed=True)[0], weighted(6, seed=1, directed=True)[0] - 0.3
    least = min(np.sum(A * B[np.ix_(p, p)]) / 2 for p in itertools.permutations(range(6)))
    solution = pfp.solve(A, B, method=method, minimize=True, restarts=2, polish=True)
    assert solution.objective == pytest.approx(least)
    A, B, _ = weighted(8)
    B = 2 - 2 * np.eye(8) - B  # the planted order is now the cheapest
    low, high = (pfp.solve(A, B, method=method, minimize=minimize).objective for minimize in (True, False))
    assert low < high or method == "umeyama"  # whose eigenvectors lose their signs


def on_list(A, B, pairs, K):
    support = A[np.ix_(pairs[:, 0], pairs[:, 0])] * B[np.ix_(pairs[:, 1], pairs[:, 1])]
    return Candidates(sparse.csr_array(A), sparse.csr_array(B), pairs, sparse.csr_array(support), K)


def listed(n):
    """Points and their shuffled copy. Each has its partner and three others as candidates, all much alike."""
    rng = np.random.default_rng(0)
    A = build_neighbour_graph(rng.random((n, 2)), 5).toarray()
    B, truth = shuffled(A)
    pairs = np.array(sorted(truth | {(i, int(j)) for i in range(n) for j in rng.choice(n, 3)}))
    return on_list(A, B, pairs, 0.5 + rng.random(len(pairs)) / 10), truth


def test_on_a_candidate_list(method):
    candidates, truth = listed(30)
    solution = solve_candidates(candidates, Tuning(method=method, traced=True))
    assert as_set(solution.pairs) <= as_set(candidates.pairs)
    assert all(len(set(nodes)) == len(nodes) for nodes in solution.pairs.T)
    assert np.isfinite([[step.delta, step.objective] for step in solution.history]).all()
    right = len(as_set(solution.pairs) & truth)
    assert right < 20 if method == "hungarian" else right >= 24


def test_too_many_nodes_are_refused_before_any_work(method):
    most, seen = METHODS[method].max_nodes, []
    assert (most is not None) == (method in ("lp", "path", "rl"))
    if most is None:
        return
    assert f"at most {most:,} nodes" in METHODS[method].limits
    with pytest.raises(pfp.InputError, match=f"at most {most:,} nodes"):
        pfp.solve(np.eye(3), np.eye(most + 1), method=method, callback=seen.append)
    if METHODS[method].limited_on_lists:
        with pytest.raises(pfp.InputError, match=f"at most {most:,} nodes"):
            solve_candidates(listed(most + 1)[0], Tuning(method=method), seen.append)
    assert not seen


@st.composite
def problems(draw):
    n, m = draw(st.integers(1, 7)), draw(st.integers(1, 7))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    low, density, unit = (
        draw(st.sampled_from([0, -1])),
        draw(st.sampled_from([0.3, 1])),
        draw(st.sampled_from([1e-4, 1, 1e4])),
    )
    A, B = (rng.uniform(low, 1, (k, k)) * (rng.random((k, k)) < density) * unit for k in (n, m))
    if draw(st.booleans()):
        A, B = A + A.T, B + B.T
    K = rng.uniform(low, 1, (n, m)) if draw(st.booleans()) else None
    return A, B, K, {"lam": draw(st.sampled_from([0, 1, 50.0])), "minimize": draw(st.booleans())}


@given(problem=problems())
def test_properties(method, problem):
    A, B, K, options = problem
    if METHODS[method].equal_sizes:
        size = min(len(A), len(B))
        A, B, K = (None if M is None else M[:size, :size] for M in (A, B, K))
    before = [None if M is None else M.copy() for M in (A, B, K)]
    plain, polished = (pfp.solve(A, B, K, method, polish=polish, **options) for polish in (False, True))

    assert all(np.array_equal(M, copy) for M, copy in zip((A, B, K), before, strict=True))
    slack = 1e-9 * (np.abs(A).max() * np.abs(B).max() + (K is not None) * options["lam"])
    for solution in (plain, polished):
        assert_sound(solution, len(A), len(B))
        assert solution.objective == pytest.approx(
            objective(A, B, K, options["lam"], solution.pairs), abs=slack
        )
    assert (-1 if options["minimize"] else 1) * (polished.objective - plain.objective) >= -slack


@given(seed=st.integers(0, 10**6), lam=st.sampled_from([0, 1, 1e300]), restarts=st.integers(0, 1))
@settings(max_examples=12)
def test_properties_on_candidate_lists(method, seed, lam, restarts):
    rng = np.random.default_rng(seed)
    A, B = (build_neighbour_graph(rng.random((rng.integers(1, 7), 2)), 2).toarray() for _ in range(2))
    pairs = np.unique(rng.integers(0, (len(A), len(B)), (rng.integers(1, 12), 2)), axis=0)
    K = rng.random(len(pairs)) * rng.integers(0, 2, len(pairs))
    solution = solve_candidates(on_list(A, B, pairs, K), Tuning(method=method, lam=lam, restarts=restarts))
    assert as_set(solution.pairs) <= as_set(pairs)
    assert all(len(set(nodes)) == len(nodes) for nodes in solution.pairs.T)
    assert ((solution.scores >= 0) & (solution.scores <= 1)).all()
    assert np.isfinite([[step.delta, step.objective] for step in solution.history]).all()
