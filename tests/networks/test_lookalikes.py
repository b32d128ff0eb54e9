"""Networks with more than one good answer, and the evidence on every ground."""

import math

import networkx as nx
import numpy as np
import pytest

import pfp
from benchmarks.scoreboard import networks_pairs
from pfp._networks.description import NETWORKS
from tests.networks.planted import in_order, relabelled, share_right, thinned, two_samples

HALF = 40


@pytest.fixture(scope="module")
def animals():
    """Two samples of a body whose halves are wired alike, with the true answer and its mirror image."""
    half = nx.gnm_random_graph(HALF, 240, seed=1, directed=True)
    body = nx.disjoint_union(half, half)
    for u, v in nx.gnm_random_graph(HALF, 60, seed=2, directed=True).edges:
        body.add_edges_from([(u, v + HALF), (u + HALF, v)])
    a, b, truth = two_samples(body, kept=0.88)
    return a, b, truth, {node: truth[(node + HALF) % (2 * HALF)] for node in truth}


def test_an_answer_and_its_mirror_image_are_both_offered(animals):
    a, b, *truths = animals
    match = pfp.match_graphs(a, b)
    assert not match.found and [row.name for row in match.evidence if not row.holds] == ["lead"]
    assert all(max(share_right(other, truth) for other in match.alternatives) > 0.9 for truth in truths)
    assert all(other.found and other.metrics["edges_conserved"] > 0.8 for other in match.alternatives)
    assert NETWORKS.next_steps(match)[0].setting == "seeds"


@pytest.mark.parametrize("side", [0, 1])
def test_a_known_pair_settles_the_mirror(animals, side):
    a, b, *truths = animals
    match = pfp.match_graphs(a, b, seeds=[(3, truths[side][3])])
    assert match.found and share_right(match, truths[side]) > 0.9 and not match.alternatives


def test_answers_that_a_symmetry_exchanges_are_equally_right():
    half = nx.gnm_random_graph(HALF, 160, seed=1)
    body = nx.cartesian_product(half, nx.path_graph(2))
    noisy = thinned(body, 0.85, 1)
    noisy.add_edges_from(((k, 0), ((7 * k + 3) % HALF, 1)) for k in range(20))
    match = pfp.match_graphs(body, relabelled(noisy)[0])
    assert match.found and "symmetric" in match.notices[0] and not match.alternatives


@pytest.mark.parametrize("name", ["edges-in-grid", "path-in-grid", "grid-in-grid", "tree-in-dense"])
def test_a_perfect_fit_among_many_is_found_with_a_notice(name):
    pair = dict(networks_pairs.fitting(None, 0))[name]()
    match = pair.match()
    assert pair.share(match.labels) == 1 and "one way of many" in match.notices[0] and not match.alternatives


def test_the_only_perfect_fit_gets_no_notice():
    graph = nx.gnp_random_graph(60, 0.2, seed=1)
    part, names = relabelled(graph.subgraph(range(52)))
    match = pfp.match_graphs(graph, part)
    assert share_right(match, names) > 0.95 and not match.notices


def inputs_on_each_ground():
    graph, names = nx.gnm_random_graph(50, 250, seed=1), [f"person {k}" for k in range(150)]
    a, b, truth = two_samples(graph, kept=0.88)
    sparse_a, sparse_b, renamed = two_samples(kept=0.1)
    named = {"attributes": (names, in_order(sparse_b, names, renamed))}
    yield "beyond_guessing", True, a, b, {"seeds": list(truth.items())[:15]}
    yield "unlike_a_copy", True, graph, graph, {}
    yield "margin", True, a, b, {}
    yield "margin", True, a, b, {"lam": math.inf}
    yield "named", True, sparse_a, sparse_b, named
    yield "nodes_to_find", True, nx.gnm_random_graph(12, 25, seed=1), nx.gnm_random_graph(12, 25, seed=2), {}
    yield "margin", False, graph, nx.gnm_random_graph(50, 250, seed=2), {}
    yield "margin", False, graph, nx.gnm_random_graph(50, 250, seed=2), {"method": "faq"}
    yield "hypotheses", False, graph, nx.empty_graph(5), {}


@pytest.mark.parametrize(("ground", "found", "a", "b", "options"), list(inputs_on_each_ground()))
def test_found_exactly_when_every_row_holds(ground, found, a, b, options):
    match = pfp.match_graphs(a, b, **options)
    assert match.evidence[0].name == ground and match.found == found == all(
        row.holds for row in match.evidence
    )
    assert np.isfinite([(row.value, row.needed) for row in match.evidence]).all()
    assert not pfp.match_graphs(a, b, "paper").evidence


@pytest.mark.parametrize("name", ["1-8", "3-5", "4-5", "5-8"])
def test_no_worm_is_mirrored_without_its_true_answer(data, name):
    pair = dict(networks_pairs.worms(data, 0))[name]()
    match = pair.match()
    assert max(pair.share(answer.labels) for answer in (match, *match.alternatives[:3])) > 0.5
