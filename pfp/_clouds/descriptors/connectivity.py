"""Sparse graphs of which points are adjacent: by a mesh's edges, by a molecule's bonds, or by proximity."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

_NEIGHBOURS = 12
_MAX_BOND_LENGTH = (
    1.75  # times the median bond: water and ions lie further off, and a bond to sulphur does not
)
_MAX_BOND_VARIATION = (
    0.22  # bonds differ by less than this share; the gaps between random points by 0.3 or more
)
_MAX_BONDS = 1.25  # for each atom. A lattice has 1.5 or more.


def build_graph(points: np.ndarray, ends: np.ndarray) -> sparse.csr_array:
    """Build the symmetric graph with these (e, 2) edges, weighted by their lengths."""
    n, ends = len(points), np.sort(ends, axis=1).astype(np.int64)
    first, second = np.divmod(np.unique(ends[ends[:, 0] != ends[:, 1]] @ [n, 1]), n)
    lengths = np.linalg.norm(points[first] - points[second], axis=1) + 1e-12  # zero would be no edge
    graph = sparse.csr_array((lengths, (first.astype(np.int32), second.astype(np.int32))), shape=(n, n))
    return graph + graph.T


def list_edges(graph: sparse.csr_array) -> np.ndarray:
    """Give a graph's edges, as (e, 2)."""
    return np.column_stack(graph.nonzero())


def connect_mesh(points: np.ndarray, faces: np.ndarray) -> sparse.csr_array:
    """Build the graph of a mesh's edges, in one component."""
    return _join_components(
        points, build_graph(points, np.column_stack([faces.ravel(), np.roll(faces, 1, 1).ravel()]))
    )


def subdivide_mesh(points: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split each triangle into four at its midpoints. The old vertices keep their rows."""
    sides = np.sort(np.column_stack([faces.ravel(), np.roll(faces, -1, 1).ravel()]), axis=1)
    ends, side = np.unique(sides, axis=0, return_inverse=True)
    middles = len(points) + side.reshape(-1, 3)
    corners = np.stack([faces, middles, np.roll(middles, 1, 1)], axis=2).reshape(-1, 3)
    return np.vstack([points, points[ends].mean(axis=1)]), np.vstack([corners, middles])


def connect_neighbours(points: np.ndarray) -> sparse.csr_array:
    """Build the mutual k-nearest-neighbour graph, which seldom crosses a gap, in one component."""
    chosen = _build_knn_graph(points)
    tree = csgraph.minimum_spanning_tree(build_graph(points, list_edges(chosen)))
    return _join_components(
        points, build_graph(points, np.vstack([list_edges(chosen.multiply(chosen.T)), list_edges(tree)]))
    )


def infer_bonds(points: np.ndarray) -> sparse.csr_array | None:
    """Infer bonds from the minimum spanning tree, and the short edges that close rings.

    Gives None unless the points form chains and rings with edges of about one length, as atoms do.
    """
    near = build_graph(points, list_edges(_build_knn_graph(points)))
    tree = sparse.csr_array(csgraph.minimum_spanning_tree(near))
    lengths = tree.data[tree.data < _MAX_BOND_LENGTH * np.median(tree.data)]
    if lengths.std() > _MAX_BOND_VARIATION * lengths.mean():
        return None
    longest = 1.1 * np.quantile(lengths, 0.95)
    tree = build_graph(points, list_edges(tree)[tree.data <= lengths.max()])
    short = build_graph(points, list_edges(near)[near.data <= longest])
    # Two hydrogens on one carbon are nearly as close as a bond, but the tree already joins them through it.
    closing_rings = short - short.multiply((tree @ tree).astype(bool))
    graph = build_graph(points, np.vstack([list_edges(tree), list_edges(closing_rings)]))
    return graph if graph.nnz / 2 <= _MAX_BONDS * len(points) else None


def _build_knn_graph(points: np.ndarray) -> sparse.csr_array:
    nearest = KDTree(points).query(points, min(_NEIGHBOURS + 1, len(points)))[1]
    return sparse.csr_array((np.ones(nearest.size), (np.indices(nearest.shape)[0].ravel(), nearest.ravel())))


def _join_components(points: np.ndarray, graph: sparse.csr_array) -> sparse.csr_array:
    """Join each smaller component to the largest, by their nearest points."""
    count, piece = csgraph.connected_components(graph, directed=False)
    if count == 1:
        return graph
    is_main = piece == np.bincount(piece).argmax()
    main, loose = np.flatnonzero(is_main), np.flatnonzero(~is_main)
    gaps, nearest = KDTree(points[main]).query(points[loose])
    order = np.argsort(gaps, kind="stable")
    closest = order[np.unique(piece[loose[order]], return_index=True)[1]]
    bridges = np.column_stack([loose[closest], main[nearest[closest]]])
    return build_graph(points, np.vstack([list_edges(graph), bridges]))
