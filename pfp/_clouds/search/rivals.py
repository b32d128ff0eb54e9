"""Other poses that might fit a built scene as well as the best: turned end for end, or slid by one bay."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.alignment.rigid import Similarity
from pfp._clouds.answer import Answer
from pfp._clouds.features.surface import Surface, plane_sizes
from pfp._clouds.search.state import RoughPose, Search

_PROBES = 500
_NEARLY_AS_MANY = 0.85  # times the best pose's share of near points
_SHORTEST_SLIDE = 4  # cells
_SLIDES = 3
_LEAST_VOTES = 0.15  # of the best pose's; a scanner sees much less of the next bay than of its own


def rival_guesses(search: Search, best: Answer) -> Iterator[RoughPose]:
    level_a, level_b = search.levels(best.pose.scale)
    a, b, width, pose = level_a.surface, level_b.surface, level_b.width, best.pose
    points, normals = pose(a.points[a.smooth]), a.normals[a.smooth] @ pose.linear.T / pose.scale

    def near(places: np.ndarray) -> np.ndarray:
        return np.isfinite(b.tree.query(places, distance_upper_bound=width)[0])

    shared = near(points)
    if shared.sum() < 10:
        return
    axes = _axes_of(points[shared], normals[shared], width)
    middle = axes @ np.quantile(points[shared] @ axes, [0.01, 0.99], axis=0).mean(axis=0)
    probes = points[:: len(points) // _PROBES + 1]
    signs = 2 * np.eye(3) - 1 if len(axes) == 3 else -np.ones((1, 2))
    turns = [Similarity(turn, middle - turn @ middle) for turn in (axes * sign @ axes.T for sign in signs)]
    moves = [turn for turn in turns if near(turn(probes)).mean() > _NEARLY_AS_MANY * shared.mean()]
    loosest = axes[:, np.argmin((np.abs(normals[shared] @ axes) > 0.7).sum(axis=0))]
    moves += [
        Similarity(np.eye(len(axes)), far * loosest) for far in _slides(points, normals, b, loosest, width)
    ]
    for move in moves:
        yield RoughPose(Similarity(move.linear @ pose.linear, move(pose.shift)), 1.5 * width, best.free)


def _axes_of(points: np.ndarray, normals: np.ndarray, width: float) -> np.ndarray:
    """Columns: across the largest plane, and across the largest that stands on it."""
    sizes = plane_sizes(points, normals, width / 2)
    first = normals[sizes.argmax()]
    second = normals[np.argmax(sizes * (np.abs(normals @ first) < 0.3))]
    return np.linalg.qr(np.column_stack([first, second]), mode="complete")[0]


def _slides(
    points: np.ndarray, normals: np.ndarray, other: Surface, axis: np.ndarray, width: float
) -> list[float]:
    """Distances along the axis at which what faces it meets again."""
    own = points[np.abs(normals @ axis) > 0.7]
    theirs = other.points[other.smooth & (np.abs(other.normals @ axis) > 0.7)]
    if not len(own) or not len(theirs):
        return []
    across = [KDTree(side - np.outer(side @ axis, axis)) for side in (own, theirs)]
    links = across[0].sparse_distance_matrix(across[1], width, output_type="ndarray")
    steps = np.rint((theirs[links["j"]] - own[links["i"]]) @ axis / width).astype(np.int64)
    lowest = steps.min(initial=0)
    votes = np.convolve(np.bincount(steps - lowest, minlength=3 - lowest), np.ones(3), "same")
    bar, peak, found = _LEAST_VOTES * votes[-lowest], -lowest, []
    for _ in range(_SLIDES):
        votes[max(peak - _SHORTEST_SLIDE, 0) : peak + _SHORTEST_SLIDE + 1] = 0
        if votes[peak := int(votes.argmax())] > bar:
            found.append(float((peak + lowest) * width))
    return found
