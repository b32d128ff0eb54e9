"""Seed-and-extend: percolation, and the solver on its candidates."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

import pfp
from pfp._api.run import match_pair
from pfp._examples.random_graphs import generate_power_law
from pfp._matching.result import get_traced_run
from pfp._matching.settings import Settings
from pfp._networks import limits
from pfp._networks.strategies import percolation
from pfp._networks.strategies.sparse_top_k import find_top_k_of_product, to_csr_arrays
from pfp._networks.verify import cross_validation
from pfp._solver import METHODS
from pfp._solver.hubs import HubProblem, compute_bp_marginals
from pfp._solver.shortlist import Candidates


@pytest.fixture
def never_dense(monkeypatch):
    """Small networks then take the strategy of the largest."""
    monkeypatch.setattr(limits, "MAX_DENSE_NODES", 10)
    monkeypatch.setattr(cross_validation, "_MAX_COST", 1)


def share_found(match, truth):
    return np.isin(truth @ [10**7, 1], match.pairs @ [10**7, 1]).mean()


def by_side(values, truth):
    return tuple(values[np.argsort(nodes)] for nodes in truth.T)


def test_a_network_past_the_dense_limit_is_extended_from_a_few_known_pairs():
    A, B, truth = generate_power_law(20_100, 100_000)
    match = pfp.match_graphs(A, B, seeds=truth[:210])
    assert share_found(match, truth[210:]) > 0.99
    assert share_found(match, truth[:210]) == 1
    assert match.strategy == "seed_and_extend"
    assert match.metrics["estimated_accuracy"] > 0.9
    assert not match.notices


@pytest.mark.parametrize("kind", ["common categories", "noisy numbers"])
def test_percolation_from_attributes_alone(kind, never_dense):
    A, B, truth = generate_power_law(2000, 10_000, lost=0.1)
    rng = np.random.default_rng(0)
    if kind == "common categories":
        attributes = by_side(rng.choice(list("abcdefghijklmnopqrst"), 2000), truth)
    else:
        attributes = [
            x + 0.3 * rng.standard_normal(x.shape) for x in by_side(rng.normal(size=(2000, 5)), truth)
        ]
    match = pfp.match_graphs(A, B, attributes=attributes)
    assert share_found(match, truth) > 0.97
    assert not match.notices


@pytest.mark.parametrize("fixing_from", [0, math.inf])
def test_percolation_in_directed_weighted_networks_of_different_sizes(fixing_from, never_dense, monkeypatch):
    monkeypatch.setattr(percolation, "_MIN_ENTRIES_TO_FIX", fixing_from)
    A, _, truth = generate_power_law(1500, 9000, lost=0)
    A.data = np.random.default_rng(0).lognormal(size=A.nnz) * (np.random.default_rng(1).random(A.nnz) < 0.5)
    kept = truth[:1200, 0]
    truth = np.column_stack([np.arange(1200), kept])
    match = pfp.match_graphs(1000 * A[kept][:, kept], A, seeds=truth[:60])
    assert share_found(match, truth[60:]) > 0.95


@pytest.mark.parametrize("given", ["seeds", "attributes"])
def test_unrelated_large_networks_are_refused(given, never_dense):
    (A, _, truth), (B, _, _) = generate_power_law(1500, 9000, seed=1), generate_power_law(1500, 9000, seed=2)
    values = {"seeds": truth[:60], "attributes": tuple(np.random.default_rng(0).integers(0, 150, (2, 1500)))}
    assert not pfp.match_graphs(A, B, **{given: values[given]}).found


@pytest.mark.parametrize(("nodes", "edges", "given"), [(1500, 9000, 15), (800, 16_000, 40)])
def test_percolation_that_catches_among_the_hubs_of_unrelated_networks_is_refused(
    nodes, edges, given, never_dense
):
    (A, _, truth), (B, _, _) = (generate_power_law(nodes, edges, seed=seed) for seed in (1, 2))
    match = pfp.match_graphs(A, B, seeds=truth[:given])
    assert not match.found
    assert len(match.stages["solver"].pairs) > nodes / 2


def test_every_method_runs_on_the_candidates(never_dense):
    A, B, truth = generate_power_law(200, 1200)
    a, b = pfp.read_graph(A), pfp.read_graph(B)
    for method in METHODS.keys() - {"umeyama", "lp"}:  # these two have limits of their own
        match = pfp.match_graphs(a, b, seeds=truth[:30], method=method)
        assert match.solution.method == method
        assert share_found(match, truth[:30]) == 1
        assert share_found(match, truth[30:]) > 0.8, method


def test_the_run_on_the_candidates_is_traced_and_lambda_acts(never_dense):
    A, B, truth = generate_power_law(600, 3600)
    a, b = pfp.read_graph(A), pfp.read_graph(B)
    match, blind = (
        match_pair(a, b, Settings.from_values(seeds=truth[:30], lam=x, traced=True)) for x in (1, math.inf)
    )
    trace = get_traced_run(match).trace
    node, partner = trace.pairs[len(trace.pairs) // 2]
    assert partner in trace.compute_gradient_row(node).partners
    assert trace.support(node, partner).sum() > 0
    assert trace.frames
    assert share_found(blind, truth[30:]) < 0.1 < 0.95 < share_found(match, truth[30:])
    assert share_found(match.stages["appearance"], blind.pairs) == 1


def test_refusals_say_what_would_help(monkeypatch):
    A, B, truth = generate_power_law(21_000, 40_000)
    for options in ({}, {"seeds": truth[:9], "preset": "paper"}, {"seeds": truth[:9], "method": "umeyama"}):
        with pytest.raises(pfp.InputError, match=r"20,000.*known pairs"):
            pfp.match_graphs(A, B, **options)
    with pytest.raises(pfp.InputError, match=r"too few nodes to start from.*known pairs"):
        pfp.match_graphs(A, B, attributes=(np.ones(21_000), np.ones(21_000)))
    monkeypatch.setattr(limits, "MAX_EDGES", 30_000)
    with pytest.raises(pfp.InputError, match="edges is over the limit of 30,000"):
        pfp.match_graphs(A, B, seeds=truth[:9])


def test_progress_rises_with_the_percolation_and_only_one_run_reaches_the_callback(never_dense):
    A, B, truth = generate_power_law(600, 3600)
    shares, steps = [], []
    match = pfp.match_graphs(
        A, B, seeds=truth[:30], progress=lambda _, done: shares.append(done), callback=steps.append
    )
    assert shares == sorted(shares)
    assert len({share for share in shares if 0.3 < share <= 0.6}) > 2
    assert steps == list(match.solution.history)


def test_the_top_k_entries_of_a_product():
    left, right = (sparse.random_array((40, 40), density=0.4, format="csr", rng=seed) for seed in (0, 1))
    potentials, product = np.linspace(0, 1, 40), (left @ right).toarray()
    columns, values = find_top_k_of_product(
        to_csr_arrays(left), to_csr_arrays(right), potentials, np.tile([5, -1, 5], (40, 1)), 4
    )
    net = np.where((product > 0) & (np.arange(40) != 5), product - potentials, -np.inf)
    assert (columns[:, :3] == [5, -1, -1]).all()
    assert np.array_equal(columns[:, 3:], np.argsort(-net)[:, :4])
    assert np.allclose(values[columns >= 0], np.take_along_axis(product, columns, 1)[columns >= 0])


def test_bp_marginals_are_exact_where_candidates_form_no_cycle():
    weights = np.array([6.0, 2.0, 3.0])  # row 0 has columns 0 and 1, and row 1 has column 0
    matchings = 1 + weights.sum() + 2 * 3
    found = compute_bp_marginals(np.array([0, 0, 1]), np.array([0, 1, 0]), np.log(weights), 0.0)
    assert np.allclose(found, np.array([6, 2 + 6, 3 + 6]) / matchings)


def test_rounding_by_components_is_exact():
    gains = sparse.random_array((2000, 1800), density=0.0007, rng=0)
    A, B, support = (sparse.csr_array((size, size)) for size in (*gains.shape, gains.nnz))
    problem = HubProblem(Candidates(A, B, np.column_stack(gains.coords), support, gains.data), 1.0)
    dense = gains.toarray()
    best = dense[linear_sum_assignment(dense, maximize=True)].sum()
    assert dense[*problem.hungarian(gains.data).T].sum() == pytest.approx(best, rel=1e-5)
