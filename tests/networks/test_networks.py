import math

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.io import loadmat

import pfp
from pfp._examples.catalogue import EXAMPLES
from pfp._solver import METHODS
from tests.networks.planted import evidence_names, relabelled


@pytest.mark.parametrize(
    "graph",
    [
        nx.cycle_graph(40),
        nx.grid_2d_graph(9, 9),
        nx.random_regular_graph(3, 60, seed=1),
        nx.random_labeled_tree(80, seed=1),
        nx.path_graph(15, nx.DiGraph),
        nx.les_miserables_graph(),
        nx.disjoint_union(nx.cycle_graph(6), nx.disjoint_union(nx.cycle_graph(3), nx.cycle_graph(3))),
    ],
    ids=["ring", "lattice", "regular", "tree", "directed path", "weighted", "several parts"],
)
def test_a_copy_keeps_every_edge_in_the_users_labels(graph):
    copy, _ = relabelled(graph)
    match = pfp.match_graphs(graph, copy)
    partner = dict(match.labels)
    assert all(copy.has_edge(partner[u], partner[v]) for u, v in graph.edges)
    assert match.found
    assert match.metrics["edges_conserved"] == 1
    assert match.solution.error == 0


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_order_and_labels_do_not_leak(preset):
    star = nx.star_graph(200)
    match = pfp.match_graphs(star, star, preset)
    assert (0, 0) in match.labels
    assert sum(a == b for a, b in match.labels) < 10
    assert np.array_equal(match.pairs, pfp.match_graphs(star, star, preset).pairs)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("preset", "lam"), [("auto", 1), ("auto", 0), ("paper", 1), ("paper", math.inf)])
def test_every_method_runs(method, preset, lam):
    graph = nx.karate_club_graph()
    match = pfp.match_graphs(graph, relabelled(graph)[0], preset, method=method, lam=lam)
    assert match.solution.method == ("hungarian" if math.isinf(lam) else method)
    assert all(sorted(nodes) == list(range(34)) for nodes in match.pairs.T)


@pytest.mark.parametrize(
    ("strategy", "graph", "preset"),
    [
        ("dense", nx.karate_club_graph(), "auto"),
        ("colour_refinement", nx.random_regular_graph(3, 100, seed=0), "auto"),
        ("paper", nx.karate_club_graph(), "paper"),
    ],
)
def test_the_result_names_its_strategy(strategy, graph, preset):
    assert pfp.match_graphs(graph, relabelled(graph)[0], preset).strategy == strategy


def test_a_noisy_part_of_a_network_is_found():
    graph = nx.powerlaw_cluster_graph(200, 4, 0.5, seed=2)
    copy, names = relabelled(graph)
    copy.remove_nodes_from(list(copy)[:15])
    copy.remove_edges_from(list(copy.edges)[::25])
    match = pfp.match_graphs(copy, graph)
    assert np.mean([names[b] == a for a, b in match.labels]) > 0.95


def test_unrelated_and_empty_graphs_are_called_out():
    match = pfp.match_graphs(nx.gnm_random_graph(100, 400, seed=1), nx.gnm_random_graph(100, 400, seed=2))
    assert not match.found
    assert evidence_names(match) == ["null_margin"]
    assert len(match.notices) == 1
    match = pfp.match_graphs(nx.empty_graph(5), nx.path_graph(5))
    assert not match.found
    assert evidence_names(match) == ["hypotheses"]
    assert match.pairs.shape == (0, 2)


def test_annealing_does_not_stop_when_only_the_hubs_are_decided():
    pair = EXAMPLES["social"].build()
    assert pair.judge(pfp.match_graphs(pair.a, pair.b, method="fastga")).mean() > 0.9


def test_a_small_graph_inside_an_unrelated_large_one_is_doubted():
    match = pfp.match_graphs(nx.florentine_families_graph(), nx.les_miserables_graph())
    assert match.metrics["edges_conserved"] > 0.9
    assert evidence_names(match) == ["unseeded_nodes"]
    assert len(match.notices) == 1


def test_refusals_name_the_inputs(tmp_path):
    (tmp_path / "small.txt").write_text("a b\nb c\n")
    with pytest.raises(pfp.InputError, match=r"small\.txt.*equal size"):
        pfp.match_graphs(tmp_path / "small.txt", nx.path_graph(5), method="umeyama")
    with pytest.raises(pfp.InputError, match="20,000"):
        pfp.match_graphs(sparse.eye_array(30_000), sparse.eye_array(30_000))


@pytest.mark.parametrize(("noise", "least"), [(5, 0.81), (25, 0.73)])
def test_yeast(data, noise, least):
    clean, noisy = (pfp.read_graph(data / f"networks/yeast/yeast{k}_Y2H1.txt") for k in (0, noise))
    right = []
    for seed in range(2):
        origin = np.random.default_rng(seed).permutation(1004)
        match = pfp.match_graphs(clean, noisy.adjacency[origin][:, origin])
        right += [label == noisy.labels[origin[j]] for label, j in match.labels]
        assert match.metrics["edges_conserved"] >= 0.995
    assert np.mean(right) >= least


def test_directed_connectome(data):
    A = sparse.csr_array(loadmat(data / "networks/celegans/elegans_connectomes.mat")["Achem"])
    origin = np.random.default_rng(0).permutation(A.shape[0])
    assert pfp.match_graphs(A, A[origin][:, origin]).solution.error == 0


@pytest.mark.parametrize(("name", "best"), [("nug12", 578), ("had20", 6922), ("bur26a", 5426670)])
def test_quadratic_assignment(data, name, best):
    n, *numbers = map(int, (data / f"qaplib/{name}.dat").read_text().split())
    A, B = np.reshape(numbers, (2, n, n))
    cost = 2 * pfp.solve(A, B, method="faq", minimize=True, restarts=30, polish=True).objective
    assert best <= cost <= 1.01 * best
