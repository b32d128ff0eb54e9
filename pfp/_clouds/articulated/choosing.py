"""When the model "auto" turns to limbs: where no pose or smooth deformation explains the whole."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from pfp._clouds.answer import Answer
from pfp._clouds.articulated.matching import FEWEST_ON_A_SURFACE, as_bodies, as_molecules
from pfp._clouds.results import Prepared
from pfp._clouds.search.state import Search
from pfp._clouds.view import View
from pfp._matching.result import Match

_FEWEST_LIKE_ATOMS = 30  # points; fewer may lie like atoms by chance
_ENCLOSED = (
    0.75  # of the surface faces more of it. Whole animals have 0.84 or more, single scans 0.2 or less.
)
_EXPLAINED = {"rigid": 0.75, "bent": 0.95}  # of a body. A pose is the plainer answer, so it is kept sooner.
_ELSEWHERE, _A_LIMB = 0.15, 0.02  # in a cloud of unit size; and a share of its points


def if_limbs_moved(a: Prepared, b: Prepared, search: Search) -> Match | None:
    """None if the search's own answer, or its refusal, should stand."""
    settings, context = search.settings, search.context
    if settings["model"] != "auto" or settings.quick or search.certain or search.a.d == 2:
        return None
    if a.cloud.is_molecule or len(a.shape.points) >= _FEWEST_LIKE_ATOMS:
        molecules = as_molecules(a, b, settings, context)
        if molecules and molecules.found:
            return molecules
    trusted = search.best if search.trusted else None
    if (trusted and _explains_enough(trusted)) or not (_is_body(search.a) and _is_body(search.b)):
        return None
    bodies = as_bodies(a, b, settings, context)
    if trusted is None:
        return bodies if bodies.found or bodies.alternatives else None
    if bodies.aligned is None:
        return None
    rows = slice(None, None, 1 + len(a.cloud.points) // 2000)
    gaps = search.b.placed(bodies.aligned[rows]) - trusted.motion(search.a.placed(a.cloud.points[rows]))
    return bodies if np.mean(np.linalg.norm(gaps, axis=1) > _ELSEWHERE) > _A_LIMB else None


def _explains_enough(answer: Answer) -> bool:
    explained = answer.measures["share" if answer.by_points else "margin"]
    return explained >= _EXPLAINED["rigid" if answer.rigid else "bent"]


def _is_body(view: View) -> bool:
    """Whether it encloses a volume. Two scans, each from one side, are meant to overlap only in part."""
    if len(view.points) < FEWEST_ON_A_SURFACE or not view.is_surface or view.is_stiff:
        return False
    cells, width = view.outline.surface, view.outline.width
    rows = np.flatnonzero(cells.smooth)[::4]
    depths = cells.normals[rows] @ cells.points.T - (cells.normals * cells.points).sum(axis=1)[rows, None]
    aside = cdist(cells.points[rows], cells.points, "sqeuclidean") - depths**2
    return bool(np.mean(((aside < width**2) & (np.abs(depths) > width)).any(axis=1)) > _ENCLOSED)
