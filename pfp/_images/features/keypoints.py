"""Keypoints: where each lies, how it is scaled and turned, and what surrounds it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pfp._images.checking.two_view import local_maps_of, mapped
from pfp._images.features import detection


@dataclass(frozen=True, eq=False)
class Keypoints:
    points: np.ndarray  # (n, 2) pixels (x, y)
    frames: np.ndarray  # (n, 2, 2); each maps its descriptor's axes into the image
    descriptors: np.ndarray  # float32, of unit length; RootSIFT unless they are learned
    spread: float | None = 1.0  # keypoints within this many pixels are at one position; None if none are
    repeats: int = 1  # about how many positions one feature takes up, so how often it may be matched
    unlike: float = 0.75  # about the similarity that two unrelated patches of one texture reach

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def sites(self) -> np.ndarray:
        """The number of each keypoint's position. SIFT repeats a position for every strong orientation."""
        if self.spread is None:
            return np.arange(len(self))
        close = KDTree(self.points).query_pairs(self.spread, p=np.inf, output_type="ndarray")
        links = sparse.coo_array((np.ones(len(close)), close.T), shape=(len(self), len(self)))
        return connected_components(links, directed=False)[1].astype(np.int64)

    @property
    def positions(self) -> int:
        return int(self.sites.max(initial=-1)) + 1

    @property
    def sizes(self) -> np.ndarray:
        return np.sqrt(np.abs(np.linalg.det(self.frames)))

    @cached_property
    def inverse_frames(self) -> np.ndarray:
        return np.linalg.inv(self.frames)

    def moved(self, transform: np.ndarray) -> Keypoints:
        frames = local_maps_of(transform, self.points) @ self.frames
        return replace(self, points=mapped(transform, self.points), frames=frames)

    def taken(self, rows: np.ndarray) -> Keypoints:
        return replace(
            self, points=self.points[rows], frames=self.frames[rows], descriptors=self.descriptors[rows]
        )


def bare(points: np.ndarray) -> Keypoints:
    """Places with nothing known of them."""
    return Keypoints(points, np.tile(np.eye(2), (len(points), 1, 1)), np.empty((len(points), 0), np.float32))


def joined(parts: Sequence[Keypoints]) -> Keypoints:
    return Keypoints(
        np.concatenate([part.points for part in parts]),
        np.concatenate([part.frames for part in parts]),
        np.concatenate([part.descriptors for part in parts]),
    )


def detect(grey: np.ndarray, count: int, mask: np.ndarray | None = None, upright: bool = False) -> Keypoints:
    """The best `count` SIFT keypoints, in order, that keep clear of the mask's zeros."""
    return from_sift(*detection.sift(grey, count, mask, upright))


def describe(grey: np.ndarray, points: np.ndarray, frames: np.ndarray) -> Keypoints:
    """SIFT at given places, in given frames."""
    size, middle, histograms = 4.0, 24, []
    sift, at_middle = cv2.SIFT.create(), [cv2.KeyPoint(middle, middle, size, 0)]
    smooth = cv2.GaussianBlur(grey, (0, 0), 0.5 * math.sqrt(abs(np.linalg.det(frames[0]))) / size)
    for point, frame in zip(points, frames / size, strict=True):
        to_image = np.column_stack([frame, point - frame @ [middle, middle]])
        flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
        patch = cv2.warpAffine(smooth, to_image, (2 * middle + 1,) * 2, None, flags, cv2.BORDER_REPLICATE)
        histograms.append(sift.compute(patch, at_middle)[1][0])
    return Keypoints(points, frames, _rooted(np.array(histograms)))


def from_sift(found: np.ndarray, histograms: np.ndarray) -> Keypoints:
    """`found` has rows of x, y, size and degrees."""
    cos, sin = (found[:, 2] * along(np.radians(found[:, 3])) for along in (np.cos, np.sin))
    frames = np.column_stack([cos, -sin, sin, cos]).reshape(-1, 2, 2)
    return Keypoints(found[:, :2], frames, _rooted(histograms.astype(np.float32)))


def ends(a: Keypoints, b: Keypoints, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return a.points[pairs[:, 0]], b.points[pairs[:, 1]]


def local_maps(a: Keypoints, b: Keypoints, pairs: np.ndarray) -> np.ndarray:
    """For each pair, the 2 × 2 map that would carry the surroundings of one keypoint onto the other's."""
    return b.frames[pairs[:, 1]] @ a.inverse_frames[pairs[:, 0]]


def one_per_position(a: Keypoints, b: Keypoints, pairs: np.ndarray, merit: np.ndarray) -> np.ndarray:
    """Rows of `pairs`, best first, leaving out any whose position in either image is already taken."""
    order = np.argsort(-merit, kind="stable")
    sites, kept = np.array([a.sites[pairs[order, 0]], b.sites[pairs[order, 1]]]), np.zeros(len(order), bool)
    left = np.arange(len(order))
    while len(left):  # a pair that is the best left at both its positions is safe, and rules out their others
        firsts = [np.unique(side[left], return_index=True)[1] for side in sites]
        won = left[np.intersect1d(firsts[0], firsts[1], assume_unique=True)]
        kept[won] = True
        left = left[~np.isin(sites[0, left], sites[0, won]) & ~np.isin(sites[1, left], sites[1, won])]
    return order[kept]


def _rooted(histograms: np.ndarray) -> np.ndarray:
    return np.sqrt(histograms / np.maximum(histograms.sum(axis=1, keepdims=True), 1))
