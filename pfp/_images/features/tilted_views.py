"""Affine simulation (Morel and Yu's ASIFT): keypoints of the image as it would look from every side.

`cv2.AffineFeature` does the same in one long call that cannot be cancelled, with three times the area.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfp._images.features import sift, slants
from pfp._images.features.keypoints import Keypoints, joined
from pfp._images.local_graphs import KeypointGraph, keypoint_graph
from pfp._images.photo import Photo
from pfp._images.photo_graphs import PhotoAnswer, PhotoGraphs
from pfp._images.photo_pair import PhotoPair
from pfp._images.two_threads import Tick
from pfp._solver import chosen_method

# (tilt, directions). SIFT bridges a tilt of about 1.8 unaided, so these leave no gap up to 83°.
_RINGS = (2.5, 7), (6.0, 14)
_MOST_PER_VIEW = 1500


def from_every_side(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    # Eigenvectors would take minutes on the nodes of all the simulated views.
    if sift.shortage(photos) or chosen_method(photos.settings).equal_sizes:
        return []
    count = photos.settings.most_nodes

    def tilted(photo: Photo, tick: Tick) -> KeypointGraph:
        return keypoint_graph(_with_tilted_views(photo, sift.graph_of(photo, count).keypoints, count, tick))

    photos.say("Few matches so far: trying affine simulation of other viewpoints", 0.6)
    a, b = photos.of_both(("tilted keypoints", count), tilted)
    photos.say("Comparing descriptors", 0.75)
    return [photos.kept("tilted", lambda: replace(sift.compared(photos, a, b), notices=(slants.SIMULATED,)))]


def _with_tilted_views(photo: Photo, front: Keypoints, count: int, tick: Tick) -> Keypoints:
    """`front`, and the keypoints of every view."""
    parts = [front]
    for tilt, directions in _RINGS:
        quota = min(math.ceil(count / tilt), _MOST_PER_VIEW)
        for angle in np.arange(directions) * math.pi / directions:
            tick()
            parts.append(slants.in_whole(photo, np.diag([1 / tilt, 1]) @ slants.turn(angle), quota))
    # Each view places a feature a little differently.
    return replace(joined(parts), spread=slants.SPREAD, repeats=2)
