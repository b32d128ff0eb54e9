"""Comparing descriptors: which keypoints of two images look alike, and how distinctly."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pfp._images.features.keypoints import Keypoints
from pfp._images.pins import Pins
from pfp._images.two_threads import Tick, TwoThreads

_BLOCK = 2**20  # similarities held at once
_BLOCKS_PER_TICK = 32
_STAY = 1e-3  # the similarity lost by moving across the whole image: only enough to settle ties
_PINNED = 0.12  # the similarity lost by disagreeing with a pin
_RIVALS = 4  # partners listed for each keypoint
_TEMPERATURE = 0.02  # a rival that is less similar by this much counts 1/e as much


@dataclass(frozen=True, eq=False)
class Shortlist:
    """Pairs of keypoints that look alike: one for a pair of positions, sorted by position."""

    pairs: np.ndarray
    preference: np.ndarray  # in (0, 1]; near 1 when each of the two much prefers the other to any rival


def blocks(own: np.ndarray, others: np.ndarray, tick: Tick) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """All the inner products, a few rows at a time. Calls `tick` now and then, to allow cancelling."""
    step = max(1, _BLOCK // len(others))
    for number, top in enumerate(range(0, len(own), step), 1):
        if number % _BLOCKS_PER_TICK == 0:
            tick()
        block = own[top : top + step] @ others.T
        yield top + np.arange(len(block)), block


def most_similar(
    own: np.ndarray,
    others: np.ndarray,
    count: int,
    tick: Tick = lambda: None,
    bias: Callable[[np.ndarray], np.ndarray] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """For each descriptor, the `count` others with the largest inner product + `bias(rows)`, and those."""
    count = min(count, len(others))
    partners, values = np.empty((len(own), count), np.int64), np.empty((len(own), count), np.float32)
    for rows, block in blocks(own, others, tick):
        if bias is not None:
            block += bias(rows)
        for rank in range(count):  # for so few, much faster than a partition
            best = partners[rows, rank] = block.argmax(axis=1)
            values[rows, rank] = block[rows - rows[0], best]
            block[rows - rows[0], best] = -1
    return partners, values


def similarity(a: Keypoints, b: Keypoints, pairs: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a.descriptors[pairs[:, 0]], b.descriptors[pairs[:, 1]])


def shortlist(a: Keypoints, b: Keypoints, pins: Pins, threads: TwoThreads) -> Shortlist:
    """Each keypoint's few best partners, in both directions."""
    (forward, values_a), (backward, values_b) = threads.both(
        partial(_best_partners, a, b, pins), partial(_best_partners, b, a, pins.swapped())
    )
    return weighed(a, b, np.vstack([forward, backward[:, ::-1]]), np.append(values_a, values_b), _TEMPERATURE)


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


def _best_partners(
    own: Keypoints, others: Keypoints, pins: Pins, tick: Tick
) -> tuple[np.ndarray, np.ndarray]:
    """Among identical copies, such as printed letters, the nearest win; else all would list the same few."""
    p, q = (np.sqrt(_STAY) * side.points / max(side.points.max(), 1) for side in (own, others))
    # The extra columns add −|p − q|² to each inner product.
    left = np.hstack([own.descriptors, 2 * p, -(p**2), -np.ones_like(p)], dtype=np.float32)
    right = np.hstack([others.descriptors, q, np.ones_like(q), q**2], dtype=np.float32)

    def disagreement(rows: np.ndarray) -> np.ndarray:
        return _PINNED * (pins.agreement(own, others, rows[:, None], np.arange(len(others))) - 1)

    partners, values = most_similar(left, right, _RIVALS, tick, disagreement if len(pins) else None)
    return np.column_stack([np.arange(len(own)).repeat(partners.shape[1]), partners.ravel()]), values.ravel()
