"""The surface of a mesh, which its vertices alone may not show."""

from __future__ import annotations

import numpy as np

from pfp._core.inputs import Cloud

_MAX_FINE_EDGE = 0.035  # of the root of the area: the edges of an even mesh of some 1,400 vertices


def get_triangles(cloud: Cloud) -> np.ndarray | None:
    """Give the corners of a mesh's triangles, as (f, 3, 3); None unless it is a mesh with some area."""
    if cloud.faces is None or cloud.points.shape[1] != 3:
        return None
    corners = cloud.points[cloud.faces]
    return corners if len(corners) and _measure_areas(corners).any() else None


def measure_edges(corners: np.ndarray) -> np.ndarray:
    """Give the (f, 3) lengths of the triangles' edges. Edge k runs from corner k to the next."""
    return np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2)


def is_coarse_mesh(cloud: Cloud) -> bool:
    """Say whether the cloud is a mesh with much of its surface far from every vertex, as a CAD part is."""
    corners = get_triangles(cloud)
    if corners is None:
        return False
    areas = _measure_areas(corners)
    long = measure_edges(corners).max(axis=1) > _MAX_FINE_EDGE * np.sqrt(areas.sum())
    return bool(areas[long].sum() > 0.05 * areas.sum())


def sample_faces(cloud: Cloud, count: int, seed: int) -> np.ndarray:
    """Sample (count, 3) points on the faces of a mesh, uniformly by area."""
    corners = cloud.points[cloud.faces]
    rng = np.random.default_rng([seed, 0xFACE])
    ends = np.cumsum(_measure_areas(corners))
    faces = np.searchsorted(ends, (np.arange(count) + 0.5) / count * ends[-1])
    return np.einsum("ij,ijk->ik", rng.dirichlet(np.ones(3), count), corners[faces])


def _measure_areas(corners: np.ndarray) -> np.ndarray:
    sides = corners[:, 1:] - corners[:, :1]
    return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2


def drop_degenerate_faces(faces: np.ndarray) -> np.ndarray:
    """Keep those of the (f, 3) triangles that have three different vertices."""
    return faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
