"""Matching two wholes whose points only their attributes tell apart, such as the cells of two animals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pfp._clouds.alignment.bending import turns_over
from pfp._clouds.alignment.rigid import axis_alignments
from pfp._clouds.alignment.softly import SoftPairs, align_softly
from pfp._clouds.alignment.spline import SplineFitter
from pfp._clouds.answer import Answer
from pfp._clouds.checking.pairing import likeliest_pairs
from pfp._clouds.checking.resemblance import of_resemblance, resemblance
from pfp._clouds.criteria import CRITERIA
from pfp._clouds.results import Solved
from pfp._clouds.search.state import Search, Suggestion
from pfp._clouds.search.wholes import run_from

_STIFF, _SUPPLE = np.geomspace(10, 1, 12), np.geomspace(0.5, 0.05, 20)
_FINISHED = 3  # starts
_SHARPNESS = 4.0  # a fit is the likelihood of so many points


@dataclass(frozen=True)
class Kindred:
    def solve(self, search: Search) -> Iterator[Suggestion]:
        """Answers are ranked while they are stiff, since a supple spline can make up for a wrong start."""
        search.stage("Matching by attributes", 0.3)
        a, b, traits = search.a.points, search.b.points, search.traits
        assert traits is not None
        fitters = [SplineFitter(a, mirrored) for mirrored in (False, True)[: 1 + search.reflection]]
        seeded = search.seeds.pose(search.handedness, None)
        starts = [seeded] if seeded else axis_alignments(a, b, search.reflection)
        scouts = [
            align_softly(fitters[one.mirrored], b, traits, one(a), _STIFF, search.heartbeat) for one in starts
        ]
        scouts.sort(key=lambda scout: -scout.worth)
        for scout in scouts[:_FINISHED]:
            fit = float(np.exp(_SHARPNESS * (scout.worth - scouts[0].worth)))
            if fit * CRITERIA.clear_lead > 1 and not turns_over(scout.spline, a):
                run, fitter = run_from(search, scout.spline, small=True), fitters[scout.spline.pose.mirrored]
                soft = align_softly(fitter, b, traits, scout.held_out, _SUPPLE, search.heartbeat)
                if search.keeps_scale(soft.spline):
                    search.offer(_answer(search, soft, run.solved, fit))
                yield Suggestion(run.solved, ())

    def has_enough(self, search: Search) -> bool:
        return False

    def settle(self, search: Search) -> bool:
        return search.trusted


def _answer(search: Search, soft: SoftPairs, solved: Solved, fit: float) -> Answer:
    traits, rows = search.traits, np.arange(len(soft.partners))
    assert traits is not None
    pairing = likeliest_pairs(soft.spline(search.a.points), search.b.points, soft.partners, soft.beliefs)
    locally = resemblance(traits, rows, soft.held_out, search.b.points, soft.spread)[1]
    measures = {"fit": fit, "margin": 0.0, "likely_right": float(pairing.scores.mean())}
    measures |= of_resemblance(locally, search.a, search.b)
    return Answer(soft.spline, solved, "attributes", measures, pairing=pairing)
