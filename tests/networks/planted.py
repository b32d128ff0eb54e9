"""Pairs of networks with a known answer."""

import networkx as nx
import numpy as np


def relabelled(graph, seed=0):
    """A copy with new names, added in a new order."""
    nodes = list(graph)
    names = {
        nodes[k]: f"n{place}" for place, k in enumerate(np.random.default_rng(seed).permutation(len(nodes)))
    }
    copy = type(graph)()
    copy.add_nodes_from((name, graph.nodes[node]) for node, name in names.items())
    copy.add_edges_from((names[u], names[v], data) for u, v, data in graph.edges(data=True))
    return copy, names


def thinned(graph, kept, seed):
    rng, copy = np.random.default_rng(seed), graph.copy()
    copy.remove_edges_from([edge for edge in graph.edges if rng.random() > kept])
    return copy


def two_samples(graph=None, kept=0.6):
    """By default, too unlike to be aligned by their edges alone."""
    graph = graph or nx.gnm_random_graph(150, 900, seed=1)
    return thinned(graph, kept, 1), *relabelled(thinned(graph, kept, 2))


def share_right(match, truth, given=()):
    """Of the true pairs that were not given. `truth` is a dict of labels."""
    given, found = dict(given), dict(match.labels)
    return np.mean([found.get(a) == b for a, b in truth.items() if a not in given])


def evidence_names(match):
    return [row.name for row in match.evidence]


def in_order(graph, values, names=None):
    """The rows of `values`, which go by the original nodes, in this graph's node order."""
    original = {name: node for node, name in (names or {node: node for node in graph}).items()}
    return np.asarray(values)[[original[node] for node in graph]]
