"""Different objects of one kind: the same part of each, by learned descriptors. Nothing can check this."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from pfp._images.checking.two_view import mapped
from pfp._images.features.descriptors import dense_shortlist, preferences
from pfp._images.features.keypoints import Keypoints
from pfp._images.layout import likeliest_layout
from pfp._images.local_graphs import candidates, keypoint_graph
from pfp._images.photo_graphs import PhotoAnswer, PhotoGraphs
from pfp._images.photo_pair import PhotoPair
from pfp._images.pretrained import patches

UNCHECKED = (
    "These matches are not checked: learned descriptors find plausible pairs in unrelated pictures too."
)
TEMPERATURE = 0.05
_RIVALS = 8
_NEIGHBOURS, _STRUCTURE = 40, 0.15
_PLACE_SAY = 0.1  # the similarity lost by lying one radius of the object away from where the layout expects
_REACH = 0.4  # radii beyond a pinned object
_FEWEST_PATCHES, _MOST_PATCHES = 36, 3000
_SMALLEST_OBJECT = 12  # patches


def grids(photos: PhotoPair) -> tuple[patches.Patches, patches.Patches]:
    return patches.of_both(photos, int(np.clip(photos.settings.most_nodes, _FEWEST_PATCHES, _MOST_PATCHES)))


def parts(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    if reason := photos.a.blankness or photos.b.blankness:
        return [reason]
    seen = grids(photos)
    photos.say("Comparing the parts", 0.7)
    return [photos.kept("similar", lambda: _graphs(photos, *seen))]


def _graphs(photos: PhotoPair, seen_a: patches.Patches, seen_b: patches.Patches) -> PhotoGraphs:
    a, b = _foreground(seen_a, photos.pins.a), _foreground(seen_b, photos.pins.b)
    alike = a.descriptors @ b.descriptors.T
    layout = likeliest_layout(a.points, b.points, preferences(alike, TEMPERATURE) ** 2, photos.pins)
    gaps = layout.gaps(a.points, b.points)
    if len(photos.pins):  # or the patches left over would go to another object
        rows, columns = (_within_reach(gaps.min(axis=axis)) for axis in (1, 0))
        a, b, alike, gaps = a.taken(rows), b.taken(columns), alike[rows][:, columns], gaps[rows][:, columns]
    alike -= _PLACE_SAY * np.minimum(gaps**2, 2)
    a, b = layout.framed(a, b)
    b = replace(b, points=_sharpened(b, alike, seen_b))
    listed = dense_shortlist(a, b, alike, photos.pins, _RIVALS, TEMPERATURE)
    graph_a, graph_b = keypoint_graph(a, _NEIGHBOURS), keypoint_graph(b, _NEIGHBOURS)
    return PhotoGraphs(
        graph_a, graph_b, listed, candidates(graph_a, graph_b, listed, _STRUCTURE), notices=(UNCHECKED,)
    )


def _within_reach(gaps: np.ndarray) -> np.ndarray:
    return gaps <= max(_REACH, np.sort(gaps)[:_SMALLEST_OBJECT].max())


def _foreground(seen: patches.Patches, pinned: np.ndarray) -> Keypoints:
    """The patches least like those along the border, and those near a pin."""
    keypoints, border = seen.parts, np.ones(seen.tokens.shape[:2], bool)
    border[1:-1, 1:-1] = False
    alike = np.sort(keypoints.descriptors @ keypoints.descriptors[border.ravel()].T, axis=1)
    unlike = -alike[:, -max(alike.shape[1] // 8, 1) :].mean(axis=1)
    levels = (255 * (unlike - unlike.min()) / (np.ptp(unlike) or 1)).astype(np.uint8)
    chosen = cv2.threshold(levels, 0, 1, cv2.THRESH_OTSU)[1].ravel() > 0
    chosen |= (np.linalg.norm(keypoints.points[:, None] - pinned, axis=2) < 2 * keypoints.sizes[0]).any(
        axis=1
    )
    return keypoints.taken(chosen) if chosen.sum() >= _SMALLEST_OBJECT else keypoints


def _sharpened(b: Keypoints, alike: np.ndarray, seen: patches.Patches) -> np.ndarray:
    """Moves each patch of b, within its cell, to where the patch of a that it is most like fits best."""
    cells = mapped(np.linalg.inv(seen.to_working), b.points)
    apart = cells[None] - cells[:, None]
    near = np.abs(apart).max(axis=2) < 1.5
    weights = near * np.exp((alike[alike.argmax(axis=0)] - 1) / TEMPERATURE, dtype=np.float64)
    shifts = np.einsum("ij,ijk->ik", weights, apart) / weights.sum(axis=1, keepdims=True)
    return mapped(seen.to_working, cells + shifts.clip(-0.45, 0.45))
