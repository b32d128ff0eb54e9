"""An aligned pair of clouds → the named numbers that criteria.py has rules for.

Besides those, "fit" ranks answers that rest on the same ground, and the search steers by "share" (of one
cloud's points that fall on points), "exactness" (how closely) and "margin" (what touches less what hovers).
"""

from __future__ import annotations

import numpy as np

from pfp._clouds.alignment.rigid import Affine, Similarity
from pfp._clouds.alignment.spline import strain_between
from pfp._clouds.checking.coincidence import Target, against_luck, against_repetition, target_of
from pfp._clouds.checking.contact import Contact
from pfp._clouds.checking.draping import Draping, draping
from pfp._clouds.criteria import CHOICES, USUAL_CONTRADICTION
from pfp._clouds.features.surface import Surface
from pfp._clouds.view import View

Numbers = dict[str, float]

_PROBES = 1000
_FEWEST_WITH_NORMALS = 1000  # points
_AMPLE = 19.0  # planes' worth; less is asked of a cloud that has less to give, in proportion
_GRID_LUCK = 4.0  # times what luck turns up
_MUTUAL = 0.8  # of each cloud on the other; with less, one is an object in a scene
_FREEDOM = 1.15  # a free scale makes this much more agree by chance


def of_copies(a: View, b: View, pose: Similarity) -> Numbers:
    gap = float(b.tree.query(pose(a.probes))[0].mean() / b.target.spacing)
    return {
        "fit": 1.0,
        "copy_gap": gap,
        "share": 1.0,
        "exactness": float(gap < 1e-3) / 3 + 2 / 3,
        "margin": 1.0,
    }


def of_posed_points(a: View, b: View, pose: Affine) -> Numbers:
    model = "rigid" if isinstance(pose, Similarity) else "affine"
    numbers = _of_points([(pose(a.probes), b.target), (pose.inverse()(b.probes), a.target)], model)
    if a.is_scan and b.is_scan and (a.target.uneven or b.target.uneven):
        numbers["same_scan"] = numbers["exactness"]
    return numbers


def of_bent_points(a: Surface, b: Surface, bent: Surface) -> Numbers:
    """`bent` holds every point of a, each placed without the help of its own pair."""
    own, theirs = bent.points[a.core[:_PROBES]], b.points[b.core[:_PROBES]]
    numbers = _of_points(
        [(own, target_of(b.tree, theirs)), (theirs, target_of(bent.tree, own))], "deformable"
    )
    return numbers | {"bent_onto_points": numbers["share"]}


def _of_points(sides: list[tuple[np.ndarray, Target]], model: str) -> Numbers:
    """Of the cloud that falls better on the other: the smaller, or the sparser."""
    fitted = {"rigid": 2, "affine": sides[0][0].shape[1] + 1, "deformable": 3}[model]
    lucky = 3 + CHOICES[model] * np.log([target.tree.n for _, target in sides]).mean()
    both = [against_luck(*side, fitted) for side in sides]
    better = max((0, 1), key=lambda side: both[side].surprise)
    luck = both[better]
    numbers = {
        "fit": 1e-3 * luck.surprise,
        "beyond_luck": luck.surprise / lucky,
        "tried": luck.tried,
        "on_points": luck.close * luck.tried,
        "by_luck": luck.chance * luck.tried,
        "share": max(side.share for side in both),
        "exactness": max(side.exactness for side in both),
    }
    if luck.surprise < lucky:
        return numbers
    slid, back = (against_repetition(*sides[side], fitted) for side in (better, 1 - better))
    # A few more points without partners tell little, until they are more than counting noise.
    fit = numbers["fit"] + slid.surprise / (slid.unpartnered + 2 / np.sqrt(slid.tried + 1))
    numbers |= {"fit": fit, "close": slid.close, "slid": slid.chance}
    if model == "rigid" and slid.surprise < lucky < luck.surprise / _GRID_LUCK:
        return numbers | {"beyond_grid": slid.surprise / lucky}
    shared = max(side.share for side in (slid, back) if side is slid or side.surprise > lucky)
    return numbers | {"beyond_repetition": slid.surprise / lucky, "shared_points": shared}


def of_posed_surfaces(a: View, b: View, pose: Similarity, contact: Contact, free_scale: bool) -> Numbers:
    """A sparse cloud has no normals to trust, so its points are held to the other's surface."""
    numbers, views = _of_contact(contact), (a, b)
    if not any(view.is_built or (view.is_scan and view.target.uneven) for view in views):
        numbers["hovering"] = sum(contact.hovering) / max(sum(contact.touching), 1e-9)
    sparse = min(len(a.points), len(b.points)) < _FEWEST_WITH_NORMALS
    if sparse and not any(view.is_stiff for view in views) and not (a.is_scan and b.is_scan):
        sides = (
            draping(pose(a.probes), a.surface.roughness * pose.scale, b.surface),
            draping(pose.inverse()(b.probes), b.surface.roughness / pose.scale, a.surface),
        )
        best = min(sides, key=lambda side: (side.touching < 0.25, side.just_off))
        return numbers | _of_draping(best) | {"fit": max(best.margin, 1e-3) / (best.just_off + 0.1)}
    allowance = _AMPLE / np.clip(contact.possible, _AMPLE / 3, _AMPLE)
    agreement = contact.agreement * allowance / (_FREEDOM if free_scale else 1)
    numbers |= {
        "contradiction": contact.contradiction,
        "dissent": contact.dissent,
        "grip": contact.grip * allowance,
    }
    if contact.whole:
        return numbers | {"twin_planes" if min(contact.touching) > _MUTUAL else "object_planes": agreement}
    return numbers | {"planes": agreement * max(1 - 1.5 * contact.contradiction, 0)}


def of_seeded_surfaces(contact: Contact) -> Numbers:
    planes = contact.agreement * _AMPLE / np.clip(contact.possible, _AMPLE / 3, _AMPLE)
    return _of_contact(contact) | {"contradiction": contact.contradiction, "seeded_planes": planes}


def of_bent_surfaces(a: Surface, b: Surface, bent: Surface) -> Numbers:
    rows = a.core[:_PROBES]
    # A spline that crumples a cloud makes it rough, and must not earn a wider tolerance by that.
    roughness = min(bent.roughness, a.roughness * bent.spacing / a.spacing)
    sides = draping(bent.points[rows], roughness, b), draping(b.points[b.core[:_PROBES]], b.roughness, bent)
    margin, strain = (
        min(side.margin for side in sides),
        strain_between(a.points[rows[:300]], bent.points[rows[:300]]),
    )
    return _of_draping(max(sides, key=lambda side: side.just_off)) | {
        "fit": max(margin, 1e-3) / (strain + 0.01),
        "margin": margin,
        "bent_onto_surface": margin,
        "strain": strain,
    }


def _of_contact(contact: Contact) -> Numbers:
    return {
        "fit": contact.agreement / (contact.contradiction + USUAL_CONTRADICTION) + 1e-6,
        "margin": contact.margin,
        "touching": max(contact.touching),
        "mutual": min(contact.touching),
    }


def _of_draping(side: Draping) -> Numbers:
    return {"draped": side.touching, "after_a_nudge": side.loose, "just_off": side.just_off}
