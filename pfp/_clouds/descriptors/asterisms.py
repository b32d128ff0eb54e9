"""Geometric hashing (Lamdan and Wolfson, 1988) of asterisms, for point patterns such as trees or stars.

Such points have no surface to describe. But the shape of a few neighbours, an asterism, is invariant to a
similarity or an affine map, and can be looked up in a k-d tree, as astrometry.net does.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._geometry.neighbour_graph import build_association_graph, build_neighbour_graph
from pfp._solver.shortlist import Candidates

_TABLE_SIZE, _QUERIES = 60_000, 12_000  # asterisms of the larger cloud and of the smaller, about
_MAX_CENTRES, _MAX_NEIGHBOURS = 300, 12
_BLOCK = 100_000
_EDGES = 6


def match_asterisms(
    a: PreprocessedCloud, b: PreprocessedCloud, affine: bool, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Find up to `count` asterisms of a that have the same invariants as one of b, the closest first.

    Gives two (k, size) arrays of rows. An affine map leaves fewer invariants, so its asterisms have more
    points.
    """
    size = a.d + 3 if affine else 4
    if min(len(a.points), len(b.points)) < size:
        return np.empty((0, size), np.int64), np.empty((0, size), np.int64)

    def build_table() -> tuple[np.ndarray, KDTree]:
        asterisms, invariants = _list_asterisms(b, np.arange(len(b.points)), size, _TABLE_SIZE, affine)
        return asterisms, KDTree(invariants, balanced_tree=False)

    theirs, tree = b.memo.get(("asterisms", affine), build_table)
    own, invariants = _list_asterisms(a, a.subset[:_MAX_CENTRES], size, _QUERIES, affine)
    each = int(np.clip(count // len(own) + 1, 1, tree.n))
    gaps, nearest = tree.query(invariants, np.arange(each) + 1, eps=0.5)
    best = np.argsort(gaps.ravel(), kind="stable")[:count]
    return own[best // each], theirs[nearest.ravel()[best]]


def _list_asterisms(
    cloud: PreprocessedCloud, centres: np.ndarray, size: int, budget: int, affine: bool
) -> tuple[np.ndarray, np.ndarray]:
    """List about `budget` asterisms at most, as (k, size) rows, with their invariants.

    Each centre is taken with every choice of its nearest neighbours, since any of those may be missing.
    """
    affordable = (
        k for k in range(_MAX_NEIGHBOURS, size, -1) if math.comb(k, size - 1) * len(centres) < budget
    )
    around = cloud.tree.query(cloud.points[centres], min(next(affordable, size) + 1, len(cloud.points)))[1]
    choices = [(0, *others) for others in itertools.combinations(range(1, around.shape[1]), size - 1)]
    asterisms = around[:, choices].reshape(-1, size)
    tags = np.random.default_rng(0).integers(0, 2**60, len(cloud.points))
    asterisms = asterisms[np.unique(tags[asterisms].sum(axis=1), return_index=True)[1]]
    blocks = [
        _compute_invariants(cloud.points, part, affine)
        for part in np.split(asterisms, range(_BLOCK, len(asterisms), _BLOCK))
    ]
    return np.vstack([ordered for ordered, _ in blocks]), np.vstack([invariants for _, invariants in blocks])


def _compute_invariants(
    points: np.ndarray, asterisms: np.ndarray, affine: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Order each asterism from its centre outwards, and give the distances within it.

    It is first scaled to unit size, or whitened if `affine`.
    """
    coordinates = points[asterisms]
    coordinates -= coordinates.mean(axis=1, keepdims=True)
    coordinates /= np.sqrt(np.einsum("ijk,ijk->i", coordinates, coordinates))[:, None, None]
    columns = [np.ascontiguousarray(coordinates[:, :, axis]) for axis in range(points.shape[1])]
    for done, column in enumerate(columns if affine else ()):  # Gram-Schmidt
        for earlier in columns[:done]:
            column -= earlier * np.einsum("ij,ij->i", earlier, column)[:, None]
        column /= np.sqrt(np.einsum("ij,ij->i", column, column) + 1e-12)[:, None]
    order = np.argsort(sum(column**2 for column in columns), axis=1)
    first, second = np.triu_indices(asterisms.shape[1], 1)
    columns = [np.take_along_axis(column, order, 1) for column in columns]
    squares = sum((column[:, first] - column[:, second]) ** 2 for column in columns)
    return np.take_along_axis(asterisms, order, 1), np.sqrt(squares)


def build_neighbour_problem(a: np.ndarray, b: np.ndarray, pairs: np.ndarray, K: np.ndarray) -> Candidates:
    """Build the solver's problem on k-nearest-neighbour graphs, over sorted (k, 2) `pairs`.

    Two pairs support each other if they join neighbours to neighbours.
    """
    A, B = build_neighbour_graph(a, _EDGES), build_neighbour_graph(b, _EDGES)
    return Candidates(A, B, pairs, build_association_graph(A, B, pairs), K)
