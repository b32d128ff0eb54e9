"""Graphs of parts of clouds: keypoints, joined by edges that are compared by length and angle."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pfp._clouds.features.patches import Reliefs, in_space
from pfp._core.jit import kernel
from pfp._geometry.neighbour_graph import neighbour_graph
from pfp._solver.shortlist import Candidates

_DRAWN_NEIGHBOURS = 12
_MOST_EACH = 12  # partners that a keypoint proposes
_LENGTH_SLACK = 0.9  # in cells
_ANGLE_SLACK = 0.2
_MOST_MISFIT = 6.0  # squared slacks; beyond this the support is next to nothing
_SUPPORT = 0.2  # from a pair that agrees perfectly, where K is 1 at most
_GRADIENT = 4.0  # the most support that all but the best pairs get in all


def unlikeness_of(a: Reliefs, b: Reliefs) -> np.ndarray:
    squares = [(patches.descriptors**2).sum(axis=1) for patches in (a, b)]
    return np.maximum(squares[0][:, None] + squares[1] - 2 * a.descriptors @ b.descriptors.T, 0) + 0.02


def shortlist(unlikeness: np.ndarray, count: int, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest pairs, and K: 1 for a pair that is the best for both its keypoints, less if worse."""
    flipped = unlikeness.shape[0] > unlikeness.shape[1]
    table = np.ascontiguousarray(unlikeness.T if flipped else unlikeness)
    K = np.sqrt(table.min(axis=1, keepdims=True) * table.min(axis=0)) / table
    rows = np.arange(min(len(table), nodes))
    each = min(-(-count // len(rows)), _MOST_EACH, K.shape[1])
    columns = np.argpartition(-K[rows], each - 1, axis=1)[:, :each].ravel()
    rows = np.repeat(rows, each)
    K = K[rows, columns]
    best = np.zeros(table.shape[1])
    np.maximum.at(best, columns, K)
    kept = np.isin(columns, np.argsort(-best, kind="stable")[:nodes])
    return np.column_stack([columns, rows] if flipped else [rows, columns])[kept], K[kept]


def candidates_of(
    a: Reliefs, b: Reliefs, pairs: np.ndarray, K: np.ndarray, stretch: float, reflection: bool
) -> Candidates:
    """Two pairs support each other if the edges that join them are alike, however long those are.

    `stretch` is the share by which the ratio of the two widths of cell may differ from the true scale.
    """
    ends = [
        np.ascontiguousarray(np.hstack([in_space(side.points / side.width), in_space(side.normals)])[rows].T)
        for side, rows in zip((a, b), pairs.T, strict=True)
    ]
    weights, targets, starts = _agreeing(*ends, stretch, reflection, a.points.shape[1] == 2)
    upper = sparse.csr_array((weights, targets, starts), shape=(len(pairs), len(pairs)))
    A, B = (neighbour_graph(side.points, _DRAWN_NEIGHBOURS) for side in (a, b))
    support = upper + upper.T
    # With a larger gradient the projection is all or nothing, and the run swings instead of settling.
    factor = _GRADIENT / max(float(np.quantile(support.sum(axis=1), 0.99)), _GRADIENT)
    support.data *= factor
    return Candidates(A, B, pairs, support, factor * K)


@kernel
def _angles(ends: np.ndarray, i: int, j: int, length: float, flat: bool) -> tuple[float, ...]:
    """How an edge meets the surface at its ends. The signs of the normals play no part."""
    x, y, z = ends[0, j] - ends[0, i], ends[1, j] - ends[1, i], ends[2, j] - ends[2, i]
    p, q, r, u, v, w = ends[3, i], ends[4, i], ends[5, i], ends[3, j], ends[4, j], ends[5, j]
    rise, lean = (x * p + y * q + z * r) / length, (x * u + y * v + z * w) / length
    facing = p * u + q * v + r * w
    if flat:  # the twist changes sign in a mirror
        twist = (rise * (x * q - y * p) - lean * (x * v - y * u)) / length
    else:
        twist = (facing + rise * lean) * (x * (q * w - r * v) + y * (r * u - p * w) + z * (p * v - q * u))
        twist *= 1.5 / length
    return abs(rise), abs(lean), abs(facing), twist


@kernel
def _agreeing(
    a: np.ndarray, b: np.ndarray, stretch: float, reflection: bool, flat: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of the support's upper triangle. Each column of `a` and `b` is a place, then a normal."""
    n = a.shape[1]
    starts = np.zeros(n + 1, np.int32)
    targets, weights = np.empty(n * (n - 1) // 2, np.int32), np.empty(n * (n - 1) // 2, np.float32)
    in_a, in_b, misfits = np.empty(n, np.float32), np.empty(n, np.float32), np.empty(n, np.float32)
    slack, growth, count = np.float32(_LENGTH_SLACK), np.float32(stretch), 0
    for i in range(n):
        for j in range(n):  # from 0, and without a branch, so that it vectorises
            in_a[j] = np.sqrt((a[0, j] - a[0, i]) ** 2 + (a[1, j] - a[1, i]) ** 2 + (a[2, j] - a[2, i]) ** 2)
            in_b[j] = np.sqrt((b[0, j] - b[0, i]) ** 2 + (b[1, j] - b[1, i]) ** 2 + (b[2, j] - b[2, i]) ** 2)
            misfits[j] = ((in_a[j] - in_b[j]) / (slack + growth * in_a[j])) ** 2
        for j in range(i + 1, n):
            if misfits[j] > _MOST_MISFIT or min(in_a[j], in_b[j]) < 0.5:
                continue
            one, other = _angles(a, i, j, in_a[j], flat), _angles(b, i, j, in_b[j], flat)
            turned = (abs(one[3]) - abs(other[3])) if reflection else one[3] - other[3]
            turned = turned**2 + (one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2
            misfit = misfits[j] + (turned + (one[2] - other[2]) ** 2) / _ANGLE_SLACK**2
            if misfit < _MOST_MISFIT:
                # Two pairs on one plane agree wherever on it they lie, which says little.
                telling = 1.0 - 0.8 * one[2] * (1.0 - one[0])
                targets[count], weights[count] = j, _SUPPORT * telling * (1 - misfit / _MOST_MISFIT)
                count += 1
        starts[i + 1] = count
    return weights[:count].copy(), targets[:count].copy(), starts
