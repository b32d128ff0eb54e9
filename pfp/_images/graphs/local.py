"""Graphs that survive a change of view: k nearest neighbours, with edges compared in local affine frames."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pfp._geometry.neighbour_graph import build_association_graph, build_neighbour_graph
from pfp._images.graphs.putative import PutativeMatches
from pfp._images.keypoints import Keypoints, local_affine_maps
from pfp._solver.shortlist import Candidates

_EDGE_TOLERANCE = 0.55  # how far an edge may end from where a frame predicts, as a share of its length
_CONFIDENCE_POWER = 0.25  # of a match's confidence, to scale its support: weak, so neighbours can overrule it

# (a, b, pairs, one, other) → how well the pairs in rows `one` and `other` go together, in [0, 1]
Agreement = Callable[[Keypoints, Keypoints, np.ndarray, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class KeypointGraph:
    """One node for each position, so that a one-to-one assignment uses a position once."""

    keypoints: Keypoints
    node_keypoints: np.ndarray  # the first keypoint at each node
    edges: sparse.csr_array

    @property
    def size(self) -> int:
        return len(self.node_keypoints)


def build_keypoint_graph(keypoints: Keypoints, neighbours: int = 24) -> KeypointGraph:
    """Join each position to its nearest neighbours."""
    node_keypoints = np.unique(keypoints.position_ids, return_index=True)[1]
    return KeypointGraph(
        keypoints, node_keypoints, build_neighbour_graph(keypoints.points[node_keypoints], neighbours)
    )


def to_node_pairs(a: Keypoints, b: Keypoints, pairs: np.ndarray) -> np.ndarray:
    """Convert pairs of keypoints to pairs of graph nodes."""
    return np.column_stack([a.position_ids[pairs[:, 0]], b.position_ids[pairs[:, 1]]])


def measure_agreement(
    a: Keypoints, b: Keypoints, pairs: np.ndarray, one: np.ndarray, other: np.ndarray
) -> np.ndarray:
    """Measure, in [0, 1], how well the matches in rows `one` and `other` predict each other."""
    # Points and the columns of each map are held as complex numbers: far quicker than many small products.
    maps = local_affine_maps(a, b, pairs)
    along_x, along_y = ((maps[:, 0, axis] + 1j * maps[:, 1, axis]).astype(np.complex64) for axis in (0, 1))
    coordinates = (side.points[rows].astype(np.float32) for side, rows in zip((a, b), pairs.T, strict=True))
    edge_a, edge_b = (z[other] - z[one] for z in (points.view(np.complex64)[:, 0] for points in coordinates))
    residuals, length = np.zeros(len(one), np.float32), np.abs(edge_b)
    for end in (one, other):
        expected = along_x[end] * edge_a.real + along_y[end] * edge_a.imag
        residuals += np.abs(expected - edge_b) ** 2 / (np.abs(expected) * length + 1e-9)
    return np.exp(-residuals / (4 * _EDGE_TOLERANCE**2))


def build_candidates(
    a: KeypointGraph,
    b: KeypointGraph,
    putative: PutativeMatches,
    weight: float,
    agreement: Agreement = measure_agreement,
) -> Candidates:
    """Build the sparse association graph: A ⊗ B on the putative matches, weighted by their agreement.

    K is the matches' confidence, and `weight` sets the edges against it.
    """
    pairs = to_node_pairs(a.keypoints, b.keypoints, putative.pairs)
    links = build_association_graph(a.edges, b.edges, pairs)
    one = np.arange(len(pairs), dtype=np.int32).repeat(np.diff(links.indptr))
    upper = np.flatnonzero(one < links.indices)
    one, other = one[upper], links.indices[upper]
    gates = putative.confidence**_CONFIDENCE_POWER
    weights = weight * links.data[upper] * gates[one] * gates[other]
    weights *= agreement(a.keypoints, b.keypoints, putative.pairs, one, other)
    kept = weights > 1e-3
    support = sparse.csr_array((weights[kept], (one[kept], other[kept])), links.shape, np.float32)
    return Candidates(a.edges, b.edges, pairs, support + support.T, putative.confidence)
