"""For each node of A, a few nodes of B with much the same attributes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from pfp._matching.attributes.levels import Levels, normal_scores
from pfp._matching.attributes.likeness import Likeness

_DIMENSIONS, _NEAREST, _MOST_ALONE = 10, 4, 4
_MOST_COMPARED, _ENTRIES_AT_ONCE = 1.2e8, 8_000_000


def lookalikes(likeness: Likeness, heartbeat: Callable[[], object]) -> np.ndarray:
    """An (n, 4) array, the likest first. A tree misses many in a wide table, but takes any size."""
    n, m = likeness.shape
    if len(likeness.columns) > _DIMENSIONS and n * m <= _MOST_COMPARED:
        found = _among_all(likeness, heartbeat)
    else:
        found = np.hstack([_nearest(group, heartbeat) for group in _groups(likeness) if group])
    values = likeness.at(np.arange(len(found))[:, None], found)
    order = np.argsort(found, axis=1)
    found, values = (np.take_along_axis(array, order, 1) for array in (found, values))
    values[:, 1:][found[:, 1:] == found[:, :-1]] = -np.inf
    return np.take_along_axis(found, np.argsort(-values, axis=1)[:, :_NEAREST], 1)


def _among_all(likeness: Likeness, heartbeat: Callable[[], object]) -> np.ndarray:
    (n, m), rng, found = likeness.shape, np.random.default_rng(0), []
    for rows in np.array_split(np.arange(n), 1 + n * m // _ENTRIES_AT_ONCE):
        heartbeat()
        values = likeness.block(rows)
        values += 1e-3 * rng.random(values.shape, np.float32)  # or equal nodes would all choose the same few
        best = []
        for _ in range(min(_NEAREST, m)):
            best.append(values.argmax(axis=1))
            values[np.arange(len(rows)), best[-1]] = -np.inf
        found.append(np.column_stack(best))
    return np.vstack(found)


def _groups(likeness: Likeness) -> list[list[Levels]]:
    """Columns to search by together. One that nearly names a node goes alone too, lest others mislead."""
    trust = [1 - mixture[0] for mixture in likeness.mixtures]
    trusted = [column for column, own in zip(likeness.columns, trust, strict=True) if own >= max(trust) / 2]
    naming = [column for column in trusted if not column.is_small][:_MOST_ALONE]
    return [trusted, *([column] for column in naming), [c for c in trusted if c.is_small] * bool(naming)]


def _nearest(columns: Sequence[Levels], heartbeat: Callable[[], object]) -> np.ndarray:
    """A number becomes its normal score along an axis, and a category a random point."""
    rng, n = np.random.default_rng(0), len(columns[0].a)
    size = min(_DIMENSIONS, sum(3 if column.nearness is None else 1 for column in columns))
    points = rng.random((n + len(columns[0].b), size)) * 1e-9  # a tree cannot split equal points
    axes = np.linalg.qr(rng.standard_normal((max(len(columns), size), size)))[0]
    for column, axis in zip(columns, axes, strict=False):
        heartbeat()
        if column.nearness is None:
            places = rng.standard_normal((len(column.shares), size)) / np.sqrt(size)
        else:
            places = np.outer(np.append(0, normal_scores(column.shares)), axis)
        places[0] = 0
        points += places[np.concatenate([column.a, column.b])]
    tree = KDTree(points[n:])
    return tree.query(points[:n], range(1, 1 + min(_NEAREST, tree.n)), eps=1.0)[1]
