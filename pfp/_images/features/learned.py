"""Learned features: DINOv2 says roughly what is where, and keypoints or templates make it exact."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial import KDTree

from pfp._images.checking.proof import Proof, best_proof
from pfp._images.features import sift
from pfp._images.features.descriptors import dense_shortlist
from pfp._images.features.keypoints import Keypoints, detect
from pfp._images.features.planes import planes
from pfp._images.local_graphs import KeypointGraph, candidates, keypoint_graph
from pfp._images.peak_graphs import peak_graphs
from pfp._images.photo import Photo
from pfp._images.photo_graphs import PhotoAnswer, PhotoGraphs
from pfp._images.photo_pair import PhotoPair
from pfp._images.pretrained import patches
from pfp._images.two_threads import Tick
from pfp._solver import Tuning, solve_candidates

_PATCHES, _QUICK_PATCHES = 1100, 200
_RIVALS, _TEMPERATURE = 5, 0.04
_NEIGHBOURS, _STRUCTURE = 20, 1.0
_PLANES = 4  # by each kind of descriptor
_MORE = 1.5  # times the quota of keypoints
_NETWORK_SAY = 0.25  # its share of a keypoint's descriptor
_UNLIKE = 0.65  # the similarity that unrelated keypoints then reach


def at_keypoints(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    """Upright SIFT says where exactly, and the network tells apart what SIFT cannot."""
    if sift.shortage(photos):
        return []
    grids, count = patches.of_both(photos, _PATCHES), round(_MORE * photos.settings.most_nodes)

    def graph(photo: Photo, tick: Tick) -> KeypointGraph:
        found, seen = detect(photo.grey, count, photo.mask, upright=True), grids[photo is photos.b]
        parts = found.descriptors, seen.at(found.points, seen.places)
        both = np.hstack([parts[0] * math.sqrt(1 - _NETWORK_SAY), parts[1] * math.sqrt(_NETWORK_SAY)])
        # Keypoints in one patch share its token, so they say less than two would.
        return keypoint_graph(replace(found, descriptors=both, repeats=2, unlike=_UNLIKE), _NEIGHBOURS)

    graphs = photos.of_both(("learned keypoints", count), graph)
    return [photos.kept("learned keypoints", lambda: sift.compared(photos, *graphs))]


def on_a_plane(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    return [_graphs(photos, *patches.of_both(photos, _PATCHES), 0)]


def turned(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    """The network knows things upright. A quick look at the second photograph on each side says which is."""
    loaded = patches.network(photos)

    def seen(count: int, turns: int) -> patches.Patches:
        return patches.patches(loaded, photos.b, count, photos.tick, turns)

    def likeliest() -> int:
        a = patches.patches(loaded, photos.a, _QUICK_PATCHES, photos.tick).parts.descriptors
        ways = (a @ seen(_QUICK_PATCHES, turns).parts.descriptors.T for turns in range(4))
        return int(np.argmax([alike.max(axis=0).mean() + alike.max(axis=1).mean() for alike in ways]))

    photos.say("Few matches so far: trying quarter turns", 0.7)
    if not (turns := photos.kept("quarter turns", likeliest)):
        return []
    b = photos.b.memo.get(("turned patches", turns), lambda: seen(_PATCHES, turns))
    return [_graphs(photos, patches.of_both(photos, _PATCHES)[0], b, turns)]


def _graphs(photos: PhotoPair, a: patches.Patches, b: patches.Patches, turns: int) -> PhotoGraphs | str:
    """The rough match is kept, so it runs with the usual tuning, unless the graphs are switched off."""
    tuning = Tuning(lam=math.inf if math.isinf(photos.settings.lam) else 1.0)

    def compute() -> PhotoGraphs | str:
        photos.say("Testing rough poses against the structure", 0.55)
        guesses = _guesses(photos, a.places, b.places, tuning)
        guesses += _guesses(photos, _centred(a.parts), _centred(b.parts), tuning)
        return peak_graphs(photos, best_proof(photos, [*map(Proof, photos.pins.poses()), *guesses]))

    return photos.kept(("learned", turns, tuning.lam), compute)


def _centred(parts: Keypoints) -> Keypoints:
    return replace(parts, descriptors=patches.unit(parts.descriptors - parts.descriptors.mean(axis=0)))


def _guesses(photos: PhotoPair, a: Keypoints, b: Keypoints, tuning: Tuning) -> list[Proof]:
    listed = dense_shortlist(a, b, a.descriptors @ b.descriptors.T, photos.pins, _RIVALS, _TEMPERATURE)
    graph_a, graph_b = keypoint_graph(a, _NEIGHBOURS), keypoint_graph(b, _NEIGHBOURS)
    graphs = PhotoGraphs(graph_a, graph_b, listed, candidates(graph_a, graph_b, listed, _STRUCTURE))
    rough = graphs.proposal(solve_candidates(graphs.candidates, tuning))
    units = float(a.sizes[0]), float(b.sizes[0])
    found = planes(*rough.ends(rough.pairs), listed.preference[rough.rows], units, _PLANES)
    return [Proof(pose, _around(places, units[0], photos.a.grey.shape)) for pose, places in found]


def _around(places: np.ndarray, unit: float, shape: tuple[int, ...]) -> np.ndarray:
    """A mask of the surroundings of the places that have company."""
    mask = np.zeros(shape, np.uint8)
    for x, y in places[KDTree(places).query(places, [4])[0][:, 0] < 2.3 * unit].astype(int).tolist():
        cv2.circle(mask, (x, y), int(2 * unit), 1, cv2.FILLED)
    return mask
