"""The paper's pipeline for photographs, with nothing added and nothing checked."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pfp._geometry.distance_graph import DISTANCE_RANK
from pfp._images import landmarks
from pfp._images.features import sift
from pfp._images.paper_graphs import attribute_affinity, paper_graphs
from pfp._images.photo_pair import PhotoPair
from pfp._images.results import of_pairs, unmatched
from pfp._matching.result import Match
from pfp._solver import Tuning, solve_dense

_FEWEST_DETECTED = 2000
_DETECTED_PER_NODE = 2


def match(photos: PhotoPair) -> Match:
    settings, nodes = photos.settings, photos.settings.most_nodes
    if settings["landmarks"]:
        a, b = landmarks.described(photos, sift.described_at)
        nodes = max(len(a), len(b))
    else:
        a, b = (
            graph.keypoints
            for graph in sift.graphs(photos, max(_DETECTED_PER_NODE * nodes, _FEWEST_DETECTED))
        )
    if reason := photos.a.shortage(a.positions, 2) or photos.b.shortage(b.positions, 2):
        return unmatched(photos, reason)

    photos.say("Building the distance graphs", 0.3)
    graph_a, graph_b = paper_graphs(a, b, nodes)
    A, B, K = graph_a.distances, graph_b.distances, attribute_affinity(graph_a, graph_b)

    photos.say("Matching the graphs", 0.4)
    solver, appearance = (
        replace(
            run, pairs=np.column_stack([graph_a.chosen[run.pairs[:, 0]], graph_b.chosen[run.pairs[:, 1]]])
        )
        for run in (
            solve_dense(
                A, B, K, settings, photos.context.solver_callback(0.95), untie=False, rank=DISTANCE_RANK
            ),
            solve_dense(A, B, K, Tuning(lam=math.inf), untie=False),
        )
    )
    sides = (a, graph_a.chosen), (b, graph_b.chosen)
    return of_pairs(photos, solver.pairs, solver.scores, *sides, solver, appearance)
