"""Large planes in a cloud, which mark a man-made scene and say little about a pose."""

from __future__ import annotations

import numpy as np


def count_coplanar(points: np.ndarray, normals: np.ndarray, thickness: float) -> np.ndarray:
    """Estimate how many of the (n, d) points lie in the plane of each."""
    step = len(points) // 400 + 1
    points, normals = points.astype(np.float32), normals.astype(np.float32)
    near = np.abs(normals @ points[::step].T - np.einsum("ij,ij->i", normals, points)[:, None]) < thickness
    return step * np.count_nonzero(near & (np.abs(normals @ normals[::step].T) > 0.9), axis=1)


def find_creases(points: np.ndarray, planes: tuple[np.ndarray, np.ndarray], thickness: float) -> np.ndarray:
    """Say which points lie where two of these planes meet. Each plane is a point and a normal."""
    anchors, normals = (part[:: len(part) // 150 + 1] for part in planes)
    if not len(anchors):
        return np.zeros(len(points), bool)
    near = np.abs(points @ normals.T - np.einsum("ij,ij->i", anchors, normals)) < thickness
    return (near & (np.abs(normals @ normals.T) < 0.7)[near.argmax(axis=1)]).any(axis=1)
