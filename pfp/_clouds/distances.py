"""Cloud-to-cloud and cloud-to-mesh distances."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.preprocess.mesh import get_triangles, measure_edges
from pfp._core.inputs import Cloud

_PIECES = 20_000  # large triangles are cut up until there are about this many
_NEAREST_PIECES = 4, 32
_BLOCK = 5000


def measure_distances(points: np.ndarray, cloud: Cloud) -> np.ndarray:
    """Give the distance of each of (n, d) points from the cloud, or from a mesh's surface, in its units."""
    corners = get_triangles(cloud)
    if corners is None:
        return KDTree(cloud.points, balanced_tree=False).query(points)[0]
    pieces = _subdivide(corners)
    centres = pieces.mean(axis=1)
    tree = KDTree(centres)
    reach = np.linalg.norm(pieces - centres[:, None], axis=2).max()
    distances = np.empty(len(points))
    for top in range(0, len(points), _BLOCK):
        rows = np.arange(top, min(top + _BLOCK, len(points)))
        for count in _NEAREST_PIECES:
            to_centres, nearest = tree.query(points[rows], count)
            distances[rows] = _measure_to_triangles(points[rows, None], pieces[nearest]).min(axis=1)
            rows = rows[distances[rows] > np.maximum(to_centres[:, -1] - reach, 1e-9 * reach)]
    return distances


def _subdivide(corners: np.ndarray) -> np.ndarray:
    """Halve the longest edges of (f, 3, 3) triangles, so that one with a near centre is a near triangle."""
    most = len(corners) + _PIECES
    while len(corners) < most:
        lengths = measure_edges(corners)
        longest = lengths.max(axis=1)
        if len(corners) > _PIECES and longest.max() < 3 * np.median(longest):
            break
        cut = longest > 0.7 * longest.max()
        turned = (lengths[cut].argmax(axis=1)[:, None] + np.arange(3)) % 3
        first, second, third = np.take_along_axis(corners[cut], turned[:, :, None], 1).transpose(1, 0, 2)
        halves = [np.stack([end, (first + second) / 2, third], axis=1) for end in (first, second)]
        corners = np.concatenate([corners[~cut], *halves])
    return corners


def _measure_to_triangles(points: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Give point-to-triangle distances: to the plane where the point is over it, else to an edge."""
    edges = np.roll(corners, -1, axis=-2) - corners
    offsets = points[..., None, :] - corners
    along = np.clip(_dot(offsets, edges) / np.maximum(_dot(edges, edges), 1e-300), 0, 1)
    beside = offsets - along[..., None] * edges
    normals = np.cross(edges[..., 0, :], edges[..., 1, :])
    over = (_dot(np.cross(edges, offsets), normals[..., None, :]) > 0).all(axis=-1)
    heights = _dot(offsets[..., 0, :], normals) ** 2 / np.maximum(_dot(normals, normals), 1e-300)
    return np.sqrt(np.where(over, heights, _dot(beside, beside).min(axis=-1)))


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("...k,...k->...", first, second)
