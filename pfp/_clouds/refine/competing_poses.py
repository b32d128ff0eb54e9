"""Poses that may fit a man-made scene as well as the best: turned end for end, or shifted by one bay.

Descriptors seldom suggest them, and without them an ambiguous pose would pass as certain.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.hypothesis import InitialPose, Registration
from pfp._clouds.pair import CloudPair
from pfp._clouds.preprocess.planes import count_coplanar
from pfp._geometry.normals import Surface
from pfp._geometry.transforms import Similarity

_PROBES = 500
_MIN_TURNED_OVERLAP = 0.85  # times the best pose's share of near points
_MIN_SHIFT = 4  # voxels
_MAX_SHIFTS = 3
_MIN_VOTES = 0.15  # of the best pose's; a scanner sees much less of the next bay than of its own


def propose_competing_poses(pair: CloudPair, best: Registration) -> Iterator[InitialPose]:
    """Yield the best pose after half turns about the scene's axes, and shifts along its weakest."""
    level_a, level_b = pair.downsample(best.pose.scale)
    a, b, voxel_size, pose = level_a.surface, level_b.surface, level_b.voxel_size, best.pose
    points = pose(a.points[a.smooth])
    normals = a.normals[a.smooth] @ pose.linear.T / pose.scale

    def is_near(queries: np.ndarray) -> np.ndarray:
        return np.isfinite(b.tree.query(queries, distance_upper_bound=voxel_size)[0])

    shared = is_near(points)
    if shared.sum() < 10:
        return
    axes = _find_dominant_axes(points[shared], normals[shared], voxel_size)
    middle = axes @ np.quantile(points[shared] @ axes, [0.01, 0.99], axis=0).mean(axis=0)
    probes = points[:: len(points) // _PROBES + 1]
    signs = 2 * np.eye(3) - 1 if len(axes) == 3 else -np.ones((1, 2))
    turns = [Similarity(turn, middle - turn @ middle) for turn in (axes * sign @ axes.T for sign in signs)]
    moves = [turn for turn in turns if is_near(turn(probes)).mean() > _MIN_TURNED_OVERLAP * shared.mean()]
    loosest = axes[:, np.argmin((np.abs(normals[shared] @ axes) > 0.7).sum(axis=0))]
    moves += [
        Similarity(np.eye(len(axes)), far * loosest)
        for far in _vote_for_shifts(points, normals, b, loosest, voxel_size)
    ]
    for move in moves:
        yield InitialPose(
            Similarity(move.linear @ pose.linear, move(pose.shift)), 1.5 * voxel_size, best.free_scale
        )


def _find_dominant_axes(points: np.ndarray, normals: np.ndarray, voxel_size: float) -> np.ndarray:
    """Give Manhattan axes as columns: the normals of the largest plane, and of the largest across it."""
    sizes = count_coplanar(points, normals, voxel_size / 2)
    first = normals[sizes.argmax()]
    second = normals[np.argmax(sizes * (np.abs(normals @ first) < 0.3))]
    return np.linalg.qr(np.column_stack([first, second]), mode="complete")[0]


def _vote_for_shifts(
    points: np.ndarray, normals: np.ndarray, other: Surface, axis: np.ndarray, voxel_size: float
) -> list[float]:
    """Find shifts along the axis at which the surfaces across it meet again, by Hough voting."""
    own = points[np.abs(normals @ axis) > 0.7]
    theirs = other.points[other.smooth & (np.abs(other.normals @ axis) > 0.7)]
    if not len(own) or not len(theirs):
        return []
    across = [KDTree(side - np.outer(side @ axis, axis)) for side in (own, theirs)]
    links = across[0].sparse_distance_matrix(across[1], voxel_size, output_type="ndarray")
    steps = np.rint((theirs[links["j"]] - own[links["i"]]) @ axis / voxel_size).astype(np.int64)
    lowest = steps.min(initial=0)
    votes = np.convolve(np.bincount(steps - lowest, minlength=3 - lowest), np.ones(3), "same")
    bar, peak, found = _MIN_VOTES * votes[-lowest], -lowest, []
    for _ in range(_MAX_SHIFTS):
        votes[max(peak - _MIN_SHIFT, 0) : peak + _MIN_SHIFT + 1] = 0
        if votes[peak := int(votes.argmax())] > bar:
            found.append(float((peak + lowest) * voxel_size))
    return found
