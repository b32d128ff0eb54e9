"""Track building: from the matches of pairs to tracks, which hold at most one node of each input."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._many.cycle_consistency import follow_nodes, walk_triangle
from pfp._many.pair_results import Pair
from pfp._many.view_graph import Links, find_triangles
from pfp._matching.result import Nodes


@dataclass(frozen=True, eq=False)
class Tracks:
    """The tracks of one group of inputs."""

    table: np.ndarray  # (t, inputs): nodes, or -1
    scores: np.ndarray  # (t,), from 0 to 1
    nodes: list[Nodes]  # for each input, by rising id; at least those in the table

    def get_points(self, i: int, rows: np.ndarray) -> np.ndarray:
        """Return the positions in input i of these tracks, which must all pass through it."""
        return self.nodes[i].points[np.searchsorted(self.nodes[i].ids, self.table[rows, i])]


def count_cycle_votes(links: Links) -> dict[Pair, np.ndarray]:
    """Count, for each link's k matches, the (2, k) walks round a triangle that close and that stay open."""
    votes = {pair: np.zeros((2, len(link.pairs)), np.int64) for pair, link in links.items()}
    for i, j, k in find_triangles(links):
        walks = ((i, j), (j, k), (i, k)), ((i, k), (j, k), (i, j)), ((j, k), (i, k), (i, j))
        for pairs, (first, second, direct) in zip(
            walks, walk_triangle(links[i, j], links[j, k], links[i, k]), strict=True
        ):
            rows = follow_nodes(first, second, direct)
            tally = np.where(second.pairs[rows[1], 1] == direct.pairs[rows[2], 1], 0, 1)
            for pair, own in zip(pairs, rows, strict=True):
                votes[pair][tally, own] += 1
    return votes


def build_tracks(links: Links, count: int) -> Tracks:
    """Join matches into tracks by union-find, the most cycle-consistent first.

    A match is skipped if it would give a track two nodes of one input.
    """
    nodes, votes = _collect_nodes(links, count), count_cycle_votes(links)
    starts = np.cumsum([0, *(len(own.ids) for own in nodes)])  # all the nodes are numbered through
    owner = np.repeat(np.arange(count), np.diff(starts))

    def number_nodes(i: int, ids: np.ndarray) -> np.ndarray:
        return starts[i] + np.searchsorted(nodes[i].ids, ids)

    ends = np.vstack(
        [np.column_stack([*map(number_nodes, pair, link.pairs.T)]) for pair, link in links.items()]
    )
    scores = np.concatenate([link.scores for link in links.values()])
    priority = np.concatenate([closed - opened for closed, opened in votes.values()]) + scores
    parent = list(range(len(owner)))
    input_bits = [1 << i for i in owner.tolist()]

    def find_root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for one, other in ends[np.argsort(-priority, kind="stable")].tolist():
        one, other = find_root(one), find_root(other)
        if not input_bits[one] & input_bits[other]:
            parent[other] = one
            input_bits[one] |= input_bits[other]
    track = np.unique([find_root(node) for node in range(len(owner))], return_inverse=True)[1]
    table = np.full((track.max() + 1, count), -1)
    table[track, owner] = np.concatenate([own.ids for own in nodes])
    first, second = track[ends].T
    # A match that leads out of a track counts against it.
    inside = np.bincount(first, np.where(first == second, scores, 0), len(table))
    touching = np.bincount(np.append(first, second[first != second]), None, len(table))
    return Tracks(table, inside / touching, nodes)


def _collect_nodes(links: Links, count: int) -> list[Nodes]:
    """Collect each input's matched nodes, at the mean of the positions that the links give them."""
    ends: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in range(count)]
    for (i, j), link in links.items():
        ends[i].append((link.pairs[:, 0], link.points_a))
        ends[j].append((link.pairs[:, 1], link.points_b))
    nodes = []
    for own in ends:
        ids, points = (np.concatenate(column) for column in zip(*own, strict=True))
        distinct, first, which, counts = np.unique(ids, True, True, True)
        offsets = np.zeros_like(points[first])  # from the first, so that equal positions stay exact
        np.add.at(offsets, which, points - points[first][which])
        nodes.append(Nodes(distinct, points[first] + offsets / counts[:, None]))
    return nodes
