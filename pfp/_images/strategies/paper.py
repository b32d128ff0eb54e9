"""The paper's pipeline for images, with nothing added or verified: complete distance graphs on SIFT."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pfp._core.context import Context
from pfp._geometry.distance_graph import DISTANCE_RANK, build_distance_graph
from pfp._geometry.neighbours import top_k
from pfp._images.extractors.sift import to_plain_sift
from pfp._images.inputs.pair import PhotoPair
from pfp._images.keypoints import Keypoints
from pfp._images.results import build_image_match, to_empty_match
from pfp._images.strategies.keypoint_matching import detect_both_graphs
from pfp._images.strategies.landmarks import describe_landmarks
from pfp._matching.result import Match
from pfp._solver import Solution, Tuning, solve_dense

_MIN_DETECTED = 2000
_DETECTED_PER_NODE = 2
_MAX_CACHED_NODES = 2000  # three dense matrices are kept between runs only while they are small


@dataclass(frozen=True, eq=False)
class PaperGraph:
    """A complete graph whose edge weights are the distances between its keypoints."""

    chosen: np.ndarray  # the keypoint behind each node
    distances: np.ndarray
    descriptors: np.ndarray  # of unit length


def build_paper_graphs(a: Keypoints, b: Keypoints, nodes: int) -> tuple[PaperGraph, PaperGraph]:
    """Build each image's graph on the `nodes` positions whose descriptors are most like one in the other."""
    return _build_graph(a, b, nodes), _build_graph(b, a, nodes)


def compute_attribute_affinity(a: PaperGraph, b: PaperGraph) -> np.ndarray:
    """Compute K, scaled so that identical descriptors weigh as much as an average entry of AXB."""
    K = a.descriptors @ b.descriptors.T
    K *= min(K.shape) * a.distances.mean() * b.distances.mean() or 1.0
    return K


def _build_graph(own: Keypoints, others: Keypoints, nodes: int) -> PaperGraph:
    descriptors = to_plain_sift(own)
    order = np.argsort(-top_k(descriptors, to_plain_sift(others), 1)[0].similarities[:, 0], kind="stable")
    best_of_each_position = np.unique(own.position_ids[order], return_index=True)[1]
    chosen = order[np.sort(best_of_each_position)[:nodes]]
    return PaperGraph(chosen, build_distance_graph(own.points[chosen]), descriptors[chosen])


def match_as_published(photos: PhotoPair, context: Context) -> Match:
    """Detect SIFT keypoints, or describe the landmarks, and match every node of the smaller graph."""
    nodes = photos.settings.max_nodes
    if photos.options.landmarks:
        a, b = describe_landmarks(photos, context)
        nodes = max(len(a), len(b))
    else:
        count = max(_DETECTED_PER_NODE * nodes, _MIN_DETECTED)
        a, b = (graph.keypoints for graph in detect_both_graphs(photos, count, context))
    if reason := photos.a.explain_shortage(a.position_count, 2) or photos.b.explain_shortage(
        b.position_count, 2
    ):
        return to_empty_match(photos, reason)

    context.report("Building the distance graphs", 0.3)

    def build_problem() -> tuple[PaperGraph, PaperGraph, np.ndarray, Solution]:
        first, second = build_paper_graphs(a, b, nodes)
        K = compute_attribute_affinity(first, second)
        return (
            first,
            second,
            K,
            solve_dense(first.distances, second.distances, K, Tuning(lam=math.inf), untie=False),
        )

    if nodes <= _MAX_CACHED_NODES:
        graph_a, graph_b, K, by_appearance = context.cached(
            ("paper", photos.options.landmarks), build_problem
        )
    else:
        graph_a, graph_b, K, by_appearance = build_problem()
    A, B = graph_a.distances, graph_b.distances

    def index_keypoints(solution: Solution) -> Solution:
        rows, columns = solution.pairs.T
        return replace(solution, pairs=np.column_stack([graph_a.chosen[rows], graph_b.chosen[columns]]))

    context.report("Matching the graphs", 0.4)
    callback = context.solver_callback(0.95)
    solver = index_keypoints(solve_dense(A, B, K, photos.settings, callback, untie=False, rank=DISTANCE_RANK))
    appearance = index_keypoints(by_appearance)
    sides = (a, graph_a.chosen), (b, graph_b.chosen)
    match = build_image_match(photos, solver.pairs, solver.scores, *sides, solver, appearance)
    return replace(match, strategy="paper")
