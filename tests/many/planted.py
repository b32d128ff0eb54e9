"""Collections whose answers are known."""

import itertools

import networkx as nx
import numpy as np
from scipy.spatial.transform import Rotation

from pfp._examples.shapes import sample_duck_evenly


def shuffle_graph(graph, rng, kept=1.0):
    """A copy with its nodes in another order and some edges lost. The labels stay, as the truth."""
    copy = nx.empty_graph(rng.permutation(list(graph)).tolist())
    copy.add_edges_from(edge for edge in graph.edges(data=True) if rng.random() < kept)
    return copy


def sample_graphs(count, seed, kept=0.95, size=60):
    rng, graph = np.random.default_rng(seed), nx.powerlaw_cluster_graph(size, 4, 0.3, seed=seed)
    return [shuffle_graph(graph, rng, kept) for _ in range(count)]


def measure_accuracy(many, group):
    """Of the nodes of graphs that share their labels."""
    pairs = (many.match(i, j).labels for i, j in itertools.combinations(group, 2))
    return np.mean([a == b for labels in pairs for a, b in labels])


def posed_copies(count, seed=0, size=150):
    """Clouds, and for each the point of the duck that each of its rows is."""
    rng = np.random.default_rng(seed)
    points, rows = sample_duck_evenly(size, rng), [rng.permutation(size)[: size - 10] for _ in range(count)]
    turns = (Rotation.from_quat(rng.normal(size=4)) for _ in rows)
    return [turn.apply(points[own]) + rng.normal(size=3) for turn, own in zip(turns, rows, strict=True)], rows


def assert_consistent(many):
    assert sorted(k for group in many.groups for k in group) == list(range(len(many.names)))
    assert many.tracks.shape[1] == len(many.transforms) == len(many.names)
    for nodes in many.tracks.T:
        assert len(set(nodes[nodes >= 0])) == np.count_nonzero(nodes >= 0)
    for present in many.tracks >= 0:
        assert present.sum() > 1
        assert any(set(np.flatnonzero(present)) <= set(one) for one in many.groups)
    for i, j in itertools.permutations(many.groups[0][:3], 2):
        both = many.tracks[:, [i, j]]
        assert np.array_equal(many.match(i, j).pairs, both[(both >= 0).all(axis=1)])
