"""SIFT: the usual features, as they are, flipped, and in greater number."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfp._images.checking.check import measured
from pfp._images.criteria import FEWEST_PLACES, FLIP_HANDICAP
from pfp._images.features import flips
from pfp._images.features.crowds import every_keypoint, likeliest
from pfp._images.features.descriptors import shortlist
from pfp._images.features.keypoints import Keypoints, describe, detect
from pfp._images.local_graphs import KeypointGraph, candidates, keypoint_graph
from pfp._images.photo import Photo
from pfp._images.photo_graphs import PhotoAnswer, PhotoGraphs, Proposal
from pfp._images.photo_pair import PhotoPair
from pfp._images.two_threads import Tick

_STRUCTURE = 2.0  # one well-matched neighbour then weighs about as much as an unrivalled descriptor
_QUICK_POLL = 150  # keypoints
_MORE = 2.5  # times the quota, if the first look was promising
_MAY_BE_A_PART = 2  # times the area


def graph_of(photo: Photo, count: int) -> KeypointGraph:
    return photo.memo.get(("keypoints", count), lambda: keypoint_graph(detect(photo.grey, count, photo.mask)))


def graphs(photos: PhotoPair, count: int) -> tuple[KeypointGraph, KeypointGraph]:
    photos.say("Finding keypoints")

    def graph(photo: Photo, tick: Tick) -> KeypointGraph:
        photo.picture()  # every result needs it, and here both images are worked on at once
        return keypoint_graph(detect(photo.grey, count, photo.mask))

    return photos.of_both(("keypoints", count), graph)


def described_at(photo: Photo, points: np.ndarray, frames: np.ndarray, photos: PhotoPair) -> Keypoints:
    return describe(photo.grey, points, frames)


def compared(photos: PhotoPair, a: KeypointGraph, b: KeypointGraph) -> PhotoGraphs:
    listed = shortlist(a.keypoints, b.keypoints, photos.pins, photos.threads)
    return PhotoGraphs(a, b, listed, candidates(a, b, listed, _STRUCTURE), measured)


def shortage(photos: PhotoPair) -> str:
    a, b = graphs(photos, photos.settings.most_nodes)
    fewest = min(
        FEWEST_PLACES, photos.settings.most_nodes // 2
    )  # a low quota is no fault of the photograph's
    return photos.a.shortage(a.size, fewest) or photos.b.shortage(b.size, fewest)


def as_given(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    """Also flipped, if a quick poll says so: part of a symmetric thing matches even the wrong way round."""
    if reason := shortage(photos):
        return [reason]
    a, b = graphs(photos, photos.settings.most_nodes)
    photos.say("Comparing descriptors", 0.2)
    flip = None if photos.settings.quick else _flip(photos, _QUICK_POLL)
    return [photos.kept("sift", lambda: compared(photos, a, b)), *_flipped(photos, flip)]


def flipped(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    if shortage(photos):
        return []
    flip = _flip(photos, photos.settings.most_nodes)
    return [] if flip is _flip(photos, _QUICK_POLL) else _flipped(photos, flip)


def with_more(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    """The strongest keypoints may all lie elsewhere. So take more: of all there are, the most alike."""
    count = photos.settings.most_nodes
    if shortage(photos) or all(len(graph.keypoints) < count for graph in graphs(photos, count)):
        return []

    promising = any(answer.groups and answer.groups.promising for answer in so_far)
    smaller, larger = sorted(math.prod(photo.original.shape[:2]) for photo in (photos.a, photos.b))
    if not promising and larger < _MAY_BE_A_PART * smaller:
        return []
    wanted = round(_MORE * count) if promising else count

    def every(photo: Photo, tick: Tick) -> Keypoints:
        return every_keypoint(photo, photos.b if photo is photos.a else photos.a, tick)

    def compute() -> PhotoGraphs:
        photos.say("Few matches so far: searching every keypoint", 0.35)
        a, b = photos.threads.both(lambda tick: every(photos.a, tick), lambda tick: every(photos.b, tick))
        return compared(photos, *map(keypoint_graph, likeliest(a, b, wanted, photos.threads)))

    return [photos.kept(("every keypoint", wanted), compute)]


def _flip(photos: PhotoPair, voters: int) -> flips.Flip | None:
    a, b = (graph.keypoints for graph in graphs(photos, photos.settings.most_nodes))
    return photos.kept(("poll", voters), lambda: flips.likeliest(a, b, voters, photos.threads))


def _flipped(photos: PhotoPair, flip: flips.Flip | None) -> list[PhotoGraphs | str]:
    if flip is None:
        return []
    a, b = graphs(photos, photos.settings.most_nodes)
    found = photos.kept(flip, lambda: compared(photos, replace(a, keypoints=flip.applied(a.keypoints)), b))
    return [replace(found, notices=flip.notices, measure=_handicapped)]


def _handicapped(photos: PhotoPair, proposal: Proposal) -> list[PhotoAnswer]:
    return [
        replace(answer, measures={**answer.measures, "fit": answer.measures["fit"] / FLIP_HANDICAP})
        for answer in measured(photos, proposal)
    ]
