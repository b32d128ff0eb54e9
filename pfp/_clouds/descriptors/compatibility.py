"""Putative matches between keypoints, and their compatibility graph, which the solver is given.

Two matches are compatible if their point-pair features (a length and angles, as in Drost and others, 2010)
agree.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pfp._clouds.descriptors.fpfh import Features, pad_to_3d
from pfp._core.jit import kernel
from pfp._geometry.neighbour_graph import build_neighbour_graph
from pfp._solver.shortlist import Candidates

_DRAWN_NEIGHBOURS = 12
_MAX_PARTNERS = 12  # partners that a keypoint proposes
_LENGTH_TOLERANCE = 0.9  # in voxels
_ANGLE_TOLERANCE = 0.2
_MAX_ERROR = 6.0  # squared tolerances; beyond this the support is next to nothing
_SUPPORT = 0.2  # from a pair that agrees perfectly, where K is 1 at most
_MAX_GRADIENT = 4.0  # the most support that all but the best pairs get in all


def compare_descriptors(a: Features, b: Features) -> np.ndarray:
    """Give the (n, m) squared distances between descriptors, with a floor so that ratios are stable."""
    squares = [(side.descriptors**2).sum(axis=1) for side in (a, b)]
    return np.maximum(squares[0][:, None] + squares[1] - 2 * a.descriptors @ b.descriptors.T, 0) + 0.02


def find_putative_matches(distances: np.ndarray, count: int, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Choose about `count` matches, over at most `nodes` keypoints of each cloud.

    Gives (k, 2) pairs, and K: 1 for mutual nearest neighbours, and less for a pair that is further apart.
    """
    flipped = distances.shape[0] > distances.shape[1]
    table = np.ascontiguousarray(distances.T if flipped else distances)
    K = np.sqrt(table.min(axis=1, keepdims=True) * table.min(axis=0)) / table
    rows = np.arange(min(len(table), nodes))
    each = min(-(-count // len(rows)), _MAX_PARTNERS, K.shape[1])
    columns = np.argpartition(-K[rows], each - 1, axis=1)[:, :each].ravel()
    rows = np.repeat(rows, each)
    K = K[rows, columns]
    best = np.zeros(table.shape[1])
    np.maximum.at(best, columns, K)
    kept = np.isin(columns, np.argsort(-best, kind="stable")[:nodes])
    return np.column_stack([columns, rows] if flipped else [rows, columns])[kept], K[kept]


def build_compatibility_graph(
    a: Features, b: Features, pairs: np.ndarray, K: np.ndarray, scale_error: float, reflection: bool
) -> Candidates:
    """Build the solver's problem: two matches support each other if their point-pair features agree.

    `scale_error` is the share by which the ratio of the two voxel sizes may differ from the true scale.
    """
    ends = [
        np.ascontiguousarray(
            np.hstack([pad_to_3d(side.points / side.voxel_size), pad_to_3d(side.normals)])[rows].T
        )
        for side, rows in zip((a, b), pairs.T, strict=True)
    ]
    weights, targets, starts = _find_compatible(*ends, scale_error, reflection, a.points.shape[1] == 2)
    upper = sparse.csr_array((weights, targets, starts), shape=(len(pairs), len(pairs)))
    A, B = (build_neighbour_graph(side.points, _DRAWN_NEIGHBOURS) for side in (a, b))
    support = upper + upper.T
    # With a larger gradient the projection is all or nothing, and the run swings instead of settling.
    factor = _MAX_GRADIENT / max(float(np.quantile(support.sum(axis=1), 0.99)), _MAX_GRADIENT)
    support.data *= factor
    return Candidates(A, B, pairs, support, factor * K)


@kernel
def _measure_angles(ends: np.ndarray, i: int, j: int, length: float, flat: bool) -> tuple[float, ...]:
    """Give the angles of the point-pair feature of columns i and j. The normals' signs play no part."""
    x, y, z = ends[0, j] - ends[0, i], ends[1, j] - ends[1, i], ends[2, j] - ends[2, i]
    p, q, r, u, v, w = ends[3, i], ends[4, i], ends[5, i], ends[3, j], ends[4, j], ends[5, j]
    elevation, slope = (x * p + y * q + z * r) / length, (x * u + y * v + z * w) / length
    cosine = p * u + q * v + r * w
    if flat:  # the twist changes sign in a mirror
        twist = (elevation * (x * q - y * p) - slope * (x * v - y * u)) / length
    else:
        twist = (cosine + elevation * slope) * (
            x * (q * w - r * v) + y * (r * u - p * w) + z * (p * v - q * u)
        )
        twist *= 1.5 / length
    return abs(elevation), abs(slope), abs(cosine), twist


@kernel
def _find_compatible(
    a: np.ndarray, b: np.ndarray, scale_error: float, reflection: bool, flat: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the upper triangle of the support matrix, in CSR form.

    `a` and `b` are (6, k): each column is the position and then the normal of one end of a match.
    """
    n = a.shape[1]
    starts = np.zeros(n + 1, np.int32)
    targets, weights = np.empty(n * (n - 1) // 2, np.int32), np.empty(n * (n - 1) // 2, np.float32)
    in_a, in_b, errors = np.empty(n, np.float32), np.empty(n, np.float32), np.empty(n, np.float32)
    tolerance = np.float32(_LENGTH_TOLERANCE)
    growth = np.float32(scale_error)
    count = 0
    for i in range(n):
        for j in range(n):  # from 0, and without a branch, so that it vectorises
            in_a[j] = np.sqrt((a[0, j] - a[0, i]) ** 2 + (a[1, j] - a[1, i]) ** 2 + (a[2, j] - a[2, i]) ** 2)
            in_b[j] = np.sqrt((b[0, j] - b[0, i]) ** 2 + (b[1, j] - b[1, i]) ** 2 + (b[2, j] - b[2, i]) ** 2)
            errors[j] = ((in_a[j] - in_b[j]) / (tolerance + growth * in_a[j])) ** 2
        for j in range(i + 1, n):
            if errors[j] > _MAX_ERROR or min(in_a[j], in_b[j]) < 0.5:
                continue
            one, other = _measure_angles(a, i, j, in_a[j], flat), _measure_angles(b, i, j, in_b[j], flat)
            turned = (abs(one[3]) - abs(other[3])) if reflection else one[3] - other[3]
            turned = turned**2 + (one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2
            error = errors[j] + (turned + (one[2] - other[2]) ** 2) / _ANGLE_TOLERANCE**2
            if error < _MAX_ERROR:
                # Two pairs on one plane agree wherever on it they lie, which says little.
                information = 1.0 - 0.8 * one[2] * (1.0 - one[0])
                targets[count], weights[count] = j, _SUPPORT * information * (1 - error / _MAX_ERROR)
                count += 1
        starts[i + 1] = count
    return weights[:count].copy(), targets[:count].copy(), starts
