"""Where a point goes, judging by the matches around it: a small robust least-squares fit for each point."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

_NEAREST = 14
_CURVATURE_COST = 0.003  # keeps the quadratic terms quiet where the neighbours do not pin them down
_RIDGE = np.diag([1e-9, 1e-5, 1e-5, *[_CURVATURE_COST] * 3])
_DOUBT = 2.0  # a neighbour this many pixels off the fit counts half


def motion_at(points: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The places of `points` in the second image, given the matches from `a` to `b`."""
    distinct, inverse = np.unique(points @ [1, 1j], return_inverse=True)
    offsets, nearest, weights = _around(np.column_stack([distinct.real, distinct.imag]), a)
    return _fits(offsets, b[nearest], weights)[inverse, 0]


def neighbours_alike(
    points: np.ndarray, partners: np.ndarray, a: np.ndarray, b: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`motion_at`, and for each point the rows of the nearby matches that are displaced as it is, or −1."""
    offsets, nearest, weights = _around(points, a)
    fits = _fits(offsets, b[nearest], weights)
    edges = b[nearest] - partners[:, None]
    gaps = np.linalg.norm(edges - offsets @ fits[:, 1:3], axis=2)
    return fits[:, 0], np.where((weights > 0) & (gaps < 2 + 0.1 * np.linalg.norm(edges, axis=2)), nearest, -1)


def shifted_alike(places: np.ndarray, shifts: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows of each place's eight neighbours on a grid, and which of them are shifted as it is."""
    if len(places) < 2:
        return np.empty((len(places), 0), np.int64), np.empty((len(places), 0), bool)
    nearest = KDTree(places).query(places, min(9, len(places)))[1][:, 1:]
    return nearest, np.linalg.norm(shifts[nearest] - shifts[:, None], axis=2) < tolerance


def pieces(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A label for each match. Those with one label move as one surface does, without a jump."""
    alike = neighbours_alike(a, b, a, b)[1]
    one, place = np.nonzero(alike >= 0)
    links = sparse.csr_array((np.ones(len(one)), (one, alike[one, place])), shape=(len(a), len(a)))
    return connected_components(links.minimum(links.T), directed=False)[1]


def mirrored_share(a: np.ndarray, b: np.ndarray) -> float:
    """The share of small triangles of matches that reverse left and right, as no change of view does."""
    p, q = a @ [1, 1j], b @ [1, 1j]
    some = np.arange(0, len(a), 1 + len(a) // 40)
    near = np.argpartition(np.abs(p[some, None] - p), min(8, len(a) - 1))[:, :9]
    before, after = ((z[near] - z[some, None]) for z in (p, q))
    turns = (before[:, :, None].conj() * before[:, None]).imag * (
        after[:, :, None].conj() * after[:, None]
    ).imag
    return float(np.sum(turns < -1e-6) / (np.sum(np.abs(turns) > 1e-6) or 1))


def foreshortening(a: np.ndarray, b: np.ndarray) -> float:
    """How many times as much the matches are stretched in one direction as across it."""
    linear = np.linalg.lstsq(a - a.mean(axis=0), b - b.mean(axis=0), rcond=None)[0]
    most, least = np.linalg.svd(linear, compute_uv=False)
    return float(most / (least + 1e-9))


def _around(points: np.ndarray, a: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nearest matches: offsets from each point as a share of the farthest, their rows, and weights."""
    distances, nearest = KDTree(a).query(points, min(_NEAREST + 1, len(a)))
    reach = distances[:, -1:] + 1e-9
    weights = np.exp(-2 * (distances / reach) ** 2)
    weights[distances < 1] = 0  # a match may not vouch for itself
    return (a[nearest] - points[:, None]) / reach[..., None], nearest, weights


def _fits(offsets: np.ndarray, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(n, 6, 2) coefficients of 1, x, y, x², xy and y²."""
    x, y = offsets[..., 0], offsets[..., 1]
    terms = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1)
    trust = weights
    for size in (3, 3, 6, 6):  # affine at first: a curved fit would bend to reach a wrong neighbour
        design = terms[:, :size].transpose(0, 2, 1)
        weighted = terms[:, :size] * trust[:, None]
        fits = np.linalg.solve(weighted @ design + _RIDGE[:size, :size], weighted @ places)
        misses = design @ fits - places
        trust = weights / (1 + np.einsum("ijk,ijk->ij", misses, misses) / _DOUBT**2)
    return fits
