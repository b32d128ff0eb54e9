"""Which points of a shape touch: by a mesh's edges, by a molecule's bonds, or by being close."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

_NEIGHBOURS = 12
_LOOSE = 1.75  # times the median bond: water and ions lie further off, and a bond to sulphur does not
_BOND_SPREAD = 0.22  # bonds differ by less than this share; the gaps between random points by 0.3 or more
_MOST_BONDS = 1.25  # for each atom. A lattice has 1.5 or more.


def between(points: np.ndarray, ends: np.ndarray) -> sparse.csr_array:
    """The symmetric graph with these (e, 2) edges, weighed by their lengths."""
    n, ends = len(points), np.sort(ends, axis=1).astype(np.int64)
    first, second = np.divmod(np.unique(ends[ends[:, 0] != ends[:, 1]] @ [n, 1]), n)
    lengths = np.linalg.norm(points[first] - points[second], axis=1) + 1e-12  # zero would be no edge
    graph = sparse.csr_array((lengths, (first.astype(np.int32), second.astype(np.int32))), shape=(n, n))
    return graph + graph.T


def ends_of(graph: sparse.csr_array) -> np.ndarray:
    return np.column_stack(graph.nonzero())


def mesh_edges(points: np.ndarray, faces: np.ndarray) -> sparse.csr_array:
    return _joined(points, between(points, np.column_stack([faces.ravel(), np.roll(faces, 1, 1).ravel()])))


def subdivided(points: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle as four. The old points keep their rows."""
    sides = np.sort(np.column_stack([faces.ravel(), np.roll(faces, -1, 1).ravel()]), axis=1)
    ends, side = np.unique(sides, axis=0, return_inverse=True)
    middles = len(points) + side.reshape(-1, 3)
    corners = np.stack([faces, middles, np.roll(middles, 1, 1)], axis=2).reshape(-1, 3)
    return np.vstack([points, points[ends].mean(axis=1)]), np.vstack([corners, middles])


def close_pairs(points: np.ndarray) -> sparse.csr_array:
    """Links between bare points that are among each other's nearest, which few are across a gap."""
    chosen = _choices(points)
    tree = csgraph.minimum_spanning_tree(between(points, ends_of(chosen)))
    return _joined(points, between(points, np.vstack([ends_of(chosen.multiply(chosen.T)), ends_of(tree)])))


def bonds(points: np.ndarray) -> sparse.csr_array | None:
    """None unless the points form chains and rings with links of about one length, as atoms do."""
    near = between(points, ends_of(_choices(points)))
    tree = sparse.csr_array(csgraph.minimum_spanning_tree(near))
    lengths = tree.data[tree.data < _LOOSE * np.median(tree.data)]
    if lengths.std() > _BOND_SPREAD * lengths.mean():
        return None
    longest = 1.1 * np.quantile(lengths, 0.95)
    tree = between(points, ends_of(tree)[tree.data <= lengths.max()])
    short = between(points, ends_of(near)[near.data <= longest])
    # Two hydrogens on one carbon are nearly as close as a bond, but the tree already joins them through it.
    closing_rings = short - short.multiply((tree @ tree).astype(bool))
    graph = between(points, np.vstack([ends_of(tree), ends_of(closing_rings)]))
    return graph if graph.nnz / 2 <= _MOST_BONDS * len(points) else None


def _choices(points: np.ndarray) -> sparse.csr_array:
    nearest = KDTree(points).query(points, min(_NEIGHBOURS + 1, len(points)))[1]
    return sparse.csr_array((np.ones(nearest.size), (np.indices(nearest.shape)[0].ravel(), nearest.ravel())))


def _joined(points: np.ndarray, graph: sparse.csr_array) -> sparse.csr_array:
    """Loose pieces hang on the largest by their nearest points."""
    count, piece = csgraph.connected_components(graph, directed=False)
    if count == 1:
        return graph
    is_main = piece == np.bincount(piece).argmax()
    main, loose = np.flatnonzero(is_main), np.flatnonzero(~is_main)
    gaps, nearest = KDTree(points[main]).query(points[loose])
    order = np.argsort(gaps, kind="stable")
    closest = order[np.unique(piece[loose[order]], return_index=True)[1]]
    bridges = np.column_stack([loose[closest], main[nearest[closest]]])
    return between(points, np.vstack([ends_of(graph), bridges]))
