"""From the matches of pairs to tracks, which hold at most one node of each input."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._many.answers import Links
from pfp._many.cycles import both_ways, corners
from pfp._many.web import triangles_in
from pfp._matching.result import Nodes


@dataclass(frozen=True, eq=False)
class Tracks:
    table: np.ndarray  # (t, inputs): nodes, or -1
    scores: np.ndarray
    nodes: list[Nodes]  # for each input, by rising id; at least those in the table

    def places(self, i: int, rows: np.ndarray) -> np.ndarray:
        return self.nodes[i].points[np.searchsorted(self.nodes[i].ids, self.table[rows, i])]


def nodes_in(links: Links, count: int) -> list[Nodes]:
    """Each input's matched nodes, at the mean of the places that the answers give them."""
    ends: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in range(count)]
    for (i, j), answer in links.items():
        ends[i].append((answer.pairs[:, 0], answer.points_a))
        ends[j].append((answer.pairs[:, 1], answer.points_b))
    nodes = []
    for own in ends:
        ids, points = (np.concatenate(column) for column in zip(*own, strict=True))
        distinct, first, which, counts = np.unique(ids, True, True, True)
        offsets = np.zeros_like(points[first])  # from the first, so that equal places stay exact
        np.add.at(offsets, which, points - points[first][which])
        nodes.append(Nodes(distinct, points[first] + offsets / counts[:, None]))
    return nodes


def votes_in(links: Links) -> dict[tuple[int, int], np.ndarray]:
    """For each match, how many walks round a triangle bring it back, and how many lead elsewhere."""
    votes = {pair: np.zeros((2, len(answer.pairs)), np.int64) for pair, answer in links.items()}
    for i, j, k in triangles_in(links):
        walks = ((i, j), (j, k), (i, k)), ((i, k), (j, k), (i, j)), ((j, k), (i, k), (i, j))
        for pairs, (first, second, direct) in zip(
            walks, corners(links[i, j], links[j, k], links[i, k]), strict=True
        ):
            rows = both_ways(first, second, direct)
            astray = (second.pairs[rows[1], 1] != direct.pairs[rows[2], 1]).astype(int)
            for pair, own in zip(pairs, rows, strict=True):
                votes[pair][astray, own] += 1
    return votes


def joined(links: Links, count: int) -> Tracks:
    """Joins the best attested matches first, but none that would give a track two nodes of one input."""
    nodes, votes = nodes_in(links, count), votes_in(links)
    starts = np.cumsum([0, *(len(own.ids) for own in nodes)])
    owner = np.repeat(np.arange(count), np.diff(starts))
    ends = np.vstack(
        [
            np.column_stack(
                [
                    starts[i] + np.searchsorted(nodes[i].ids, ids)
                    for i, ids in zip(pair, answer.pairs.T, strict=True)
                ]
            )
            for pair, answer in links.items()
        ]
    )
    scores = np.concatenate([answer.scores for answer in links.values()])
    merit = np.concatenate([closed - astray for closed, astray in votes.values()]) + scores
    parent, seen_in = list(range(len(owner))), [1 << i for i in owner.tolist()]

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for one, other in ends[np.argsort(-merit, kind="stable")].tolist():
        one, other = root(one), root(other)
        if not seen_in[one] & seen_in[other]:
            parent[other] = one
            seen_in[one] |= seen_in[other]
    track = np.unique([root(node) for node in range(len(owner))], return_inverse=True)[1]
    table = np.full((track.max() + 1, count), -1)
    table[track, owner] = np.concatenate([own.ids for own in nodes])
    first, second = track[ends].T
    # A match that leads out of a track counts against it.
    inside, touching = (
        np.bincount(first, scores * (first == second), len(table)),
        np.bincount(np.append(first, second[first != second]), None, len(table)),
    )
    return Tracks(table, inside / touching, nodes)
