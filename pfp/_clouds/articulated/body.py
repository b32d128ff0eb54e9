"""A shape as it is whatever its pose: even samples, and the distances between them along the surface."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pfp._clouds.articulated import links
from pfp._clouds.features.shape import Shape
from pfp._geometry.sampling import farthest_first

_SAMPLES = 250
_NODES = 1800
SMALL, _WIDE = 1.4, 3.0  # radii of patches, in spacings of the samples


@dataclass(frozen=True, eq=False)
class Body:
    """Nodes stand for the shape, and samples for the nodes. The mean distance between samples is 1."""

    points: np.ndarray  # of the nodes
    areas: np.ndarray  # that each stands for, in proportion
    node_of: np.ndarray  # the node nearest to each point of the shape, along the surface
    samples: np.ndarray  # nodes, each the farthest from those before it, so the ends of limbs come first
    reach: np.ndarray  # from each sample to each node, along the surface
    unit: float  # in the shape's lengths
    _patches: dict[float, np.ndarray] = field(default_factory=dict)

    @cached_property
    def distances(self) -> np.ndarray:
        return self.reach[:, self.samples]

    @cached_property
    def sample_of(self) -> np.ndarray:
        """The one nearest to each node."""
        return self.reach.argmin(axis=0)

    @cached_property
    def spacing(self) -> float:
        return float(np.median(np.partition(self.distances, 1, axis=1)[:, 1]))

    def in_units_of(self, unit: float) -> Body:
        ratio = self.unit / unit
        return Body(ratio * self.points, self.areas, self.node_of, self.samples, ratio * self.reach, unit)

    def patches(self, radius: float) -> np.ndarray:
        """How much each node counts around each sample. The radius is in spacings, and rows sum to 1."""
        if radius not in self._patches:
            weights = self.areas * np.exp(-0.5 * np.minimum(self.reach / (radius * self.spacing), 8) ** 2)
            self._patches[radius] = weights / weights.sum(axis=1, keepdims=True)
        return self._patches[radius]

    @cached_property
    def relief(self) -> float:
        """How far small patches are from flat, as a share of their size."""
        patches, d = self.patches(SMALL), self.points.shape[1]
        centres = patches @ self.points
        squares = patches @ (self.points[:, :, None] * self.points[:, None]).reshape(-1, d * d)
        spreads = np.linalg.eigvalsh(squares.reshape(-1, d, d) - centres[:, :, None] * centres[:, None])
        return float(np.sqrt(max(np.mean(spreads[:, 0] / spreads.sum(axis=1)), 1e-12)))

    @cached_property
    def curl(self) -> np.ndarray:
        """Straight distances over those along the surface, around each sample: 1 where it is flat."""
        straight = cdist(self.points[self.samples], self.points)
        patches = map(self.patches, (SMALL, _WIDE))
        return np.column_stack([(w * straight).sum(axis=1) / (w * self.reach).sum(axis=1) for w in patches])


def body_of(shape: Shape, faces: np.ndarray | None) -> Body:
    """`faces` are rows of the shape's points."""
    if faces is None:
        points = shape.points[shape.pool]
        nearest = KDTree(points).query(shape.points)[1]
        return _coarsened(points, links.close_pairs(points), nearest)
    used, corners = np.unique(faces, return_inverse=True)
    points, faces = shape.points[used], corners.reshape(-1, 3)
    nearest = KDTree(points).query(shape.points)[1]  # a vertex in no face goes with one that is
    while len(points) < 2 * _NODES:
        points, faces = links.subdivided(points, faces)
    return _coarsened(points, links.mesh_edges(points, faces), nearest)


def _coarsened(points: np.ndarray, edges: sparse.csr_array, nearest: np.ndarray) -> Body:
    """Paths are found on a coarser graph, in which links that skip a node keep them from zigzagging."""
    rows = np.sort(farthest_first(points, _NODES)[0])
    owners = csgraph.dijkstra(edges, indices=rows, min_only=True, return_predecessors=True)[2]
    nodes, node_of = points[rows], np.searchsorted(rows, owners)
    touching = links.between(nodes, node_of[links.ends_of(edges)])
    edges = links.between(nodes, links.ends_of(touching + touching @ touching))
    chosen, reach = _farthest_along(edges, nodes, min(_SAMPLES, len(rows)))
    unit = float(reach[:, chosen].mean())
    areas = (edges.sum(axis=1) / np.diff(edges.indptr)) ** 2
    return Body(nodes / unit, areas, node_of[nearest], chosen, reach / unit, unit)


def _farthest_along(edges: sparse.csr_array, nodes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    middle = int(np.linalg.norm(nodes - nodes.mean(axis=0), axis=1).argmin())
    gaps = csgraph.dijkstra(edges, indices=middle)
    chosen, reach = np.empty(count, np.int64), np.empty((count, len(nodes)))
    for k in range(count):
        chosen[k] = gaps.argmax()
        reach[k] = csgraph.dijkstra(edges, indices=chosen[k])
        gaps = np.minimum(gaps, reach[k]) if k else reach[k]
    return chosen, reach
