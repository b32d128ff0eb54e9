"""Choosing one copy of a thing that appears several times: the solver shares keypoints among them all."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

from pfp._images.checking.two_view import FAR_OFF, Homography
from pfp._images.features.keypoints import Keypoints, ends
from pfp._images.photo_pair import PhotoPair
from pfp._images.pins import Pins, enlargement

_AROUND = np.indices((9, 9)).reshape(2, -1).T / 2 - 2  # in a keypoint's sizes
_CORRELATED = 0.7
_VOTERS = 12
_SHARE_EXPLAINED = 0.4


def main_plane(a: Keypoints, b: Keypoints, pairs: np.ndarray, pins: Pins) -> Homography | None:
    """The homography that passes through a pin, or else the one that most pairs fit."""
    if len(pins):
        points = ends(a, b, pairs[pins.agreement(a, b, *pairs.T) > 0.5])
        plane = Homography.fit(*points)
        if plane is not None and pins.borne_out(plane.predict(pins.a), enlargement(*points)).any():
            return plane
    return Homography.fit(*ends(a, b, pairs))


def of_other_copies(
    photos: PhotoPair, a: Keypoints, b: Keypoints, pairs: np.ndarray, plane: Homography
) -> np.ndarray:
    """A mask of the pairs far off the plane, in places where the pictures agree on the plane as well.

    That tells a copy from a thing that stands in front of the plane, and hides it.
    """
    points = ends(a, b, pairs)
    copies = plane.errors(*points) > FAR_OFF
    if len(off := np.flatnonzero(copies)) < 2:
        return copies
    explained = _alike_under(plane, a.taken(pairs[off, 0]), photos.a.grey, photos.b.grey)
    explained |= _alike_under(plane.inverse(), b.taken(pairs[off, 1]), photos.b.grey, photos.a.grey)
    both = np.hstack(points)[off]
    voters = KDTree(both).query(both, min(_VOTERS, len(off)))[1]
    copies[off] = explained[voters].mean(axis=1) >= _SHARE_EXPLAINED
    return copies


def _alike_under(plane: Homography, keypoints: Keypoints, own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether the pixels around each keypoint correlate with those that the plane puts there."""
    places = keypoints.points[:, None] + _AROUND * np.maximum(keypoints.sizes, 3)[:, None, None]
    there = plane.predict(places.reshape(-1, 2)).reshape(places.shape)
    p, q = (
        map_coordinates(grey, at.transpose(2, 0, 1)[::-1], np.float32, order=1)
        for grey, at in ((own, places), (other, there))
    )
    p, q = p - p.mean(axis=1, keepdims=True), q - q.mean(axis=1, keepdims=True)
    return np.abs((p * q).sum(axis=1)) > _CORRELATED * np.sqrt((p * p).sum(axis=1) * (q * q).sum(axis=1))
