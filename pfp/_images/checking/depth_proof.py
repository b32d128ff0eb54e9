"""Whether rough matches of a scene with depth are true. One picture is bent onto the other along them, and
small templates, each searched for on its own, must agree on epipolar lines.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.spatial import KDTree

from pfp._images.checking.motion import shifted_alike
from pfp._images.checking.overlay import fixed_in_frame
from pfp._images.checking.two_view import Epipolar, mapped
from pfp._images.features.templates import REACH, Surfaces, surfaces
from pfp._images.photo_pair import PhotoPair
from pfp._images.pins import enlargement
from pfp._images.standard import STANDARD
from pfp._matching.evidence import Measures

_SIDE, _TEMPLATES = 200, 324
_ROUNDS = 4
_NEAREST = 20  # matches that say how a place moves
_SHIFT, _ON_LINE = 3.0, 1.5  # pixels of the canvas


def along_matches(
    photos: PhotoPair, a: np.ndarray, b: np.ndarray, unit: float, region: np.ndarray
) -> tuple[Surfaces | None, Measures]:
    """The last close look, and its measures. The matches are as exact as `unit` pixels of a."""
    seen, templates = _settled(photos, a, b, unit, region)
    measures = {"templates_in_depth": templates}
    if seen is not None and STANDARD.accepts(measures):
        pose = seen.to_b @ np.linalg.inv(seen.to_a)
        # Farther than the rounds could bring it back.
        slid = (b + mapped(decoy, a) - mapped(pose, a) for decoy in seen.decoys(1, _ROUNDS * REACH))
        by_chance = max((_settled(photos, a, ends, unit, region)[1] for ends in slid), default=0)
        measures["rival_templates"] = by_chance / templates
    return seen, measures


def _settled(
    photos: PhotoPair, a: np.ndarray, b: np.ndarray, unit: float, region: np.ndarray
) -> tuple[Surfaces | None, float]:
    """Each round bends the picture along the clear templates of the last as well."""
    best: tuple[Surfaces | None, float] = None, 0.0
    pose = np.vstack([np.linalg.lstsq(np.column_stack([a, np.ones(len(a))]), b, rcond=None)[0].T, [0, 0, 1]])
    known = a, b
    for _ in range(_ROUNDS if len(a) >= _NEAREST and np.linalg.det(pose) > 0 else 0):
        photos.tick()
        seen = surfaces(photos.a, photos.b, pose, region, _SIDE, _TEMPLATES, partial(_bend, *known, unit))
        if seen is None:
            break
        starts, ends, clarity = seen.best()
        kept = shifted_alike(starts, ends - starts, _SHIFT)[1].sum(axis=1) >= 2
        starts, ends, clarity = mapped(seen.to_a, starts[kept]), seen.in_b(ends[kept]), clarity[kept]
        if (scene := Epipolar.fit(starts / seen.grain, ends / seen.grain)) is None:
            break
        clarity *= scene.errors(starts / seen.grain, ends / seen.grain) < _ON_LINE
        clarity *= ~fixed_in_frame(photos, starts, ends, seen.grain)
        best, clear = (seen, float(clarity.sum())), np.flatnonzero(clarity > 0.5).repeat(2)
        known = np.vstack([a, starts[clear]]), np.vstack([b, ends[clear]])
    return best


def _bend(a: np.ndarray, b: np.ndarray, unit: float, places: np.ndarray) -> np.ndarray:
    """A robust affine fit around each place."""
    distances, nearest = KDTree(a).query(places, _NEAREST)
    design = np.dstack([(a[nearest] - places[:, None]) / unit, np.ones(nearest.shape)])
    trust = near = np.exp(-2 * (distances / distances[:, -1:]) ** 2)
    allowed = 0.7 * unit * enlargement(a, b)
    for _ in range(4):
        weighted = (design * trust[..., None]).transpose(0, 2, 1)
        fits = np.linalg.solve(weighted @ design + np.diag([1e-4, 1e-4, 1e-12]), weighted @ b[nearest])
        trust = near / (1 + ((design @ fits - b[nearest]) ** 2).sum(axis=2) / allowed**2) ** 2
    return fits[:, 2]
