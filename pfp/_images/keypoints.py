"""Keypoints with their local affine frames and descriptors: what every extractor returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pfp._geometry.transforms import apply_homography, homography_jacobians


@dataclass(frozen=True, eq=False)
class Keypoints:
    """The keypoints of one image, with descriptors that are compared by their inner product."""

    points: np.ndarray  # (n, 2) pixels (x, y)
    frames: np.ndarray  # (n, 2, 2) local affine frames; each maps its descriptor's axes into the image
    descriptors: np.ndarray  # (n, d) float32, of unit length
    merge_radius: float | None = 1.0  # keypoints within this many pixels share a position; None if none do
    repeats: int = 1  # about how many positions one feature takes up, so how often it may be matched
    unrelated_similarity: float = 0.75  # about what two unrelated patches of one texture reach

    @classmethod
    def from_points(cls, points: np.ndarray) -> Keypoints:
        """Wrap (n, 2) positions, with identity frames and no descriptors."""
        return cls(points, np.tile(np.eye(2), (len(points), 1, 1)), np.empty((len(points), 0), np.float32))

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def position_ids(self) -> np.ndarray:
        """The number of each keypoint's position. SIFT repeats a position for every strong orientation."""
        if self.merge_radius is None:
            return np.arange(len(self))
        close = KDTree(self.points).query_pairs(self.merge_radius, p=np.inf, output_type="ndarray")
        links = sparse.coo_array((np.ones(len(close)), close.T), shape=(len(self), len(self)))
        return connected_components(links, directed=False)[1].astype(np.int64)

    @property
    def position_count(self) -> int:
        """The number of distinct positions."""
        return int(self.position_ids.max(initial=-1)) + 1

    @property
    def sizes(self) -> np.ndarray:
        """Each keypoint's scale, in pixels."""
        return np.sqrt(np.abs(np.linalg.det(self.frames)))

    @cached_property
    def inverse_frames(self) -> np.ndarray:
        return np.linalg.inv(self.frames)

    def transform(self, matrix: np.ndarray) -> Keypoints:
        """Map the points and their frames through a (3, 3) homography."""
        frames = homography_jacobians(matrix, self.points) @ self.frames
        return replace(self, points=apply_homography(matrix, self.points), frames=frames)

    def select(self, rows: np.ndarray) -> Keypoints:
        """Keep the keypoints at these indices, or under this mask."""
        return replace(
            self, points=self.points[rows], frames=self.frames[rows], descriptors=self.descriptors[rows]
        )


def get_matched_points(a: Keypoints, b: Keypoints, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Look up the (k, 2) positions in a and in b of (k, 2) index pairs."""
    return a.points[pairs[:, 0]], b.points[pairs[:, 1]]


def local_affine_maps(a: Keypoints, b: Keypoints, pairs: np.ndarray) -> np.ndarray:
    """Compute, for each pair, the 2 × 2 map from one keypoint's local affine frame to the other's."""
    return b.frames[pairs[:, 1]] @ a.inverse_frames[pairs[:, 0]]


def select_one_to_one(a: Keypoints, b: Keypoints, pairs: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Choose pairs greedily by score, so that each position in either image is used once.

    Returns their rows in `pairs`, best first.
    """
    order = np.argsort(-scores, kind="stable")
    position_ids = np.array([a.position_ids[pairs[order, 0]], b.position_ids[pairs[order, 1]]])
    kept = np.zeros(len(order), bool)
    left = np.arange(len(order))
    while len(left):  # a pair that is the best left at both its positions is safe, and rules out their others
        firsts = [np.unique(side[left], return_index=True)[1] for side in position_ids]
        won = left[np.intersect1d(firsts[0], firsts[1], assume_unique=True)]
        kept[won] = True
        taken_in_a, taken_in_b = (np.isin(side[left], side[won]) for side in position_ids)
        left = left[~taken_in_a & ~taken_in_b]
    return order[kept]


def concatenate_keypoints(parts: Sequence[Keypoints]) -> Keypoints:
    """Join the keypoints that one extractor found in several tiles or views."""
    parts = [part for part in parts if len(part)] or parts[:1]  # an empty part has no descriptor length
    return replace(
        parts[0],
        points=np.concatenate([part.points for part in parts]),
        frames=np.concatenate([part.frames for part in parts]),
        descriptors=np.concatenate([part.descriptors for part in parts]),
    )


def build_frames(sizes: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Build (n, 2, 2) frames from scales in pixels and orientations as OpenCV reports them.

    A scale is a blob's diameter, as SIFT's `size` is. ORB's `size` is its whole patch, about 8 times that.
    """
    cos, sin = sizes * np.cos(np.radians(degrees)), sizes * np.sin(np.radians(degrees))
    return np.column_stack([cos, -sin, sin, cos]).reshape(-1, 2, 2)


def normalise_rows(rows: np.ndarray) -> np.ndarray:
    """Scale descriptors to unit length along the last axis, as float32."""
    return (rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-9)).astype(np.float32)


def embed_binary(packed: np.ndarray) -> np.ndarray:
    """Turn (n, bytes) packed binary descriptors into unit vectors whose inner product is 1 − Hamming / bits.

    Unrelated descriptors then score about 0.5 and the best of many about 0.75, as RootSIFT's do, so the same
    thresholds serve both.
    """
    signs = 2.0 * np.unpackbits(packed, axis=1) - 1
    return normalise_rows(np.column_stack([signs, np.full(len(signs), math.sqrt(signs.shape[1]))]))
