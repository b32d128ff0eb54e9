"""Graphs of parts of clouds: keypoints joined to their neighbours, compared by length and angle."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from pfp._features.patches import Patches
from pfp._graphs.local import neighbour_graph, support_between
from pfp._solvers import Candidates

_NEIGHBOURS = 40
_CANDIDATES = 4000  # from each side
_ANGLE_SLACK = 0.25


def patch_candidates(a: Patches, b: Patches, reflection: bool) -> Candidates:
    """Each keypoint's likeliest partners, and how well each two such pairs agree."""
    pairs, K = _shortlist(cdist(a.descriptors, b.descriptors, "sqeuclidean"))
    A, B = neighbour_graph(a.points, _NEIGHBOURS), neighbour_graph(b.points, _NEIGHBOURS)
    links = sparse.triu(support_between(A, B, pairs), format="coo")
    edges_a, edges_b = (
        _measures(patches, graph, reflection)[_edge_numbers(graph)[nodes[links.row], nodes[links.col]]]
        for patches, graph, nodes in zip((a, b), (A, B), pairs.T, strict=True)
    )
    misfit = np.einsum("ij,ij->i", edges_a - edges_b, edges_a - edges_b)
    weights = np.sqrt(links.data * K[links.row] * K[links.col]) * np.exp(-misfit / 2)
    kept = weights > 1e-3
    upper = sparse.csr_array((weights[kept], (links.row[kept], links.col[kept])), links.shape, np.float32)
    return Candidates(A, B, pairs, upper + upper.T, K)


def _shortlist(unlikeness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs, and K: 1 for a pair that is the best for both its keypoints, and less the worse it is."""
    listed = np.zeros(unlikeness.shape, bool)
    K = np.ones(unlikeness.shape)
    for axis in (0, 1):
        each = min(_CANDIDATES // unlikeness.shape[1 - axis], 12, unlikeness.shape[axis])
        best = np.argpartition(unlikeness, each - 1, axis=axis).take(range(each), axis=axis)
        np.put_along_axis(listed, best, True, axis=axis)
        K *= (unlikeness.min(axis=axis, keepdims=True) + 1e-3) / (unlikeness + 1e-3)
    return np.argwhere(listed), np.sqrt(K[listed])


def _edge_numbers(graph: sparse.csr_array) -> np.ndarray:
    numbers = np.zeros(graph.shape, np.int32)
    numbers[*graph.tocoo().coords] = np.arange(graph.nnz)
    return numbers


def _measures(patches: Patches, graph: sparse.csr_array, reflection: bool) -> np.ndarray:
    """Each edge's length and angles, in units of their slack. The signs of the normals play no part."""
    start, end = graph.tocoo().coords
    edges = patches.points[end] - patches.points[start]
    lengths = np.linalg.norm(edges, axis=1)
    edges /= np.maximum(lengths, 1e-12)[:, None]
    first, second = patches.normals[start], patches.normals[end]
    rises = [np.einsum("ij,ij->i", edges, normals) for normals in (first, second)]
    facing = np.einsum("ij,ij->i", first, second)
    # These change sign in a mirror.
    if edges.shape[1] == 3:
        twists = [2 * facing * np.einsum("ij,ij->i", edges, np.cross(first, second))]
    else:
        across = edges[:, ::-1] * [1, -1]
        twists = [2 * rise * (across * n).sum(axis=1) for rise, n in zip(rises, (first, second), strict=True)]
    angles = np.vstack([np.abs([*rises, facing]), np.abs(twists) if reflection else twists])
    # On this scale the slack is 0.6 spacings for a short edge, and grows by 8% of the length.
    lengths = np.log(0.6 + 0.08 * lengths / patches.spacing) / 0.08
    return np.column_stack([lengths, angles.T / _ANGLE_SLACK]).astype(np.float32)
