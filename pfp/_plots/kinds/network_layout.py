"""Where to draw the nodes of a network."""

from __future__ import annotations

import hashlib

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from pfp._core.inputs import Memo

_PIVOTS = 40
_MAX_KAMADA_KAWAI_NODES, _MAX_SPRING_NODES = 120, 450
_layouts = Memo(16)


def build_adjacency(edges: np.ndarray, count: int) -> sparse.csr_array:
    """Build the symmetric (count, count) adjacency matrix of (e, 2) edges."""
    upper = sparse.csr_array((np.ones(len(edges)), edges.T), shape=(count, count))
    return upper + upper.T


def lay_out_network(edges: np.ndarray, count: int) -> np.ndarray:
    """Place a network's nodes within [-1, 1]², the same for the same network. Returns (count, 2) positions.

    Pivot MDS gives the start, which Kamada-Kawai or Fruchterman-Reingold refines in a small network.
    """
    key = count, hashlib.sha256(edges.tobytes()).digest()
    return _layouts.get(key, lambda: _compute_layout(build_adjacency(edges, count)))


def _compute_layout(graph: sparse.csr_array) -> np.ndarray:
    """Place the nodes by Pivot MDS, and relax a small graph by a force-directed layout. Return (n, 2)."""
    count, rng = graph.shape[0], np.random.default_rng(0)
    hops = shortest_path(graph, unweighted=True, indices=rng.permutation(count)[:_PIVOTS]).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    # Pivot MDS: classical scaling of the distances to a few nodes places thousands of nodes at once.
    squares = hops**2 - (hops**2).mean(axis=0)
    places = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False).U[:, :2]
    places = _fit_to_square(places) + rng.normal(0, 0.02, places.shape)
    if count <= _MAX_SPRING_NODES:
        import networkx

        network = networkx.from_scipy_sparse_array(graph)
        start = dict(enumerate(places))
        if count <= _MAX_KAMADA_KAWAI_NODES and networkx.is_connected(network):
            springs = networkx.kamada_kawai_layout(network, pos=start, weight=None)
        else:
            springs = networkx.spring_layout(network, k=1.6 / np.sqrt(count), pos=start, seed=0)
        places = np.array([springs[node] for node in range(count)])
    return _fit_to_square(_equalize_radii(places))


def _equalize_radii(places: np.ndarray) -> np.ndarray:
    """Open up the middle and draw in the outliers, which would otherwise leave the rest a knot."""
    centred = places - np.median(places, axis=0)
    radii = np.maximum(np.linalg.norm(centred, axis=1), 1e-12)
    own = np.minimum(radii / np.quantile(radii, 0.9), 1.2)
    even = np.sqrt((1 + np.argsort(np.argsort(radii))) / len(radii))
    return centred * ((own + even) / radii)[:, None]


def _fit_to_square(places: np.ndarray) -> np.ndarray:
    centred = places - (places.max(axis=0) + places.min(axis=0)) / 2
    return centred / np.maximum(np.abs(centred).max(axis=0), 1e-12)
