"""Graphs for structure and learned features: templates of a, and the places in b where each might fit."""

from __future__ import annotations

from functools import partial

import numpy as np

from pfp._images.checking.proof import TOLERANCE, Proof
from pfp._images.checking.template_check import measured
from pfp._images.checking.two_view import mapped
from pfp._images.features.descriptors import Shortlist, weighed
from pfp._images.features.flips import MIRRORED
from pfp._images.features.keypoints import Keypoints, bare
from pfp._images.features.templates import surfaces
from pfp._images.local_graphs import candidates, keypoint_graph
from pfp._images.photo_graphs import PhotoGraphs
from pfp._images.photo_pair import PhotoPair

_MOST_TEMPLATES, _FEWEST_TEMPLATES = 700, 100
_PEAKS = 4  # listed for each template
_NEIGHBOURS = 12
_TEMPERATURE = 0.04  # of correlation
_STRUCTURE = 1.0
_NO_POSE = "no pose of one photograph on the other leaves enough of them to compare"


def peak_graphs(photos: PhotoPair, proof: Proof | None) -> PhotoGraphs | str:
    """Also for a pose that does not hold, so that there is a run to show beside the refusal."""
    count = int(np.clip(photos.settings.most_nodes, _FEWEST_TEMPLATES, _MOST_TEMPLATES))
    seen = surfaces(photos.a, photos.b, proof.pose, proof.region, proof.side, count) if proof else None
    if proof is None or seen is None or not len(seen.peaks[0]):
        return photos.a.blankness or photos.b.blankness or _NO_POSE
    owner, shifts, heights = seen.peaks
    listed = np.arange(len(owner)) - np.searchsorted(owner, owner) < _PEAKS
    owner, shifts, heights = owner[listed], shifts[listed], heights[listed]
    a = keypoint_graph(bare(mapped(seen.to_a, seen.places)), _NEIGHBOURS)
    b = keypoint_graph(bare(mapped(seen.to_b, seen.places[owner] + shifts)), _PEAKS * _NEIGHBOURS)
    pairs = weighed(
        a.keypoints, b.keypoints, np.column_stack([owner, np.arange(len(owner))]), heights, _TEMPERATURE
    )
    # A peak is its template's alone, so only the template's rivals count.
    pairs = Shortlist(pairs.pairs, pairs.preference**2)
    graphs = candidates(a, b, pairs, _STRUCTURE, partial(_agreement, shifts @ [1, 1j]))
    measure = partial(measured, proof, seen, shifts, heights)
    return PhotoGraphs(a, b, pairs, graphs, measure, (MIRRORED,) * proof.mirrored)


def _agreement(
    shifts: np.ndarray, a: Keypoints, b: Keypoints, pairs: np.ndarray, one: np.ndarray, other: np.ndarray
) -> np.ndarray:
    return np.exp(-((np.abs(shifts[pairs[one, 1]] - shifts[pairs[other, 1]]) / TOLERANCE) ** 2))
