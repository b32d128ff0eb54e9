"""Structure: features for different sensors, made of edge directions alone. They need no keypoints."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pfp._images.checking.proof import Proof, best_proof, pins_met
from pfp._images.criteria import CRITERIA, FEWEST_TEMPLATES
from pfp._images.features.directions import footprint, grid
from pfp._images.features.poses import rough_poses, same_pose
from pfp._images.peak_graphs import peak_graphs
from pfp._images.photo_graphs import PhotoAnswer, PhotoGraphs
from pfp._images.photo_pair import PhotoPair
from pfp._images.pins import Pins

_MOST_GUESSES = 4
_CONTENDER = 0.45  # of the best pose's votes
_INSTEAD = "SIFT found too little, so the photographs were matched by structure, as for different sensors."


def in_any_pose(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    return [photos.kept("structure", lambda: peak_graphs(photos, _kept_proof(photos)))]


def instead(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    """Without the run that `in_any_pose` shows beside a pose that is no better than chance."""
    proof = _kept_proof(photos)
    if proof is None or proof.templates < FEWEST_TEMPLATES:
        return []
    found = (graphs for graphs in in_any_pose(photos, so_far) if isinstance(graphs, PhotoGraphs))
    return [replace(graphs, notices=(_INSTEAD, *graphs.notices)) for graphs in found]


def _kept_proof(photos: PhotoPair) -> Proof | None:
    photos.say("Comparing structure at every turn and zoom", 0.45)
    return photos.kept("pose", lambda: _proof(photos))


def _proof(photos: PhotoPair) -> Proof | None:
    """Through the pins if that holds. A pin may be wrong, so otherwise without them."""
    if len(photos.pins):
        pinned = best_proof(photos, [*map(Proof, photos.pins.poses()), *_guesses(photos, photos.pins)])
        if pinned is not None and (not CRITERIA.accepts(pinned.doubts) or pins_met(photos, pinned)):
            return pinned
    return best_proof(photos, _guesses(photos, photos.pins.none()))


def _guesses(photos: PhotoPair, pins: Pins) -> list[Proof]:
    found = rough_poses(photos.a, photos.b, pins, photos.threads)
    places = grid(footprint(photos.a), max(min(photos.a.grey.shape) // 6, 1)).astype(float)
    chosen: list[Proof] = []
    for votes, pose in found if len(places) else ():
        if votes < _CONTENDER * found[0][0] or len(chosen) == _MOST_GUESSES:
            break
        if not any(same_pose(pose, other.pose, places) for other in chosen):
            chosen.append(Proof(pose, votes=votes))
    return chosen
