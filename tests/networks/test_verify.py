"""Scores, cross-validation, and the null model."""

import networkx as nx
import numpy as np
import pytest

import pfp
from tests.networks.planted import evidence_names, in_order, share_right, two_samples


def complete(seed):
    weights = np.triu(np.random.default_rng(seed).uniform(0.5, 1, (60, 60)), 1)
    return nx.from_numpy_array(weights + weights.T)


FAMILIES = {
    "random": lambda seed: nx.gnm_random_graph(150, 700, seed),
    "directed": lambda seed: nx.gnm_random_graph(100, 700, seed, directed=True),
    "dense": lambda seed: nx.gnp_random_graph(80, 0.5, seed),
    "hubs": lambda seed: nx.barabasi_albert_graph(150, 3, seed),
    "clustered": lambda seed: nx.powerlaw_cluster_graph(150, 3, 0.7, seed),
    "geometric": lambda seed: nx.random_geometric_graph(150, 0.15, seed=seed),
    "communities": lambda seed: nx.planted_partition_graph(5, 30, 0.3, 0.01, seed),
}


@pytest.mark.parametrize("family", [*FAMILIES.values(), complete], ids=[*FAMILIES, "complete"])
def test_unrelated_networks_are_refused(family):
    match = pfp.match_graphs(family(1), family(2))
    assert not match.found
    assert evidence_names(match)[0] == "null_margin"
    assert not match.evidence[0].holds
    assert match.pairs.shape == (0, 2)
    assert len(match.stages["solver"].pairs)
    assert not len(match.stages["checked"].pairs)


@pytest.mark.parametrize("family", FAMILIES)
def test_related_networks_are_not_doubted(family):
    a, b, truth = two_samples(FAMILIES[family](1), kept=0.93)
    match = pfp.match_graphs(a, b)
    assert match.found
    assert not match.notices
    assert share_right(match, truth) > 0.7


def test_complete_networks_are_judged_by_their_weights():
    A = nx.to_numpy_array(complete(1))
    match = pfp.match_graphs(A, (0.9 * A + 0.1 * nx.to_numpy_array(complete(2)))[::-1, ::-1], kind="matrix")
    assert not match.notices
    assert (match.pairs.sum(axis=1) == 59).all()


@pytest.mark.parametrize("given", ["seeds", "numbers", "categories"])
def test_meaningless_information_does_not_make_unrelated_networks_match(given):
    rng = np.random.default_rng(0)
    options = {
        "seeds": {"seeds": [(k, 149 - k) for k in range(0, 150, 4)]},
        "numbers": {"attributes": tuple(rng.standard_normal((2, 150, 8)))},
        "categories": {"attributes": tuple(rng.choice(list("abcdefgh"), (2, 150, 2)))},
    }[given]
    assert not pfp.match_graphs(FAMILIES["clustered"](1), FAMILIES["clustered"](2), **options).found


def test_attributes_that_name_the_nodes_need_no_common_edges():
    a, b, truth = two_samples(kept=0.1)
    names = [f"person {k}" for k in range(150)]
    match = pfp.match_graphs(a, b, attributes=(names, in_order(b, names, truth)))
    assert share_right(match, truth) == 1
    assert evidence_names(match) == ["identified_nodes"]
    assert len(match.notices) == 1


@pytest.mark.parametrize("kept", [0.45, 0.55, 0.8])
def test_the_estimate_is_near_the_truth_and_scores_rank_right_pairs_first(kept):
    a, b, truth = two_samples(nx.powerlaw_cluster_graph(400, 4, 0.3, seed=2), kept)
    seeds = list(truth.items())[::3]
    match = pfp.match_graphs(a, b, seeds=seeds)
    assert match.metrics["estimated_accuracy"] == pytest.approx(share_right(match, truth, seeds), abs=0.12)
    right = np.array([truth[i] == j for i, j in match.labels[len(seeds) :]])
    assert 1 - right[: len(right) // 5].mean() <= (1 - right.mean()) / 3


def test_the_estimate_follows_the_settings():
    a, b, truth = two_samples(kept=0.8)
    seeds = list(truth.items())[:30]
    good, blind = (pfp.match_graphs(a, b, seeds=seeds, lam=lam) for lam in (1, np.inf))
    assert good.metrics["estimated_accuracy"] > 0.9
    assert not good.notices
    assert blind.metrics["estimated_accuracy"] < 0.2
    assert evidence_names(blind) == ["cross_validation"]
    assert len(blind.notices) == 1
