"""Graphs of patterns, such as trees or stars: each point joined to its neighbours.

Such points have no surface to describe, but a few neighbours make a figure that no scale changes.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.view import View
from pfp._geometry.neighbour_graph import neighbour_graph, support_between
from pfp._solver.shortlist import Candidates

_LISTED, _SOUGHT = 60_000, 12_000  # figures of the larger cloud and of the smaller, about
_MOST_CENTRES, _MOST_NEIGHBOURS = 300, 12
_BLOCK = 100_000
_EDGES = 6


def alike_figures(a: View, b: View, stretched: bool, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows of a few neighbours in a, and of as many in b that lie in the same way. The most alike are first.

    A stretch leaves less of a figure's shape, so that takes more points.
    """
    size = a.d + 3 if stretched else 4
    if min(len(a.points), len(b.points)) < size:
        return np.empty((0, size), np.int64), np.empty((0, size), np.int64)

    def listed() -> tuple[np.ndarray, KDTree]:
        figures, shapes = _figures(b, np.arange(len(b.points)), size, _LISTED, stretched)
        return figures, KDTree(shapes, balanced_tree=False)

    theirs, tree = b.memo.get(("figures", stretched), listed)
    own, shapes = _figures(a, a.shape.pool[:_MOST_CENTRES], size, _SOUGHT, stretched)
    each = int(np.clip(count // len(own) + 1, 1, tree.n))
    gaps, nearest = tree.query(shapes, np.arange(each) + 1, eps=0.5)
    best = np.argsort(gaps.ravel(), kind="stable")[:count]
    return own[best // each], theirs[nearest.ravel()[best]]


def _figures(
    view: View, centres: np.ndarray, size: int, budget: int, stretched: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each centre with every choice of its nearest neighbours, since any of those may be missing."""
    affordable = (
        k for k in range(_MOST_NEIGHBOURS, size, -1) if math.comb(k, size - 1) * len(centres) < budget
    )
    around = view.tree.query(view.points[centres], min(next(affordable, size) + 1, len(view.points)))[1]
    choices = [(0, *others) for others in itertools.combinations(range(1, around.shape[1]), size - 1)]
    figures = around[:, choices].reshape(-1, size)
    tags = np.random.default_rng(0).integers(0, 2**60, len(view.points))
    figures = figures[np.unique(tags[figures].sum(axis=1), return_index=True)[1]]
    blocks = [
        _shapes(view.points, part, stretched)
        for part in np.split(figures, range(_BLOCK, len(figures), _BLOCK))
    ]
    return np.vstack([ordered for ordered, _ in blocks]), np.vstack([shapes for _, shapes in blocks])


def _shapes(points: np.ndarray, figures: np.ndarray, stretched: bool) -> tuple[np.ndarray, np.ndarray]:
    """The figures from the middle outwards, and the distances within each, freed of its size or stretch."""
    places = points[figures]
    places -= places.mean(axis=1, keepdims=True)
    places /= np.sqrt(np.einsum("ijk,ijk->i", places, places))[:, None, None]
    columns = [np.ascontiguousarray(places[:, :, axis]) for axis in range(points.shape[1])]
    for done, column in enumerate(columns if stretched else ()):  # Gram-Schmidt
        for earlier in columns[:done]:
            column -= earlier * np.einsum("ij,ij->i", earlier, column)[:, None]
        column /= np.sqrt(np.einsum("ij,ij->i", column, column) + 1e-12)[:, None]
    order = np.argsort(sum(column**2 for column in columns), axis=1)
    first, second = np.triu_indices(figures.shape[1], 1)
    columns = [np.take_along_axis(column, order, 1) for column in columns]
    squares = sum((column[:, first] - column[:, second]) ** 2 for column in columns)
    return np.take_along_axis(figures, order, 1), np.sqrt(squares)


def neighbour_candidates(a: np.ndarray, b: np.ndarray, pairs: np.ndarray, K: np.ndarray) -> Candidates:
    """Two pairs support each other if they join neighbours to neighbours. `pairs` are sorted."""
    A, B = neighbour_graph(a, _EDGES), neighbour_graph(b, _EDGES)
    return Candidates(A, B, pairs, support_between(A, B, pairs), K)
