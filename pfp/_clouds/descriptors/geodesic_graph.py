"""The solver's problem for near-isometric matching: a geodesic kernel, and intrinsic descriptors."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from pfp._clouds.descriptors.geodesic_shape import GeodesicShape

_DECAY = 0.5  # in mean geodesic distances, as all lengths here
_CHIRALITY_DECAY = 0.7
_CHIRALITY_WEIGHT = 1.5


def build_geodesic_graph(shape: GeodesicShape, handedness: int = 1) -> np.ndarray:
    """Build the (s, s) graph of a shape's samples.

    Distances cannot tell left from right, so an antisymmetric term does; `handedness` -1 reverses it.
    """
    graph = np.exp(-shape.distances / _DECAY) + handedness * _CHIRALITY_WEIGHT * _measure_chirality(shape)
    np.fill_diagonal(graph, 0)
    return graph.astype(np.float32)


def compare_geodesic_profiles(a: GeodesicShape, b: GeodesicShape) -> np.ndarray:
    """Give the (s, s) affinity K, from each sample's distribution of geodesic distances and its curvature."""
    shares = np.linspace(0.02, 1, 24)
    profiles = cdist(*(np.quantile(shape.distances, shares, axis=1).T for shape in (a, b)), "sqeuclidean")
    chords = cdist(a.chord_ratios, b.chord_ratios, "sqeuclidean")
    distances = profiles / (np.quantile(profiles, 0.15) + 1e-12) + chords / (np.quantile(chords, 0.3) + 1e-12)
    return np.exp(-distances / 2)


def _measure_chirality(shape: GeodesicShape) -> np.ndarray:
    """Say how far sample j lies left or right of sample i, for one who stands on i facing outwards."""
    patches, positions = shape.weigh_patches(1.0), shape.points[shape.samples]
    centres, remoteness = patches @ shape.points, shape.geodesics.mean(axis=0)
    ahead = (patches * remoteness) @ shape.points - centres * (patches @ remoteness)[:, None]
    left = ahead[:, ::-1] * [-1, 1] if positions.shape[1] == 2 else np.cross(positions - centres, ahead)
    size = np.linalg.norm(left, axis=1, keepdims=True)
    left /= size + np.median(size) + 1e-12
    offsets = positions - positions[:, None]
    side = np.einsum("ik,ijk->ij", left, offsets) / (np.linalg.norm(offsets, axis=2) + 1e-12)
    side *= np.exp(-shape.distances / _CHIRALITY_DECAY)
    return (side - side.T) / 2
