"""Long, thin networks, whose first alignment has regions that slipped."""

import networkx as nx
import pytest

import pfp
from benchmarks.scoreboard import networks_pairs


def case(family, name, data=None):
    return dict(family(data, 0))[name]()


@pytest.mark.parametrize("name", ["streets-300", "grid-15x20"])
def test_slipped_regions_are_solved_again(name):
    pair = case(networks_pairs.thin, name)
    match, labels = pair.match(), [list(graph) for graph in (pair.a, pair.b)]
    first = [(labels[0][i], labels[1][j]) for i, j in match.stages["solver"].pairs]
    assert pair.share(first) < 0.85
    assert pair.share(match.labels) > 0.93
    assert not match.alternatives


def test_the_search_keeps_the_known_pairs_even_if_wrong():
    pair = case(networks_pairs.thin, "streets-300")
    wrong = (0, pair.truths[0][1])
    match = pair.match(seeds=[wrong])
    assert match.labels[0] == wrong
    assert pair.share(match.labels) > 0.85


def test_without_the_polish_the_result_is_the_methods_own():
    graph = nx.grid_2d_graph(5, 9)
    match = pfp.match_graphs(graph, nx.restricted_view(graph, [], list(graph.edges)[::9]), polish=False)
    solver, checked = ({*map(tuple, match.stages[name].pairs)} for name in ("solver", "checked"))
    assert solver == checked


@pytest.mark.parametrize(
    ("name", "least"), [("euroroad-10", 0.78), ("euroroad-15", 0.7), ("fresh-15-1", 0.65)]
)
def test_roads(data, name, least):
    pair = case(networks_pairs.roads, name, data)
    match = pair.match()
    assert pair.share(match.labels) >= least
    assert not match.notices
    assert not match.alternatives
