"""Moving one body into the other's pose, with a motion that is rigid in each small patch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfp._clouds.articulated.body import Body

_ENDS = 8  # samples of b. The distances to them tell apart limbs that touch.
_ANCHORS = 24  # samples of a, whose distances predict those


@dataclass(frozen=True, eq=False)
class Posing:
    """Each node of a has its own affine map, and a partner among b's nodes; `back` has b's partners."""

    linear: np.ndarray
    shifts: np.ndarray
    places_a: np.ndarray  # each node's place in b, followed by its distances to b's ends
    places_b: np.ndarray
    forth: np.ndarray
    back: np.ndarray

    @property
    def pairs(self) -> np.ndarray:
        rows_a, rows_b = np.arange(len(self.forth)), np.arange(len(self.back))
        return np.column_stack([np.r_[rows_a, self.back], np.r_[self.forth, rows_b]])

    def moved(self, points: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        return np.einsum("ijk,ik->ij", self.linear[nodes], points) + self.shifts[nodes]


def rigid_fits(
    patches: np.ndarray, source: np.ndarray, target: np.ndarray, pairs: np.ndarray, hand: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each patch's turn and shift, and the share of its spread that they leave unexplained."""
    d, (starts, ends) = source.shape[1], (source[pairs[:, 0]], target[pairs[:, 1]])
    products = (ends[:, :, None] * starts[:, None]).reshape(-1, d * d)
    terms = np.column_stack([np.ones(len(pairs)), (starts**2 + ends**2).sum(axis=1), starts, ends, products])
    sums = patches @ np.column_stack([np.bincount(pairs[:, 0], term, len(source)) for term in terms.T])
    squares, centres, goals, cross = np.split(sums[:, 1:] / sums[:, :1], [1, 1 + d, 1 + 2 * d], axis=1)
    left, strengths, right = np.linalg.svd(cross.reshape(-1, d, d) - goals[:, :, None] * centres[:, None])
    signs = hand * np.sign(np.linalg.det(left @ right))
    left[..., -1] *= signs[:, None]
    strengths[:, -1] *= signs
    turns = left @ right
    spread = squares[:, 0] - (centres**2 + goals**2).sum(axis=1)
    return turns, goals - np.einsum("ijk,ik->ij", turns, centres), 1 - 2 * strengths.sum(axis=1) / spread


def posed(a: Body, b: Body, pairs: np.ndarray, radii: Sequence[float], hand: int) -> Posing:
    """From pairs of nodes. One round for each radius: fit the patches, then pair the closest nodes."""
    d = a.points.shape[1]
    ends = b.reach[:_ENDS].T / np.sqrt(_ENDS)
    places_b = np.hstack([b.points, ends]).astype(np.float32)
    anchors = np.column_stack([a.reach[:_ANCHORS].T, np.ones(len(a.points))])
    for radius in radii:
        patches = a.patches(radius)
        turns, shifts, _ = rigid_fits(patches, a.points, b.points, pairs, hand)
        blend = a.patches(0.7 * radius).T
        blend = blend / blend.sum(axis=1, keepdims=True)
        linear, shifts = (blend @ turns.reshape(-1, d * d)).reshape(-1, d, d), blend @ shifts
        moved = np.einsum("ijk,ik->ij", linear, a.points) + shifts
        known = anchors[pairs[:, 0]]
        ridge = 1e-4 * len(pairs) * np.eye(known.shape[1])
        to_ends = anchors @ np.linalg.solve(known.T @ known + ridge, known.T @ ends[pairs[:, 1]])
        places_a = np.hstack([moved, to_ends]).astype(np.float32)
        closeness = places_a @ places_b.T
        closeness -= (places_a**2).sum(axis=1, keepdims=True) / 2
        closeness -= (places_b**2).sum(axis=1) / 2
        back = (closeness == closeness.max(axis=0)).argmax(axis=0)
        posing = Posing(linear, shifts, places_a, places_b, closeness.argmax(axis=1), back)
        pairs = posing.pairs
    return posing
