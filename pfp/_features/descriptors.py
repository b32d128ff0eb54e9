"""Comparing SIFT descriptors: which keypoints of two images look alike, and how distinctly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._features.keypoints import Keypoints

_BLOCK = 2**20  # similarities held at once
_RIVALS = 4  # partners listed for each keypoint
_TEMPERATURE = 0.02  # a rival that is less similar by this much counts 1/e as much


@dataclass(frozen=True, eq=False)
class Shortlist:
    """Pairs of keypoints that look alike: one for a pair of positions, sorted by position."""

    pairs: np.ndarray
    preference: np.ndarray  # in (0, 1]; near 1 when each of the two much prefers the other to any rival


def most_similar(own: np.ndarray, others: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """For each descriptor, the `count` others with the largest inner products, and those products."""
    count = min(count, len(others))
    partners, values = np.empty((len(own), count), np.int64), np.empty((len(own), count), np.float32)
    step = max(1, _BLOCK // len(others))
    for top in range(0, len(own), step):
        block = own[top : top + step] @ others.T
        rows = np.arange(len(block))
        for rank in range(count):  # for so few, much faster than a partition
            best = partners[top : top + step, rank] = block.argmax(axis=1)
            values[top : top + step, rank] = block[rows, best]
            block[rows, best] = -1
    return partners, values


def similarity(a: Keypoints, b: Keypoints, pairs: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a.descriptors[pairs[:, 0]], b.descriptors[pairs[:, 1]])


def shortlist(a: Keypoints, b: Keypoints) -> Shortlist:
    """Each keypoint's few best partners, in both directions, weighed by a softmax over each side's rivals."""
    (forward, values_a), (backward, values_b) = _best_partners(a, b), _best_partners(b, a)
    pairs, values = np.vstack([forward, backward[:, ::-1]]), np.append(values_a, values_b)
    order = np.argsort(-values, kind="stable")
    places = a.sites[pairs[order, 0]] * len(b) + b.sites[pairs[order, 1]]
    kept = order[np.unique(places, return_index=True)[1]]
    pairs, weights = pairs[kept], np.exp((values[kept].astype(np.float64) - 1) / _TEMPERATURE)
    shares = [
        weights / np.bincount(sites, weights)[sites] for sites in (a.sites[pairs[:, 0]], b.sites[pairs[:, 1]])
    ]
    return Shortlist(pairs, np.sqrt(shares[0] * shares[1]))


def plain_sift(keypoints: Keypoints) -> np.ndarray:
    """Lowe's descriptors, as the paper uses them, at unit length."""
    histograms = keypoints.descriptors**2
    return histograms / np.maximum(np.linalg.norm(histograms, axis=1, keepdims=True), 1e-12)


def _best_partners(own: Keypoints, others: Keypoints) -> tuple[np.ndarray, np.ndarray]:
    partners, values = most_similar(own.descriptors, others.descriptors, _RIVALS)
    return np.column_stack([np.arange(len(own)).repeat(partners.shape[1]), partners.ravel()]), values.ravel()
