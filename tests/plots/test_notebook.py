"""A result shows itself in a notebook, with users' text as text."""

import base64
import re

import networkx as nx

import pfp

MARKUP = "<img src=x onerror=alert(1)>"


def test_a_match_shows_its_verdict_and_a_line_for_each_pair(tmp_path):
    nx.write_edgelist(nx.karate_club_graph(), path := tmp_path / "a&b;.csv", delimiter=",", data=False)
    match = pfp.match_graphs(path, path)
    page = match._repr_html_()
    assert "a&amp;b;.csv" in page
    svg = base64.b64decode(re.search(r'base64,([^"]+)', page)[1]).decode()
    groups = re.findall(r'<g class="lines".*?</g>', svg)
    assert sum(group.count("<path") for group in groups) == len(match.pairs) == 34
    assert any(trace.meta == "lines" for trace in match.figure().data)


def test_a_label_is_never_markup():
    graph = nx.relabel_nodes(nx.karate_club_graph(), {0: MARKUP})
    match = pfp.match_graphs(graph, graph)
    assert MARKUP not in match._repr_html_()
    assert MARKUP not in str(match.figure().to_dict())
