"""Approximate k nearest neighbours by attributes: for each node of A, a few nodes of B."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from pfp._core.context import Context
from pfp._matching.attributes.quantisation import QuantisedColumn, compute_normal_scores
from pfp._matching.attributes.similarity import AttributeSimilarity

_MAX_DIMENSIONS, _NEIGHBOURS, _MAX_SINGLE_COLUMNS = 10, 4, 4
_MAX_EXHAUSTIVE_PAIRS, _ENTRIES_AT_ONCE = 1.2e8, 8_000_000


def find_attribute_knn(similarity: AttributeSimilarity, context: Context) -> np.ndarray:
    """Return (n, 4) nodes of B, best first. A k-d tree misses many in a wide table, but takes any size."""
    n, m = similarity.shape
    if len(similarity.columns) > _MAX_DIMENSIONS and n * m <= _MAX_EXHAUSTIVE_PAIRS:
        found = _search_exhaustively(similarity, context)
    else:
        found = np.hstack([_search_kd_tree(group, context) for group in _group_columns(similarity) if group])
    values = similarity.score_pairs(np.arange(len(found))[:, None], found)
    order = np.argsort(found, axis=1)
    found, values = (np.take_along_axis(array, order, 1) for array in (found, values))
    values[:, 1:][found[:, 1:] == found[:, :-1]] = -np.inf
    return np.take_along_axis(found, np.argsort(-values, axis=1)[:, :_NEIGHBOURS], 1)


def _search_exhaustively(similarity: AttributeSimilarity, context: Context) -> np.ndarray:
    """Compare every pair of nodes, a block of rows at a time."""
    (n, m), rng, found = similarity.shape, np.random.default_rng(0), []
    for rows in np.array_split(np.arange(n), 1 + n * m // _ENTRIES_AT_ONCE):
        context.check_cancelled()
        values = similarity.score_rows(rows)
        values += 1e-3 * rng.random(values.shape, np.float32)  # or equal nodes would all choose the same few
        best = []
        for _ in range(min(_NEIGHBOURS, m)):
            best.append(values.argmax(axis=1))
            values[np.arange(len(rows)), best[-1]] = -np.inf
        found.append(np.column_stack(best))
    return np.vstack(found)


def _group_columns(similarity: AttributeSimilarity) -> list[list[QuantisedColumn]]:
    """Group the columns to search by. One that nearly identifies a node goes alone too, as others mislead."""
    trust = [1 - mixture[0] for mixture in similarity.mixtures]
    trusted = [column for column, own in zip(similarity.columns, trust, strict=True) if own >= max(trust) / 2]
    identifying = [column for column in trusted if not column.is_small][:_MAX_SINGLE_COLUMNS]
    if not identifying:
        return [trusted]
    return [trusted, *([column] for column in identifying), [column for column in trusted if column.is_small]]


def _search_kd_tree(columns: Sequence[QuantisedColumn], context: Context) -> np.ndarray:
    """Search a random projection, where a number is its normal score on an axis and a category a point."""
    rng, n = np.random.default_rng(0), len(columns[0].a)
    size = min(_MAX_DIMENSIONS, sum(3 if column.kernels is None else 1 for column in columns))
    points = rng.random((n + len(columns[0].b), size)) * 1e-9  # a tree cannot split equal points
    axes = np.linalg.qr(rng.standard_normal((max(len(columns), size), size)))[0]
    for column, axis in zip(columns, axes, strict=False):
        context.check_cancelled()
        if column.kernels is None:
            places = rng.standard_normal((len(column.frequencies), size)) / np.sqrt(size)
        else:
            places = np.outer(np.append(0, compute_normal_scores(column.frequencies)), axis)
        places[0] = 0
        points += places[np.concatenate([column.a, column.b])]
    tree = KDTree(points[n:])
    return tree.query(points[:n], range(1, 1 + min(_NEIGHBOURS, tree.n)), eps=1.0)[1]
