"""Putative matches: nearest neighbours in descriptor space, weighted by a dual softmax."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._core.context import Context
from pfp._geometry.neighbours import top_k, top_k_pairs
from pfp._images.inputs.pins import Pins
from pfp._images.keypoints import Keypoints

_DISTANCE_PENALTY = 1e-3  # the similarity lost by moving across the whole image: only enough to settle ties
_PIN_PENALTY = 0.12  # the similarity lost by disagreeing with a pin
_NEIGHBOURS = 4  # partners listed for each keypoint
_TEMPERATURE = 0.02  # a neighbour that is less similar by this much counts 1/e as much


@dataclass(frozen=True, eq=False)
class PutativeMatches:
    """(k, 2) pairs of keypoints with similar descriptors: one for a pair of positions, sorted by position."""

    pairs: np.ndarray
    # In (0, 1]; near 1 when each of the two is much nearer the other than its second neighbour.
    confidence: np.ndarray


def measure_similarity(a: Keypoints, b: Keypoints, pairs: np.ndarray) -> np.ndarray:
    """Compute the inner product of each pair's descriptors."""
    return np.einsum("ij,ij->i", a.descriptors[pairs[:, 0]], b.descriptors[pairs[:, 1]])


def match_descriptors(a: Keypoints, b: Keypoints, pins: Pins, context: Context) -> PutativeMatches:
    """List each keypoint's few nearest neighbours, in both directions.

    There is no ratio test: an ambiguous match gets a low confidence, and the graphs decide. Among identical
    copies, such as printed letters, the nearest in the image win; else all would list the same few.
    """
    p, q = (np.sqrt(_DISTANCE_PENALTY) * side.points / max(side.points.max(), 1) for side in (a, b))
    # The extra columns add −|p − q|² to each inner product.
    left = np.hstack([a.descriptors, 2 * p, -(p**2), -np.ones_like(p)], dtype=np.float32)
    right = np.hstack([b.descriptors, q, np.ones_like(q), q**2], dtype=np.float32)

    def penalise(rows: np.ndarray) -> np.ndarray:
        return _PIN_PENALTY * (pins.measure_agreement(a, b, rows[:, None], np.arange(len(b))) - 1)

    of_a, of_b = top_k(left, right, _NEIGHBOURS, context, penalise if len(pins) else None)
    pairs = np.vstack([of_a.pairs, of_b.pairs[:, ::-1]])
    return weigh_matches(a, b, pairs, np.append(of_a.similarities, of_b.similarities), _TEMPERATURE)


def weigh_matches(
    a: Keypoints, b: Keypoints, pairs: np.ndarray, values: np.ndarray, temperature: float
) -> PutativeMatches:
    """Keep the best pair for each pair of positions, and weigh it by a dual softmax over the listed pairs."""
    order = np.argsort(-values, kind="stable")
    keys = a.position_ids[pairs[order, 0]] * len(b) + b.position_ids[pairs[order, 1]]
    kept = order[np.unique(keys, return_index=True)[1]]
    pairs = pairs[kept]
    weights = np.exp((values[kept].astype(np.float64) - 1) / temperature)
    shares = [
        weights / np.bincount(ids, weights)[ids]
        for ids in (a.position_ids[pairs[:, 0]], b.position_ids[pairs[:, 1]])
    ]
    return PutativeMatches(pairs, np.sqrt(shares[0] * shares[1]))


def match_dense_descriptors(
    a: Keypoints, b: Keypoints, similarities: np.ndarray, pins: Pins, count: int, temperature: float
) -> PutativeMatches:
    """List the best pairs of an (n, m) similarity matrix.

    Patches of a grid have many near neighbours, so the softmax is over all of them.
    """
    if len(pins):
        similarities = similarities + _PIN_PENALTY * pins.measure_agreement(
            a, b, *np.ogrid[: len(a), : len(b)]
        )
    pairs = top_k_pairs(similarities, count)
    return PutativeMatches(pairs, dual_softmax(similarities, temperature)[*pairs.T])


def dual_softmax(similarities: np.ndarray, temperature: float) -> np.ndarray:
    """Compute the geometric mean of the softmax over rows and over columns, as in LoFTR."""
    weights = np.exp((similarities - 1) / temperature, dtype=np.float64)
    return weights / np.sqrt(weights.sum(axis=1, keepdims=True) * weights.sum(axis=0))
