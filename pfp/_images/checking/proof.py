"""Whether a rough pose is true: small templates, each searched for on its own, must agree on one plane."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial

import cv2
import numpy as np

from pfp._images.checking.overlay import fixed_in_frame
from pfp._images.checking.two_view import mapped
from pfp._images.criteria import AMPLE_TEMPLATES, CRITERIA, FEWEST_TEMPLATES, FLIP_HANDICAP
from pfp._images.features.poses import same_pose
from pfp._images.features.templates import REACH, surfaces
from pfp._images.photo_pair import PhotoPair
from pfp._images.pins import enlargement
from pfp._images.two_threads import Tick
from pfp._matching.criteria import Measures

TOLERANCE = 2.0  # pixels of the canvas
_TEMPLATES = 256
_SIDES = 240, 420, 740  # of the canvas: the first decides, and the others sharpen the answer
_ROUNDS, _MOST_ROUNDS = 3, 8
_BY_CHANCE = 12
_DECOYS = 3
_SAME = 0.04
_SCENE_SHARE = 0.35  # of the templates: more than an overlay covers


@dataclass(frozen=True, eq=False)
class Proof:
    pose: np.ndarray  # a homography from a to b
    region: np.ndarray | None = None  # the part of a that it is meant for
    votes: float = 0.0  # that it won, if it came from a vote
    side: float = _SIDES[0]
    templates: float = 0.0  # that agree, each counted by how clear its peak is
    places: np.ndarray | None = None  # in a, of the templates that agree
    finest: bool = False
    doubts: Measures = field(default_factory=dict)  # the measures of an overlay and of rivals, where taken

    @property
    def mirrored(self) -> bool:
        middle = np.zeros(2) if self.places is None else self.places.mean(axis=0)
        return bool(np.linalg.det(self.pose) * (self.pose[2] @ [*middle, 1]) < 0)

    @property
    def holds(self) -> bool:
        return CRITERIA.accepts(self.measures)

    @property
    def measures(self) -> Measures:
        return {"templates": self.templates, **self.doubts}


def best_proof(photos: PhotoPair, guesses: Iterable[Proof]) -> Proof | None:
    """The guess that is borne out best, sharpened. One that holds and passes through the pins comes first."""
    waiting = list(guesses)
    halves = (
        partial(_all_settled, photos, half)
        for half in (waiting[: len(waiting) // 2], waiting[len(waiting) // 2 :])
    )
    proofs = [proof for half in photos.threads.both(*halves) for proof in half]
    if not proofs:
        return None
    plain = max((proof.templates for proof in proofs if not proof.mirrored), default=-1.0)
    able = [p for p in proofs if not p.mirrored or p.templates > FLIP_HANDICAP * plain or pins_met(photos, p)]
    best = max(able, key=lambda proof: (proof.holds, pins_met(photos, proof), proof.templates))
    if not best.holds:
        return best
    best = replace(best, doubts={**best.doubts, **_rivalry(photos, best, proofs)})
    for side in _SIDES[1:] if best.holds else ():
        photos.tick()
        finer = best if best.finest else _tried(photos, replace(best, side=side))
        if not finer.holds or finer.templates < 0.6 * best.templates:
            break
        best = replace(finer, templates=best.templates, doubts=best.doubts)
    return best


def pins_met(photos: PhotoPair, proof: Proof) -> int:
    if not proof.holds or proof.places is None:
        return 0
    zoom = enlargement(proof.places, mapped(proof.pose, proof.places))
    return int(photos.pins.borne_out(mapped(proof.pose, photos.pins.a), zoom).sum())


def _rivalry(photos: PhotoPair, best: Proof, proofs: list[Proof]) -> Measures:
    """How near other poses come. A pin overrules all but those that pass through it too."""
    if met := pins_met(photos, best):
        return {
            "rival_templates": max(
                _kept_by(other, best) for other in proofs if pins_met(photos, other) == met
            )
        }
    assert best.places is not None
    same = [same_pose(best.pose, other.pose, best.places, _SAME) for other in proofs]
    votes = max(other.votes for other, alike in zip(proofs, same, strict=True) if alike)
    others = [
        other
        for other, alike in zip(proofs, same, strict=True)
        if best.mirrored >= other.mirrored and not alike
    ]
    voted = {"rival_votes": max((other.votes for other in others), default=0) / votes} if votes else {}
    if not CRITERIA.accepts(voted) and best.templates < AMPLE_TEMPLATES:
        return voted
    seen = surfaces(photos.a, photos.b, best.pose, best.region, best.side, _TEMPLATES)
    decoys = [
        _settled(photos, Proof(pose, best.region), photos.tick)
        for pose in (seen.decoys(_DECOYS) if seen else ())
    ]
    return voted | {"rival_templates": max((_kept_by(other, best) for other in others + decoys), default=0)}


def _kept_by(other: Proof, best: Proof) -> float:
    """How well another pose explains the same part of a, unlike a second plane of the scene, as a share."""
    if best.places is None or other.places is None or not CRITERIA.accepts(other.doubts):
        return 0.0
    gaps = np.linalg.norm(other.places[:, None] - best.places, axis=2).min(axis=1)
    shared = gaps < 0.1 * np.ptp(best.places, axis=0).max()
    templates = other.templates * shared.mean()
    if templates < _BY_CHANCE or same_pose(best.pose, other.pose, other.places[shared], _SAME):
        return 0.0
    return float(templates / best.templates)


def _all_settled(photos: PhotoPair, guesses: list[Proof], tick: Tick) -> list[Proof]:
    return [_settled(photos, guess, tick) for guess in guesses]


def _settled(photos: PhotoPair, proof: Proof, tick: Tick) -> Proof:
    """Tries and corrects the pose a few times, and for longer while a true one is still gaining ground."""
    for number in range(1, _MOST_ROUNDS + 1):
        tick()
        before, proof = proof.templates, _tried(photos, proof)
        gaining = proof.templates > max(1.1 * before, _BY_CHANCE)
        if not proof.templates or (not gaining and (number >= _ROUNDS or proof.holds)):
            break
    return proof


def _tried(photos: PhotoPair, proof: Proof) -> Proof:
    failed = replace(proof, templates=0.0)
    seen = surfaces(photos.a, photos.b, proof.pose, proof.region, proof.side, _TEMPLATES)
    if seen is None:
        return failed
    starts, ends, clarity = seen.best()
    if len(starts) < 8:
        return failed
    correction = cv2.findHomography(starts, ends, cv2.USAC_MAGSAC, 2.5, None, 1000, 0.999)[0]
    if correction is None or np.abs(mapped(correction, seen.places) - seen.places).max() > 4 * REACH:
        return failed
    agree = np.linalg.norm(mapped(correction, starts) - ends, axis=1) < TOLERANCE
    starts, ends, clarity = mapped(seen.to_a, starts[agree]), mapped(seen.to_b, ends[agree]), clarity[agree]
    doubts = {}
    partly = FEWEST_TEMPLATES <= clarity.sum() < _SCENE_SHARE * len(seen.places)
    if partly and (fixed := fixed_in_frame(photos, starts, ends, seen.grain)).any():
        doubts["off_overlay"] = float(clarity[~fixed].sum())
    return replace(
        proof,
        pose=seen.to_b @ correction @ np.linalg.inv(seen.to_a),
        templates=float(clarity.sum()),
        doubts=doubts,
        places=starts if len(starts) else None,
        finest=seen.finest,
    )
