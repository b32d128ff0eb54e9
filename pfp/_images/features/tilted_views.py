"""Affine simulation (Morel and Yu's ASIFT): keypoints of the image as it would look from the side.

`cv2.AffineFeature` does the same in one long call that cannot be cancelled, with three times the area.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from pfp._images.checking.groups import Grouped
from pfp._images.features import sift
from pfp._images.features.keypoints import Keypoints, detect, joined, local_maps
from pfp._images.features.sizes import resized, resized_mask, resizing
from pfp._images.local_graphs import KeypointGraph, keypoint_graph
from pfp._images.photo import Photo
from pfp._images.photo_graphs import PhotoAnswer, PhotoGraphs
from pfp._images.photo_pair import PhotoPair
from pfp._images.two_threads import Tick
from pfp._solver import chosen_method

# (tilt, directions). SIFT bridges a tilt of about 1.8 unaided, so these leave no gap up to 83°.
_RINGS = (2.5, 7), (6.0, 14)
_DIAGONAL = 900  # of the copy that is tilted every way
_LONGEST_DIAGONAL = 1300  # a turned image needs a canvas this wide, however thin it is
_MOST_PER_VIEW = 1500
_FRAME_SAY = 8.0  # pixels: a frame says as much as places that are spread so far
_SIMULATED = "The first try found little, so other viewpoints were simulated."


def from_every_side(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    # Eigenvectors would take minutes on the nodes of all the simulated views.
    if sift.shortage(photos) or chosen_method(photos.settings).equal_sizes:
        return []
    count = photos.settings.most_nodes

    def tilted(photo: Photo, tick: Tick) -> KeypointGraph:
        return keypoint_graph(_with_tilted_views(photo, sift.graph_of(photo, count).keypoints, count, tick))

    photos.say("Few matches so far: trying affine simulation of other viewpoints", 0.7)
    a, b = photos.of_both(("tilted keypoints", count), tilted)
    photos.say("Comparing descriptors", 0.85)
    return [photos.kept("tilted", lambda: replace(sift.compared(photos, a, b), notices=(_SIMULATED,)))]


def through_the_answer(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    """The strongest group of the last look says how the views differ. With that undone, far more matches."""
    last = next((answer for answer in reversed(so_far) if answer.groups is not None), None)
    if last is None or not (last.groups and last.groups.promising):
        return []
    group = last.groups.taken(last.groups.labels == last.groups.strongest()[0])
    linear = _linear_map(last.proposal.graphs, group)
    if np.linalg.det(linear) <= 0:
        return []
    left, scales, right = np.linalg.svd(linear)
    # Each is shrunk along the direction in which the other has less to show.
    squeezes = np.diag(np.minimum(scales, 1)) @ right, np.diag(np.minimum(1 / scales, 1)) @ left.T

    def seen(side: int, tick: Tick) -> KeypointGraph:
        squeeze = np.diag([1, np.sign(np.linalg.det(right))]) @ squeezes[side]
        photo, count = (photos.a, photos.b)[side], photos.settings.most_nodes
        return keypoint_graph(seen_through(photo, squeeze, count, upright=True))

    def compute() -> PhotoGraphs:
        photos.say("Few matches so far: trying affine simulation of the likeliest viewpoint")
        graphs = sift.compared(photos, *photos.threads.both(partial(seen, 0), partial(seen, 1)))
        return replace(graphs, notices=(_SIMULATED,))

    return [photos.kept(("through", linear.tobytes()), compute)]


def _linear_map(graphs: PhotoGraphs, group: Grouped) -> np.ndarray:
    """Fitted to the group's places. Where they lie close together or in a line, its frames decide."""
    usual = np.median(local_maps(graphs.a.keypoints, graphs.b.keypoints, group.pairs), axis=0)
    weights, pull = group.preference, _FRAME_SAY**2
    for _ in range(4):
        a, b = (points - np.average(points, 0, weights) for points in (group.a, group.b))
        spread, cross = (points.T * weights @ a / weights.sum() for points in (a, b))
        linear = (cross + pull * usual) @ np.linalg.inv(spread + pull * np.eye(2))
        misses = np.linalg.norm(a @ linear.T - b, axis=1)
        weights = group.preference / (1 + (misses / (np.median(misses) + 1)) ** 4)
    return linear


def _with_tilted_views(photo: Photo, front: Keypoints, count: int, tick: Tick) -> Keypoints:
    """`front`, and the keypoints of every view."""
    parts = [front]
    for tilt, directions in _RINGS:
        quota = min(math.ceil(count / (2 * tilt)), _MOST_PER_VIEW)
        for angle in np.arange(directions) * math.pi / directions:
            tick()
            parts.append(seen_through(photo, np.diag([1 / tilt, 1]) @ _turn(angle), quota, _DIAGONAL))
    return replace(joined(parts), spread=1.5, repeats=2)  # each view places a feature a little differently


def seen_through(
    photo: Photo, squeeze: np.ndarray, count: int, diagonal: int = _LONGEST_DIAGONAL, upright: bool = False
) -> Keypoints:
    """The keypoints of the photograph under a 2 × 2 map that shrinks it, in the photograph's own pixels."""
    small = resized(photo.grey, min(1.0, diagonal / math.hypot(*photo.grey.shape)))
    mask = np.ones_like(small) if photo.mask is None else resized_mask(photo.mask, small.shape)
    _, scales, axes = np.linalg.svd(squeeze)
    first, canvas = _framed(axes, small.shape)
    turned = cv2.warpAffine(small, first[:2], canvas, borderMode=cv2.BORDER_REPLICATE)
    across, down = 0.6 * np.sqrt(np.maximum(scales**-2.0 - 1, 1e-4))  # against aliasing
    turned = cv2.GaussianBlur(turned, (0, 0), sigmaX=across, sigmaY=down)
    ways = [squeeze] if upright else [_turn(math.atan2(y, x)) @ squeeze for x, y in squeeze.T]
    whole, canvas = min((_framed(way, small.shape) for way in ways), key=lambda way: math.prod(way[1]))
    view = cv2.warpAffine(turned, (whole @ np.linalg.inv(first))[:2], canvas, borderMode=cv2.BORDER_REPLICATE)
    inside = cv2.warpAffine(mask, whole[:2], canvas, flags=cv2.INTER_NEAREST)
    back = resizing(small.shape, photo.grey.shape) @ np.linalg.inv(whole)
    return detect(view, count, inside, upright).moved(back)


def _turn(angle: float) -> np.ndarray:
    """Lays the direction at this angle along x."""
    return np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])


def _framed(linear: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, list[int]]:
    """The map as 3 × 3, shifted so that the image just fits a canvas; and the size of that."""
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * shape[::-1] @ linear.T
    whole = np.vstack([np.column_stack([linear, -corners.min(axis=0)]), [0, 0, 1]])
    return whole, np.ceil(np.ptp(corners, axis=0)).astype(int).tolist()
