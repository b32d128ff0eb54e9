"""Choosing the simplest model of the scene that trusted matches allow."""

from __future__ import annotations

import numpy as np

from pfp._images.checking.groups import Grouped
from pfp._images.checking.motion import pieces
from pfp._images.checking.two_view import FAR_OFF, TOLERANCE, Epipolar, Homography, Model, Smooth
from pfp._images.criteria import FEWEST_PLACES

FEWEST_OFF, _FEW_OFF = 6, 0.03  # fewer matches than this, or than this share, off a plane may be chance
_DEEPER = 1.4  # a scene with depth must explain this many times as much as a plane
_ON_LINE = 2.0  # times the keypoints' spread
_RIGID = 0.85  # of the matches on their epipolar lines


def scene_of(matches: Grouped, trusted: Grouped, plane: Homography | None) -> tuple[Model | None, Grouped]:
    """The model; and if it is the plane, distinct matches far off it that move as their neighbours do.

    The smooth model assumes least, so the other two are judged on its matches and against its noise.
    """
    a, b, none = trusted.a, trusted.b, trusted.taken(np.empty(0, np.int64))
    errors = np.full(len(a), np.inf) if plane is None else plane.shared_errors(a, b)
    flat = np.sum(errors > TOLERANCE) < _FEW_OFF * len(a) and np.sum(errors > FAR_OFF) < FEWEST_OFF
    bend, beside = None if flat else Smooth.fit(a, b), none
    if bend is not None and len(bend.a) >= FEWEST_PLACES * bend.freedom:
        if plane is None or not _flat(plane.shared_errors(bend.a, bend.b), bend.noise):
            depth = rigid_scene(matches)
            return bend if depth is None or _bends(bend, depth) else depth, none
        off = trusted.taken(trusted.distinct & (errors > FAR_OFF))
        if (surface := Smooth.fit(off.a, off.b)) is not None:
            beside = off.taken(surface.misfit(off.a, off.b) < 1)
    if _DEEPER * _near(matches, plane) < matches.preference.sum():  # weak groups may yet fit together
        depth = rigid_scene(matches)
        kept = matches.taken(fitting(matches, depth))
        plane = max(plane, Homography.fit(kept.a, kept.b), key=lambda plane: _near(matches, plane))
        if _DEEPER * _near(matches, plane) < kept.preference.sum():
            return depth, none
    return plane, beside if len(beside) >= FEWEST_OFF else none


def _near(matches: Grouped, plane: Homography | None) -> float:
    if plane is None:
        return 0.0
    return float(matches.preference[plane.shared_errors(matches.a, matches.b) < FAR_OFF].sum())


def fitting(matches: Grouped, model: Model | None) -> np.ndarray:
    """A mask of the matches that fit. A group is right or wrong as a whole, so a few of it do not count."""
    if model is None:
        return np.zeros(len(matches), bool)
    if isinstance(model, Epipolar):
        near = model.errors(matches.a, matches.b) < _ON_LINE * matches.spread
        return near & (matches.by_group(near) > 0.5 * matches.sizes)
    errors = model.shared_errors if isinstance(model, Homography) else model.errors
    return errors(matches.a, matches.b) < TOLERANCE


def rigid_scene(matches: Grouped) -> Epipolar | None:
    """The epipolar geometry that most matches fit, fitted again to the groups that fit it as a whole."""
    kept = matches.taken(fitting(matches, Epipolar.fit(matches.a, matches.b, matches.spread)))
    return Epipolar.fit(kept.a, kept.b, matches.spread)


def _flat(errors: np.ndarray, noise: float) -> bool:
    clearly_off = np.count_nonzero(errors > np.clip(14 * noise, TOLERANCE, FAR_OFF))
    return bool(clearly_off < max(_FEW_OFF * len(errors), FEWEST_OFF) and np.median(errors) < TOLERANCE)


def _bends(bend: Smooth, depth: Epipolar) -> bool:
    """Wrong groups leave the epipolar lines too. Only a bend does so within one unbroken piece."""

    def rigid(model: Epipolar | None, a: np.ndarray, b: np.ndarray) -> bool:
        allowed = np.clip(3 * bend.noise, 0.75, TOLERANCE)
        return model is not None and bool(np.mean(model.errors(a, b) < allowed) > _RIGID)

    if rigid(depth, bend.a, bend.b):
        return False
    labels = pieces(bend.a, bend.b)
    largest = labels == np.bincount(labels).argmax()
    a, b = bend.a[largest], bend.b[largest]
    return bool(largest.mean() > 0.5 and not rigid(Epipolar.fit(a, b), a, b))
