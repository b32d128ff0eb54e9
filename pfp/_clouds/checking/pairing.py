"""One-to-one pairs between two aligned clouds of any size. A point with no partner stays unmatched."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import KDTree

from pfp._clouds.traits import Traits

_MOST_EXACT = 10_000  # points; beyond this the closest pairs are taken first
_GATE = 4.5  # times the usual distance between mutual neighbours
_ODDS_AT_THE_GATE = 15.0  # as a logarithm: how much less likely a partner is there than on the spot
_BLOCK = 100_000


@dataclass(frozen=True, eq=False)
class Pairing:
    pairs: np.ndarray  # most confident first
    scores: np.ndarray
    residual: float  # RMS
    overlap: float  # the share of a cloud that has the other within reach, for the cloud with more of it
    gate: float  # that reach


def pair_up(
    moved: np.ndarray,
    tree: KDTree,
    least: float,
    most: float,
    heartbeat: Callable[[], object],
    traits: Traits | None,
) -> Pairing:
    """Partners are at most a few usual errors apart, or `least` if that is more, but within `most`."""
    exact = max(len(moved), tree.n) <= _MOST_EXACT
    distances, nearest = _neighbours(moved, tree, min(10 if exact else 4, tree.n), most, heartbeat)
    closest = np.full(tree.n + 1, np.inf)  # the last stands for no neighbour
    np.minimum.at(closest, nearest.ravel(), distances.ravel())
    mutual = (distances[:, 0] == closest[nearest[:, 0]]) & np.isfinite(distances[:, 0])
    gate = float(np.clip(_GATE * np.median(distances[mutual, 0]), least, most))
    rows, ranks = np.nonzero(distances <= gate)
    if traits:
        allowed = ~traits.forbid(rows, nearest[rows, ranks])
        rows, ranks = rows[allowed], ranks[allowed]
    columns, lengths = nearest[rows, ranks], distances[rows, ranks]
    costs = (lengths / gate) ** 2
    if traits and (likeness := traits.learned(np.column_stack([np.flatnonzero(mutual), nearest[mutual, 0]]))):
        costs -= likeness.at(rows, columns) / _ODDS_AT_THE_GATE
    heartbeat()
    taken = (_cheapest if exact else _closest_first)(rows, columns, costs, (len(moved), tree.n))
    rows, ranks, columns, lengths = rows[taken], ranks[taken], columns[taken], lengths[taken]

    rival = np.clip(distances[rows, (ranks == 0).astype(int)], 1e-300, most)
    scores = np.exp(-((lengths / gate) ** 2)) * rival**2 / (rival**2 + lengths**2 + 1e-300)
    order = np.argsort(-scores, kind="stable")
    overlap = max(np.mean(distances[:, 0] <= gate), np.mean(closest[:-1] <= gate))
    residual = np.sqrt(np.mean(lengths**2))
    return Pairing(
        np.column_stack([rows, columns])[order], scores[order], float(residual), float(overlap), gate
    )


def likeliest_pairs(
    moved: np.ndarray, target: np.ndarray, partners: np.ndarray, beliefs: np.ndarray
) -> Pairing:
    """Those of which most should be right, given how likely each of each point's `partners` is."""
    rows, ranks = np.nonzero(beliefs > 1e-3)
    columns, scores = partners[rows, ranks], beliefs[rows, ranks]
    taken = np.flatnonzero(_cheapest(rows, columns, 1 - scores, (len(moved), len(target))))
    taken = taken[np.argsort(-scores[taken], kind="stable")]
    lengths = np.linalg.norm(moved[rows[taken]] - target[columns[taken]], axis=1)
    figures = np.sqrt(np.mean(lengths**2)), len(taken) / min(len(moved), len(target)), lengths.max(initial=0)
    return Pairing(np.column_stack([rows, columns])[taken], scores[taken], *map(float, figures))


def _neighbours(
    points: np.ndarray, tree: KDTree, count: int, within: float, heartbeat: Callable[[], object]
) -> tuple[np.ndarray, np.ndarray]:
    distances, nearest = np.empty((len(points), count)), np.empty((len(points), count), np.int64)
    for top in range(0, len(points), _BLOCK):
        heartbeat()
        block = slice(top, top + _BLOCK)
        distances[block], nearest[block] = tree.query(points[block], count, distance_upper_bound=within)
    return distances, nearest


def _cheapest(rows: np.ndarray, columns: np.ndarray, costs: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Which links give the least cost in all, when staying unmatched costs 1."""
    n, m = shape
    own = np.arange(n)
    # Whole-number costs keep SciPy from cycling.
    costs = 1 + np.rint(2**20 * (np.append(costs, np.ones(n)) - costs.min(initial=0)))
    graph = sparse.csr_array((costs, (np.append(rows, own), np.append(columns, m + own))), shape=(n, m + n))
    return min_weight_full_bipartite_matching(graph)[1][rows] == columns


def _closest_first(
    rows: np.ndarray, columns: np.ndarray, costs: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """Greedy matching, a round at a time: a link that is the cheapest at both its ends is safe to take."""
    taken = np.zeros(len(rows), bool)
    used_rows, used_columns = np.zeros(shape[0], bool), np.zeros(shape[1], bool)
    links = np.argsort(costs, kind="stable")
    while len(links):
        places = np.arange(len(links))
        leads = np.ones(len(links), bool)
        for ends, size in zip((rows[links], columns[links]), shape, strict=True):
            first = np.full(size, len(links))
            np.minimum.at(first, ends, places)
            leads &= first[ends] == places
        safe = links[leads]
        taken[safe] = used_rows[rows[safe]] = used_columns[columns[safe]] = True
        links = links[~(used_rows[rows[links]] | used_columns[columns[links]])]
    return taken
