"""What neighbouring matches say of the motion: consistency, connected surfaces, mirroring and tilt."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pfp._geometry.moving_least_squares import QuadraticMLS
from pfp._geometry.sampling import subsample


def find_consistent_neighbours(
    points: np.ndarray, partners: np.ndarray, a: np.ndarray, b: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Predict by moving least squares, and find the nearby matches that move as each point does.

    Returns the (n, 2) predictions, and (n, k) rows of `a`, with −1 for a neighbour that moves otherwise.
    """
    local = QuadraticMLS(a, b).fit_at(points)
    offsets, nearest, weights, fits = local.offsets, local.neighbours, local.weights, local.coefficients
    edges = b[nearest] - partners[:, None]
    gaps = np.linalg.norm(edges - offsets @ fits[:, 1:3], axis=2)
    return fits[:, 0], np.where((weights > 0) & (gaps < 2 + 0.1 * np.linalg.norm(edges, axis=2)), nearest, -1)


def find_equal_shifts(
    points: np.ndarray, shifts: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Find the (n, 8) neighbours of points on a grid, and a mask of those with the same shift."""
    if len(points) < 2:
        return np.empty((len(points), 0), np.int64), np.empty((len(points), 0), bool)
    nearest = KDTree(points).query(points, min(9, len(points)))[1][:, 1:]
    return nearest, np.linalg.norm(shifts[nearest] - shifts[:, None], axis=2) < tolerance


def label_surfaces(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Label the connected components of matches that move as one surface does, without a jump."""
    neighbours = find_consistent_neighbours(a, b, a, b)[1]
    one, column = np.nonzero(neighbours >= 0)
    links = sparse.csr_array((np.ones(len(one)), (one, neighbours[one, column])), shape=(len(a), len(a)))
    return connected_components(links.minimum(links.T), directed=False)[1]


def measure_mirroring(a: np.ndarray, b: np.ndarray) -> float:
    """Measure the share of small triangles of matches that are mirrored, as no change of view does."""
    p, q = a @ [1, 1j], b @ [1, 1j]
    sample = subsample(np.arange(len(a)), 40)
    near = np.argpartition(np.abs(p[sample, None] - p), min(8, len(a) - 1))[:, :9]
    before, after = ((z[near] - z[sample, None]) for z in (p, q))
    turns = (before[:, :, None].conj() * before[:, None]).imag * (
        after[:, :, None].conj() * after[:, None]
    ).imag
    return float(np.sum(turns < -1e-6) / (np.sum(np.abs(turns) > 1e-6) or 1))


def measure_tilt(a: np.ndarray, b: np.ndarray) -> float:
    """Measure the tilt of the best affine map: the ratio of its singular values, as in ASIFT."""
    linear = np.linalg.lstsq(a - a.mean(axis=0), b - b.mean(axis=0), rcond=None)[0]
    most, least = np.linalg.svd(linear, compute_uv=False)
    return float(most / (least + 1e-9))
