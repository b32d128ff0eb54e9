"""A user's own function as the method, and the relaxed assignment."""

import networkx as nx
import numpy as np
import pytest

import pfp
from pfp._examples.catalogue import EXAMPLES


def planted(n, m, seed=0):
    """B is the first m nodes of A, shuffled: node j of B is node origin[j] of A."""
    rng = np.random.default_rng(seed)
    A = np.triu(rng.random((n, n)), 1)
    A, origin = A + A.T, rng.permutation(m)
    return A, A[np.ix_(origin, origin)], origin


def relaxed_fastpfp(A, B, K):
    return pfp.solve(A, B, K).X


@pytest.mark.parametrize("swapped", [False, True])
def test_the_function_sees_the_callers_matrices_and_its_scores_decide(swapped):
    A, B, origin = planted(9, 6)
    scores, K = -np.ones((9, 6)), np.random.default_rng(1).random((9, 6))
    scores[origin, np.arange(6)] = -0.5
    given = (B, A, K.T) if swapped else (A, B, K)
    seen = []

    def mine(*matrices):
        seen.extend(matrix.copy() for matrix in matrices)
        matrices[0][:] = 0
        return scores.T if swapped else scores

    solution = pfp.solve(*given, method=mine, lam=3)
    assert solution.method == "mine"
    assert solution.error == pytest.approx((A**2).sum() - (B**2).sum())
    for got, expected in zip(seen, (*given[:2], 3 * given[2]), strict=True):
        np.testing.assert_allclose(got, expected)
    pairs = solution.pairs[:, ::-1] if swapped else solution.pairs
    np.testing.assert_array_equal(pairs[:, 0], origin[pairs[:, 1]])


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (None, "real scores"),
        ("x", "real scores"),
        (np.ones((3, 4)), "shape"),
        (np.full((4, 4), np.nan), "NaN"),
    ],
)
def test_what_it_returns_is_checked(returned, cause):
    with pytest.raises(pfp.InputError, match=cause):
        pfp.solve(np.eye(4), np.eye(4), method=lambda A, B, K: returned)


@pytest.mark.parametrize("key", ["viewpoint", "pose"])
def test_it_runs_through_a_pipeline_and_is_saved_by_name(key, tmp_path):
    pair = EXAMPLES[key].build()
    match = pfp.match_images if key == "viewpoint" else pfp.match_clouds
    size = {"keypoints": 300} if key == "viewpoint" else {"points": 200}
    result = match(pair.a, pair.b, method=lambda A, B, K: K, **size)
    assert result.found
    assert np.nanmean(pair.judge(result)) > 0.9
    pfp.save(result, tmp_path / "result.json")
    assert pfp.load(tmp_path / "result.json").settings["method"] == "<lambda>"


def test_it_aligns_networks():
    graph = nx.les_miserables_graph()
    match = pfp.match_graphs(graph, nx.Graph(sorted(graph.edges(data=True))), method=relaxed_fastpfp)
    assert match.solution.method == "relaxed_fastpfp"
    assert match.metrics["edges_conserved"] > 0.9


@pytest.mark.parametrize("shape", [(12, 12), (12, 9), (9, 12)])
def test_the_relaxed_assignment_rounds_to_the_pairs(shape):
    A, B, _ = planted(max(shape), min(shape))
    A, B = (A, B) if shape[0] >= shape[1] else (B, A)
    solution = pfp.solve(A, B, seeds=[[2, 3]], max_iter=3)
    X = solution.X.copy()
    assert X.shape == shape
    assert X[2, 3] == X[2].sum() == X[:, 3].sum() == 1
    assert ((X > 0.01) & (X < 0.99)).any()
    greedy = set()
    for _ in range(min(shape)):
        row, column = np.unravel_index(X.argmax(), shape)
        greedy.add((row, column))
        X[row], X[:, column] = -1, -1
    assert greedy == set(map(tuple, solution.pairs))


def test_a_parameter_that_the_method_lacks_gets_a_notice():
    graph = nx.karate_club_graph()
    notices = {
        method: [
            one for one in pfp.match_graphs(graph, graph, method=method, alpha=0.3).notices if "alpha" in one
        ]
        for method in ("fastpfp", "faq")
    }
    assert notices["fastpfp"] == []
    assert len(notices["faq"]) == 1
