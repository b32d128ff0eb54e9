"""A shape's intrinsic geometry, which articulation leaves nearly alone: samples and their geodesic distances.

Geodesic distances are shortest paths (Dijkstra) on the mesh, or on a neighbour graph of bare points.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pfp._clouds.descriptors.connectivity import (
    build_graph,
    connect_mesh,
    connect_neighbours,
    list_edges,
    subdivide_mesh,
)
from pfp._clouds.preprocess.normalise import NormalisedCloud
from pfp._geometry.sampling import sample_farthest_points

_SAMPLES = 250
_NODES = 1800
SMALL_PATCH, _LARGE_PATCH = 1.4, 3.0  # radii of patches, in spacings of the samples


@dataclass(frozen=True, eq=False)
class GeodesicShape:
    """A surface reduced to n nodes, of which s are samples, scaled to a mean geodesic distance of 1."""

    points: np.ndarray  # of the nodes
    areas: np.ndarray  # that each stands for, in proportion
    node_of: np.ndarray  # the node geodesically nearest to each point of the cloud
    samples: np.ndarray  # nodes, each the farthest from those before it, so the ends of limbs come first
    geodesics: np.ndarray  # (s, n) from each sample to each node
    unit: float  # the length in the normalised cloud that is 1 here
    _patches: dict[float, np.ndarray] = field(default_factory=dict)

    @cached_property
    def distances(self) -> np.ndarray:
        """The (s, s) geodesic distances between the samples."""
        return self.geodesics[:, self.samples]

    @cached_property
    def sample_of(self) -> np.ndarray:
        """The sample nearest to each node."""
        return self.geodesics.argmin(axis=0)

    @cached_property
    def spacing(self) -> float:
        """The usual geodesic distance from a sample to the next."""
        return float(np.median(np.partition(self.distances, 1, axis=1)[:, 1]))

    def convert_to_unit(self, unit: float) -> GeodesicShape:
        """Rescale the shape so that 1 is this length of the normalised cloud."""
        ratio = self.unit / unit
        return GeodesicShape(
            ratio * self.points, self.areas, self.node_of, self.samples, ratio * self.geodesics, unit
        )

    def weigh_patches(self, radius: float) -> np.ndarray:
        """Give the (s, n) Gaussian weight of each node in the geodesic patch around each sample.

        The radius is in spacings of the samples, and each row sums to 1.
        """
        if radius not in self._patches:
            weights = self.areas * np.exp(-0.5 * np.minimum(self.geodesics / (radius * self.spacing), 8) ** 2)
            self._patches[radius] = weights / weights.sum(axis=1, keepdims=True)
        return self._patches[radius]

    @cached_property
    def curvature(self) -> float:
        """The surface variation of small patches: how far they are from flat, as a share of their size."""
        patches, d = self.weigh_patches(SMALL_PATCH), self.points.shape[1]
        centres = patches @ self.points
        squares = patches @ (self.points[:, :, None] * self.points[:, None]).reshape(-1, d * d)
        variances = np.linalg.eigvalsh(squares.reshape(-1, d, d) - centres[:, :, None] * centres[:, None])
        return float(np.sqrt(max(np.mean(variances[:, 0] / variances.sum(axis=1)), 1e-12)))

    @cached_property
    def chord_ratios(self) -> np.ndarray:
        """Euclidean over geodesic distance around each sample, at two radii; 1 where it is flat."""
        straight = cdist(self.points[self.samples], self.points)
        patches = map(self.weigh_patches, (SMALL_PATCH, _LARGE_PATCH))
        return np.column_stack(
            [(w * straight).sum(axis=1) / (w * self.geodesics).sum(axis=1) for w in patches]
        )


def build_geodesic_shape(normalised: NormalisedCloud, faces: np.ndarray | None) -> GeodesicShape:
    """Build the geodesic shape of a mesh, or of bare points. `faces` are rows of the normalised points."""
    if faces is None:
        points = normalised.points[normalised.subset]
        nearest = KDTree(points).query(normalised.points)[1]
        return _coarsen(points, connect_neighbours(points), nearest)
    used, corners = np.unique(faces, return_inverse=True)
    points, faces = normalised.points[used], corners.reshape(-1, 3)
    nearest = KDTree(points).query(normalised.points)[1]  # a vertex in no face goes with one that is
    while len(points) < 2 * _NODES:
        points, faces = subdivide_mesh(points, faces)
    return _coarsen(points, connect_mesh(points, faces), nearest)


def _coarsen(points: np.ndarray, edges: sparse.csr_array, nearest: np.ndarray) -> GeodesicShape:
    """Reduce the graph to even nodes, and sample those. Edges that skip a node stop paths zigzagging."""
    rows = np.sort(sample_farthest_points(points, _NODES)[0])
    owners = csgraph.dijkstra(edges, indices=rows, min_only=True, return_predecessors=True)[2]
    nodes, node_of = points[rows], np.searchsorted(rows, owners)
    touching = build_graph(nodes, node_of[list_edges(edges)])
    edges = build_graph(nodes, list_edges(touching + touching @ touching))
    chosen, geodesics = _sample_farthest(edges, nodes, min(_SAMPLES, len(rows)))
    unit = float(geodesics[:, chosen].mean())
    areas = (edges.sum(axis=1) / np.diff(edges.indptr)) ** 2
    return GeodesicShape(nodes / unit, areas, node_of[nearest], chosen, geodesics / unit, unit)


def _sample_farthest(edges: sparse.csr_array, nodes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Do geodesic farthest-point sampling. Gives the samples, and their (count, n) distances to the nodes."""
    middle = int(np.linalg.norm(nodes - nodes.mean(axis=0), axis=1).argmin())
    gaps = csgraph.dijkstra(edges, indices=middle)
    chosen, geodesics = np.empty(count, np.int64), np.empty((count, len(nodes)))
    for k in range(count):
        chosen[k] = gaps.argmax()
        geodesics[k] = csgraph.dijkstra(edges, indices=chosen[k])
        gaps = np.minimum(gaps, geodesics[k]) if k else geodesics[k]
    return chosen, geodesics
