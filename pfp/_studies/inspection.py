"""A run's internals: its graphs, the edges that a stage conserves, and why a node has its partner."""

from __future__ import annotations

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from pfp._api.stages import measure_spacing
from pfp._matching.result import Nodes, Stage, TracedRun
from pfp._solver.matrices import as_dense
from pfp._solver.products import Matrix
from pfp._solver.shortlist import Candidates

_MAX_LENGTH_ERROR = 0.02  # of the longest distance
_MAX_CANDIDATES = 4
_MAX_EDGES = 4500
_shortest: WeakKeyDictionary[TracedRun, list[tuple[np.ndarray, bool]]] = (
    WeakKeyDictionary()
)  # for every stage


@dataclass(frozen=True, eq=False)
class JudgedEdges:
    """Edges of one graph, and which of them the matching conserves."""

    ends: np.ndarray  # (e, 2) nodes of one graph
    conserved: np.ndarray


@dataclass(frozen=True, eq=False)
class Explanation:
    """Why a node has its partner."""

    node: int
    partner: int | None
    candidates: np.ndarray  # nodes of b, the strongest first, with the partner if it was on the solver's list
    appearance: np.ndarray  # λK for each
    structure: np.ndarray  # AXB for each
    supporters: np.ndarray  # (s, 2) pairs of the solver's result


def find_nearest_nodes(nodes: Nodes, ids: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the solver's node for each of these ends, and its distance, which is infinite if there is none."""
    if nodes.points.shape[1]:
        distances, nearest = KDTree(nodes.points).query(points, distance_upper_bound=np.inf)
        return nearest, np.where(distances <= measure_spacing(nodes.points), distances, np.inf)
    order = np.argsort(nodes.ids)
    nearest = order[np.minimum(np.searchsorted(nodes.ids, ids, sorter=order), len(order) - 1)]
    return nearest, np.where(nodes.ids[nearest] == ids, 0, np.inf)


def map_partners(inside: TracedRun, stage: Stage) -> tuple[np.ndarray, np.ndarray]:
    """Map each of the solver's nodes to its partner at this stage, or to -1: those of a, then of b."""
    first, off_a = find_nearest_nodes(inside.a, stage.pairs[:, 0], stage.points_a)
    second, off_b = find_nearest_nodes(inside.b, stage.pairs[:, 1], stage.points_b)
    off = off_a + off_b
    closest_last = np.argsort(-off, kind="stable")[np.count_nonzero(np.isinf(off)) :]
    of_a, of_b = np.full(len(inside.a.ids), -1), np.full(len(inside.b.ids), -1)
    of_a[first[closest_last]], of_b[second[closest_last]] = second[closest_last], first[closest_last]
    return of_a, of_b


def is_complete(inside: TracedRun) -> bool:
    """Say whether these are distance graphs, in which every node is joined to every other."""
    return bool(inside.a.points.shape[1]) and isinstance(inside.trace.A, np.ndarray)


def _get_graphs(inside: TracedRun, side: int) -> tuple[Matrix, Matrix]:
    return (inside.trace.B, inside.trace.A) if side else (inside.trace.A, inside.trace.B)


def _judge_edges(inside: TracedRun, side: int, ends: np.ndarray, partner: np.ndarray) -> JudgedEdges:
    own, other = _get_graphs(inside, side)
    conserved = (partner[ends] >= 0).all(axis=1)
    if conserved.any():
        landed = other[*partner[ends[conserved]].T]
        if is_complete(inside):
            conserved[conserved] = np.abs(own[*ends[conserved].T] - landed) <= _MAX_LENGTH_ERROR * own.max()
        else:
            conserved[conserved] = landed != 0
    return JudgedEdges(ends, conserved)


def list_node_edges(inside: TracedRun, side: int, node: int, partner: np.ndarray) -> JudgedEdges:
    """List all the edges of one node. `partner` is that of each node on this side."""
    others = np.flatnonzero(as_dense(_get_graphs(inside, side)[0][[node]])[0])
    return _judge_edges(inside, side, np.column_stack([np.full(len(others), node), others]), partner)


def list_short_edges(inside: TracedRun, side: int, partner: np.ndarray) -> tuple[JudgedEdges, bool]:
    """List each node's shortest edges, as many as a drawing can tell apart, and say whether that is all."""
    if inside not in _shortest:
        _shortest[inside] = [_find_shortest_edges(inside, 0), _find_shortest_edges(inside, 1)]
    ends, whole = _shortest[inside][side]
    return _judge_edges(inside, side, ends, partner), whole


def _find_shortest_edges(inside: TracedRun, side: int) -> tuple[np.ndarray, bool]:
    graph = sparse.coo_array(_get_graphs(inside, side)[0])
    points = (inside.b if side else inside.a).points
    lengths = np.linalg.norm(points[graph.row] - points[graph.col], axis=1)
    order = np.argsort(graph.row + lengths / (2 * lengths.max(initial=0) or 1))  # by node, then by length
    ends = np.column_stack([graph.row, graph.col])[order]
    rank = np.arange(len(ends)) - np.searchsorted(ends[:, 0], ends[:, 0])
    chosen = rank < min(max(2, 1.5 * _MAX_EDGES // len(points)), 6)
    return np.unique(np.sort(ends[chosen]), axis=0), bool(chosen.all())


def explain_pair(inside: TracedRun, node: int, partner: int | None) -> Explanation:
    """Split the gradient at a node's strongest candidates into its two terms, λK and AXB.

    Also finds the other pairs that add to the structure term of the pair (node, partner).
    """
    trace = inside.trace
    terms = trace.compute_gradient_row(node)
    weight, edges = (1.0, 0.0) if math.isinf(trace.lam) else (trace.lam, 1.0)
    appearance = weight * np.asarray(terms.attributes)
    structure = edges * terms.structure
    is_dense = not isinstance(trace.K, Candidates)  # every node of b is a candidate
    if is_dense:
        # A hub, or an outlying point, has a large AXB with everyone. The projection takes that off.
        to_matched = trace.B[:, trace.pairs[:, 1]]
        structure = structure - edges * (to_matched * to_matched).sum(axis=1) / 2
    order = np.argsort(-(appearance + structure), kind="stable")
    own = np.flatnonzero(terms.partners == partner)
    shown = order[:_MAX_CANDIDATES]
    if len(own) and own[0] not in shown:
        shown = np.append(shown[:-1], own)
    if is_dense:  # so only the lead over the runners-up says anything
        appearance, structure = (
            term - np.median(term[order[: 5 * _MAX_CANDIDATES]]) for term in (appearance, structure)
        )
    supporters = trace.pairs[:0]
    if partner is not None and len(own):
        support = trace.support(node, partner)
        if is_complete(inside):
            lengths = [
                as_dense(graph)[end, ends]
                for graph, end, ends in zip((trace.A, trace.B), (node, partner), trace.pairs.T, strict=True)
            ]
            support = np.abs(lengths[0] - lengths[1]) <= _MAX_LENGTH_ERROR * trace.A.max()
        supporters = trace.pairs[(support > 0.05 * support.max(initial=0)) & (trace.pairs[:, 0] != node)]
    return Explanation(node, partner, terms.partners[shown], appearance[shown], structure[shown], supporters)
