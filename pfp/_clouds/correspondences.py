"""One-to-one correspondences between two registered clouds. A point with no partner stays unmatched."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.preprocess.attributes import PointAttributes
from pfp._geometry.assignment import assign_greedily, assign_sparse

_MAX_EXACT = 10_000  # points; beyond this the closest pairs are taken first
_GATE = 4.5  # times the usual distance between mutual neighbours
_ODDS_AT_THE_GATE = 15.0  # as a logarithm: how much less likely a partner is there than on the spot
_BLOCK = 100_000


@dataclass(frozen=True, eq=False)
class Correspondences:
    """The k final pairs, with distances in b's working coordinates."""

    pairs: np.ndarray  # most confident first
    scores: np.ndarray
    residual: float  # RMS
    overlap: float  # the share of a cloud that has the other within the gate, for the better cloud
    gate: float  # the farthest that partners may be apart


def match_nearest(
    moved: np.ndarray,
    tree: KDTree,
    min_gate: float,
    max_gate: float,
    check_cancelled: Callable[[], object],
    attributes: PointAttributes | None,
) -> Correspondences:
    """Match (n, d) moved points with the tree's, by sparse linear assignment among nearest neighbours.

    The gate is a few times the usual residual, held between `min_gate` and `max_gate`.
    """
    exact = max(len(moved), tree.n) <= _MAX_EXACT
    distances, nearest = _query_in_blocks(
        moved, tree, min(10 if exact else 4, tree.n), max_gate, check_cancelled
    )
    closest = np.full(tree.n + 1, np.inf)  # the last stands for no neighbour
    np.minimum.at(closest, nearest.ravel(), distances.ravel())
    mutual = (distances[:, 0] == closest[nearest[:, 0]]) & np.isfinite(distances[:, 0])
    gate = float(np.clip(_GATE * np.median(distances[mutual, 0]), min_gate, max_gate))
    rows, ranks = np.nonzero(distances <= gate)
    if attributes:
        allowed = ~attributes.differ_in_element(rows, nearest[rows, ranks])
        rows, ranks = rows[allowed], ranks[allowed]
    columns, lengths = nearest[rows, ranks], distances[rows, ranks]
    costs = (lengths / gate) ** 2
    if attributes and (
        similarity := attributes.learn_similarity(
            np.column_stack([np.flatnonzero(mutual), nearest[mutual, 0]])
        )
    ):
        costs -= similarity.score_pairs(rows, columns) / _ODDS_AT_THE_GATE
    check_cancelled()
    taken = (assign_sparse if exact else assign_greedily)(rows, columns, costs, (len(moved), tree.n))
    rows, ranks, columns, lengths = rows[taken], ranks[taken], columns[taken], lengths[taken]

    second_nearest = np.clip(distances[rows, np.where(ranks == 0, 1, 0)], 1e-300, max_gate)
    scores = np.exp(-((lengths / gate) ** 2)) * second_nearest**2 / (second_nearest**2 + lengths**2 + 1e-300)
    order = np.argsort(-scores, kind="stable")
    overlap = max(np.mean(distances[:, 0] <= gate), np.mean(closest[:-1] <= gate))
    residual = np.sqrt(np.mean(lengths**2))
    return Correspondences(
        np.column_stack([rows, columns])[order], scores[order], float(residual), float(overlap), gate
    )


def match_most_probable(
    moved: np.ndarray, target: np.ndarray, partners: np.ndarray, responsibilities: np.ndarray
) -> Correspondences:
    """Choose the one-to-one pairs with most expected right, from (n, k) partners and their probabilities."""
    rows, ranks = np.nonzero(responsibilities > 1e-3)
    columns, scores = partners[rows, ranks], responsibilities[rows, ranks]
    taken = np.flatnonzero(assign_sparse(rows, columns, 1 - scores, (len(moved), len(target))))
    taken = taken[np.argsort(-scores[taken], kind="stable")]
    lengths = np.linalg.norm(moved[rows[taken]] - target[columns[taken]], axis=1)
    values = np.sqrt(np.mean(lengths**2)), len(taken) / min(len(moved), len(target)), lengths.max(initial=0)
    return Correspondences(np.column_stack([rows, columns])[taken], scores[taken], *map(float, values))


def _query_in_blocks(
    points: np.ndarray, tree: KDTree, count: int, within: float, check_cancelled: Callable[[], object]
) -> tuple[np.ndarray, np.ndarray]:
    distances, nearest = np.empty((len(points), count)), np.empty((len(points), count), np.int64)
    for top in range(0, len(points), _BLOCK):
        check_cancelled()
        block = slice(top, top + _BLOCK)
        distances[block], nearest[block] = tree.query(points[block], count, distance_upper_bound=within)
    return distances, nearest
