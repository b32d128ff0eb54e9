"""Whether the points that an answer brings together have alike attributes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from pfp._clouds.alignment.softly import nearby
from pfp._clouds.answer import Answer
from pfp._clouds.criteria import CHOICES, CRITERIA, OTHER_ELEMENT
from pfp._clouds.traits import Traits
from pfp._clouds.view import View

_PROBES = 1000
_BY_LUCK = 10.0  # the logarithm of a likelihood ratio that counts for nothing in a fit


def with_traits(answer: Answer, a: View, b: View, traits: Traits) -> Answer:
    """Attributes favour one of several answers that fit the places equally, such as the steps of a grid."""
    if answer.ground == "attributes" or not answer.offered:
        return answer
    rows = a.shape.pool[:_PROBES]
    places = answer.motion(a.points[rows])
    distances, around = b.tree.query(places, 2)
    close = distances[:, 0] < (b.target.spacing if answer.ground == "surfaces" else 0.5 * distances[:, 1])
    rows, around, measures = rows[close], around[close], dict(answer.measures)
    spread = (0.1 * b.target.spacing) ** 2 * np.eye(b.d)
    overall, locally = resemblance(traits, rows, places[close], b.points, spread)
    measures["fit"] *= max(overall / _BY_LUCK, 1)
    if answer.ground == "points" and not answer.trusted:
        alike = {name: measures[name] for name in measures.keys() - {"beyond_grid"}} | of_resemblance(
            locally, a, b
        )
        if CRITERIA.accepts(alike):
            measures = alike
    if traits.elements is not None:
        conflicts = int(traits.forbid(rows, around[:, 0]).sum())
        measures["same_element"] = 1 - conflicts / max(len(rows), 1)
        measures["fit"] *= OTHER_ELEMENT ** min(conflicts, 20)
    return replace(answer, measures=measures)


def of_resemblance(locally: float, a: View, b: View) -> dict[str, float]:
    return {
        "alike_attributes": locally / (3 + CHOICES["attributes"] * np.log(len(a.points) * len(b.points)) / 2)
    }


def resemblance(
    traits: Traits, rows: np.ndarray, places: np.ndarray, target: np.ndarray, spread: np.ndarray
) -> tuple[float, float]:
    """How much more points are like their partners than like any point, and than like those around.

    Both are logarithms of likelihood ratios. Partners are known by their `places` alone, give or take the
    `spread`. What the target's points have in common with their own neighbours does not count.
    """
    if len(rows) < 2:
        return 0.0, 0.0
    around, _, nearness = nearby(places, target, spread)
    overall, locally = _likelihoods(traits, rows, around, nearness)
    others, _, nearness = nearby(target[around[:, 0]], target, spread)
    within = replace(traits, levels=[replace(column, a=column.b) for column in traits.levels])
    smoothness = _likelihoods(within, around[:, 0], others[:, 1:], nearness[:, 1:])[1]
    return overall, locally - 2 * max(smoothness, 0)  # twice, as it is only an estimate


def _likelihoods(
    traits: Traits, rows: np.ndarray, around: np.ndarray, nearness: np.ndarray
) -> tuple[float, float]:
    """Each half of the points is judged by what the other half shows of partners."""
    overall = locally = 0.0
    nearness = nearness - logsumexp(nearness, axis=1, keepdims=True)
    first_guess = nearness + traits.likeness(rows[:, None], around)
    pairs = np.column_stack([rows, np.take_along_axis(around, first_guess.argmax(axis=1)[:, None], 1)])
    for half in 0, 1:
        if likeness := traits.learned(pairs[1 - half :: 2]):
            odds = likeness.at(rows[half::2, None], around[half::2])
            own = logsumexp(odds + nearness[half::2], axis=1).sum()
            overall += float(own)
            locally += float(own - logsumexp(odds, axis=1, b=1 / odds.shape[1]).sum())
    return overall, locally
