"""Networks with more than one good alignment, and the evidence of every acceptance test."""

import csv
import math

import networkx as nx
import numpy as np
import pytest

import pfp
from benchmarks.scoreboard import networks_pairs
from pfp._networks.description import NETWORKS
from tests.networks.planted import evidence_names, in_order, relabelled, share_right, thinned, two_samples

HALF = 40


@pytest.fixture(scope="module")
def animals():
    """Two samples of a body whose halves are wired alike, with the true alignment and its mirror image."""
    half = nx.gnm_random_graph(HALF, 240, seed=1, directed=True)
    body = nx.disjoint_union(half, half)
    for u, v in nx.gnm_random_graph(HALF, 60, seed=2, directed=True).edges:
        body.add_edges_from([(u, v + HALF), (u + HALF, v)])
    a, b, truth = two_samples(body, kept=0.88)
    return a, b, truth, {node: truth[(node + HALF) % (2 * HALF)] for node in truth}


def test_an_alignment_and_its_mirror_image_are_both_offered(animals):
    a, b, *truths = animals
    match = pfp.match_graphs(a, b)
    assert not match.found
    assert [row.name for row in match.evidence if not row.holds] == ["lead"]
    assert all(max(share_right(other, truth) for other in match.alternatives) > 0.9 for truth in truths)
    assert all(other.found and other.metrics["edges_conserved"] > 0.8 for other in match.alternatives)
    assert {other.strategy for other in (match, *match.alternatives)} == {"dense"}
    assert NETWORKS.next_steps(match)[0].setting == "seeds"


@pytest.mark.parametrize("side", [0, 1])
def test_a_known_pair_settles_the_mirror(animals, side):
    a, b, *truths = animals
    match = pfp.match_graphs(a, b, seeds=[(3, truths[side][3])])
    assert match.found
    assert share_right(match, truths[side]) > 0.9
    assert not match.alternatives


def test_alignments_that_an_automorphism_exchanges_are_equally_right():
    half = nx.gnm_random_graph(HALF, 160, seed=1)
    body = nx.cartesian_product(half, nx.path_graph(2))
    noisy = thinned(body, 0.85, 1)
    noisy.add_edges_from(((k, 0), ((7 * k + 3) % HALF, 1)) for k in range(20))
    match = pfp.match_graphs(body, relabelled(noisy)[0])
    assert match.found
    assert evidence_names(match)[0] == "null_margin"
    assert len(match.notices) == 1
    assert not match.alternatives


@pytest.mark.parametrize("name", ["edges-in-grid", "path-in-grid", "grid-in-grid", "tree-in-dense"])
def test_a_perfect_fit_among_many_is_found_with_a_notice(name):
    pair = dict(networks_pairs.fitting(None, 0))[name]()
    match = pair.match()
    assert pair.share(match.labels) == 1
    assert evidence_names(match) == ["embedded_edges"]
    assert len(match.notices) == 1
    assert not match.alternatives


def test_the_only_perfect_fit_gets_no_notice():
    graph = nx.gnp_random_graph(60, 0.2, seed=1)
    part, names = relabelled(graph.subgraph(range(52)))
    match = pfp.match_graphs(graph, part)
    assert share_right(match, names) > 0.95
    assert not match.notices


def inputs_for_each_test():
    graph, names = nx.gnm_random_graph(50, 250, seed=1), [f"person {k}" for k in range(150)]
    a, b, truth = two_samples(graph, kept=0.88)
    sparse_a, sparse_b, renamed = two_samples(kept=0.1)
    named = {"attributes": (names, in_order(sparse_b, names, renamed))}
    yield "cross_validation", True, a, b, {"seeds": list(truth.items())[:15]}
    yield "edge_difference", True, graph, graph, {}
    yield "null_margin", True, a, b, {}
    yield "null_margin", True, a, b, {"lam": math.inf}
    yield "identified_nodes", True, sparse_a, sparse_b, named
    yield "unseeded_nodes", True, nx.gnm_random_graph(12, 25, seed=1), nx.gnm_random_graph(12, 25, seed=2), {}
    yield "null_margin", False, graph, nx.gnm_random_graph(50, 250, seed=2), {}
    yield "null_margin", False, graph, nx.gnm_random_graph(50, 250, seed=2), {"method": "faq"}
    yield "hypotheses", False, graph, nx.empty_graph(5), {}


@pytest.mark.parametrize(("row_name", "found", "a", "b", "options"), list(inputs_for_each_test()))
def test_found_exactly_when_every_row_holds(row_name, found, a, b, options):
    match = pfp.match_graphs(a, b, **options)
    assert match.evidence[0].name == row_name
    assert match.found == found == all(row.holds for row in match.evidence)
    assert np.isfinite([(row.value, row.needed) for row in match.evidence]).all()
    assert not pfp.match_graphs(a, b, "paper").evidence


def mirror_image(data, truth):
    """The true pairs, with each cell of b exchanged for its twin on the other side of the body."""
    rows = list(csv.reader((data / "series" / "worms" / "truth.csv").read_text().splitlines()))[1:]
    cells = {node: (animal, cell) for animal, node, cell in rows}
    nodes = {cell: node for node, cell in cells.items()}

    def twin(node):
        animal, cell = cells[node]
        return nodes.get((animal, cell[:-1] + {"L": "R", "R": "L"}.get(cell[-1], cell[-1])), node)

    return {a: twin(b) for a, b in truth.items()}


@pytest.mark.parametrize(("name", "least"), [("1-8", 0.75), ("3-5", 0.52), ("4-5", 0.58), ("5-8", 0.58)])
def test_worms_tie_between_the_truth_and_its_mirror_image(data, name, least):
    pair = dict(networks_pairs.worms(data, 0))[name]()
    match, (truth,) = pair.match(), pair.truths
    assert not match.found
    assert [row.name for row in match.evidence if not row.holds] == ["lead"]
    mirrored, true = sorted(match.alternatives[:2], key=lambda other: share_right(other, truth))
    assert share_right(true, truth) > least
    assert share_right(mirrored, mirror_image(data, truth)) > 0.5
