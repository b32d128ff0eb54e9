"""Which of a search's answers are put to the decision."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pfp._clouds.answer import Answer
from pfp._clouds.search.state import Search

_NEARLY_SYMMETRIC = 0.9  # the share of a shape that lies on its own mirror image
_SAME_POSE = 3.0  # cells
_SAME_BEND = 0.3  # in a cloud of unit size


def contenders(search: Search) -> list[Answer]:
    """Those that rest on the same ground and model as the best, since only their fits can be compared."""
    best, mirror = search.best, search.mirror
    holds = best and best.trusted and (best.by_points or best.measures["margin"] > _NEARLY_SYMMETRIC)
    if mirror and not holds:
        return [replace(mirror, measures={**mirror.measures, "mirrored": 1.0})]
    if best is None:
        return []
    alike = [one for one in search.answers if (one.ground, one.model) == (best.ground, best.model)]
    # Seeds choose among answers that hold. If they meet none, they are more likely to be a mistake.
    seeds = search.seeds
    misfits = [
        seeds.misfit(one.motion)
        for one in alike
        if one.trusted and seeds.allow(one.motion) and (seeds.binding or not seeds.unmet(one.motion))
    ]
    bar = 1.5 * min(misfits, default=np.inf) + _resolution(search, best) / _SAME_POSE
    return [one for one in alike if seeds.misfit(one.motion) <= bar]


def differ(search: Search, one: Answer, other: Answer) -> bool:
    gaps = one.motion(search.a.probes) - other.motion(search.a.probes)
    return bool(np.sqrt((gaps**2).sum(axis=1).mean()) > _resolution(search, one))


def _resolution(search: Search, answer: Answer) -> float:
    """How far apart two answers must put the points, in b's view, for the choice to matter."""
    if answer.ground == "attributes":
        return search.b.target.spacing
    if answer.model == "deformable":
        return _SAME_BEND * answer.pose.scale
    return _SAME_POSE * answer.width if answer.ground == "surfaces" else search.b.target.spacing / 2
