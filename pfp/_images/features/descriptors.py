"""Comparing descriptors: which keypoints of two images look alike, and how distinctly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pfp._core.jit import kernel
from pfp._images.features.keypoints import Keypoints
from pfp._images.pins import Pins
from pfp._images.two_threads import Tick, TwoThreads

_Lists = tuple[np.ndarray, np.ndarray]  # partners and values
_BLOCK = 2**20  # similarities held at once
_BLOCKS_PER_TICK = 32
_ONE_THREAD = TwoThreads()
_STAY = 1e-3  # the similarity lost by moving across the whole image: only enough to settle ties
_PINNED = 0.12  # the similarity lost by disagreeing with a pin
_RIVALS = 4  # partners listed for each keypoint
_TEMPERATURE = 0.02  # a rival that is less similar by this much counts 1/e as much


@dataclass(frozen=True, eq=False)
class Shortlist:
    """Pairs of keypoints that look alike: one for a pair of positions, sorted by position."""

    pairs: np.ndarray
    preference: np.ndarray  # in (0, 1]; near 1 when each of the two much prefers the other to any rival


@dataclass(frozen=True, eq=False)
class Likest:
    """For each descriptor, the few of the other side that are most like it, best first."""

    partners: np.ndarray
    values: np.ndarray

    @classmethod
    def none_yet(cls, descriptors: int, count: int) -> Likest:
        return cls(np.zeros((descriptors, count), np.int64), np.full((descriptors, count), -9, np.float32))

    @property
    def pairs(self) -> np.ndarray:
        own = np.arange(len(self.partners)).repeat(self.partners.shape[1])
        return np.column_stack([own, self.partners.ravel()])

    def merged(self, other: Likest) -> Likest:
        partners, values = np.hstack([self.partners, other.partners]), np.hstack([self.values, other.values])
        order = np.argsort(-values, axis=1, kind="stable")[:, : self.values.shape[1]]
        return Likest(np.take_along_axis(partners, order, 1), np.take_along_axis(values, order, 1))


@kernel
def _keep_best(block: np.ndarray, top: int, of_rows: _Lists, of_columns: _Lists, floors: np.ndarray) -> None:
    """Enters a block's entries in their rows' and columns' lists. `floors` has each column's last value."""
    for i in range(top, top + len(block)):
        row, floor = block[i - top], np.float32(-9)
        for j in range(row.size):
            if row[j] > floor:
                floor = _enter(of_rows, i, j, row[j])
            if row[j] > floors[j]:
                floors[j] = _enter(of_columns, j, i, row[j])


@kernel
def _enter(lists: _Lists, owner: int, partner: int, value: np.float32) -> np.float32:
    partners, values = lists
    rank = last = values.shape[1] - 1
    while rank and values[owner, rank - 1] < value:
        values[owner, rank], partners[owner, rank] = values[owner, rank - 1], partners[owner, rank - 1]
        rank -= 1
    values[owner, rank], partners[owner, rank] = value, partner
    return values[owner, last]


def most_similar(
    a: np.ndarray,
    b: np.ndarray,
    count: int,
    threads: TwoThreads = _ONE_THREAD,
    bias: Callable[[np.ndarray], np.ndarray] | None = None,
) -> tuple[Likest, Likest]:
    """By inner product + `bias(rows of a)`: for a's descriptors, and for b's."""
    step, of_a = max(1, _BLOCK // len(b)), Likest.none_yet(len(a), min(count, len(b)))

    def through(start: int, end: int, tick: Tick) -> Likest:
        of_b = Likest.none_yet(len(b), min(count, len(a)))
        floors = of_b.values[:, -1].copy()
        for number, top in enumerate(range(start, end, step), 1):
            if number % _BLOCKS_PER_TICK == 0:
                tick()
            rows = np.arange(top, min(top + step, end))
            block = a[rows] @ b.T
            if bias is not None:
                block += bias(rows)
            _keep_best(block, top, (of_a.partners, of_a.values), (of_b.partners, of_b.values), floors)
        return of_b

    first, second = threads.both(partial(through, 0, len(a) // 2), partial(through, len(a) // 2, len(a)))
    return of_a, first.merged(second)


def similarity(a: Keypoints, b: Keypoints, pairs: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a.descriptors[pairs[:, 0]], b.descriptors[pairs[:, 1]])


def shortlist(a: Keypoints, b: Keypoints, pins: Pins, threads: TwoThreads) -> Shortlist:
    """Each keypoint's few best partners, in both directions.

    Among identical copies, such as printed letters, the nearest win; else all would list the same few.
    """
    p, q = (np.sqrt(_STAY) * side.points / max(side.points.max(), 1) for side in (a, b))
    # The extra columns add −|p − q|² to each inner product.
    left = np.hstack([a.descriptors, 2 * p, -(p**2), -np.ones_like(p)], dtype=np.float32)
    right = np.hstack([b.descriptors, q, np.ones_like(q), q**2], dtype=np.float32)

    def disagreement(rows: np.ndarray) -> np.ndarray:
        return _PINNED * (pins.agreement(a, b, rows[:, None], np.arange(len(b))) - 1)

    of_a, of_b = most_similar(left, right, _RIVALS, threads, disagreement if len(pins) else None)
    pairs = np.vstack([of_a.pairs, of_b.pairs[:, ::-1]])
    return weighed(a, b, pairs, np.append(of_a.values, of_b.values), _TEMPERATURE)


def weighed(
    a: Keypoints, b: Keypoints, pairs: np.ndarray, values: np.ndarray, temperature: float
) -> Shortlist:
    """The best of these pairs for each pair of positions, weighed by a softmax over each side's rivals."""
    order = np.argsort(-values, kind="stable")
    places = a.sites[pairs[order, 0]] * len(b) + b.sites[pairs[order, 1]]
    kept = order[np.unique(places, return_index=True)[1]]
    pairs, weights = pairs[kept], np.exp((values[kept].astype(np.float64) - 1) / temperature)
    shares = [
        weights / np.bincount(sites, weights)[sites] for sites in (a.sites[pairs[:, 0]], b.sites[pairs[:, 1]])
    ]
    return Shortlist(pairs, np.sqrt(shares[0] * shares[1]))


def dense_shortlist(
    a: Keypoints, b: Keypoints, alike: np.ndarray, pins: Pins, rivals: int, temperature: float
) -> Shortlist:
    """From every pair's similarity. Patches of a grid have many near rivals, so all of them count."""
    if len(pins):
        alike = alike + _PINNED * pins.agreement(a, b, *np.ogrid[: len(a), : len(b)])
    pairs = best_of_each(alike, rivals)
    return Shortlist(pairs, preferences(alike, temperature)[*pairs.T])


def best_of_each(values: np.ndarray, count: int) -> np.ndarray:
    """The pairs among the `count` best of their row or of their column, in order."""
    chosen = np.zeros(values.shape, bool)
    for axis, length in enumerate(values.shape):
        best = np.argpartition(-values, min(count, length) - 1, axis).take(range(min(count, length)), axis)
        np.put_along_axis(chosen, best, True, axis)
    return np.argwhere(chosen)


def preferences(alike: np.ndarray, temperature: float) -> np.ndarray:
    weights = np.exp((alike - 1) / temperature, dtype=np.float64)
    return weights / np.sqrt(weights.sum(axis=1, keepdims=True) * weights.sum(axis=0))


def plain_sift(keypoints: Keypoints) -> np.ndarray:
    """Lowe's descriptors, as the paper uses them, at unit length."""
    histograms = keypoints.descriptors**2
    return histograms / np.maximum(np.linalg.norm(histograms, axis=1, keepdims=True), 1e-12)
