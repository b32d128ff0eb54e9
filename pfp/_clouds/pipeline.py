"""Matching two point clouds: propose whole answers, measure each, and decide by criteria.py."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from pfp._clouds import paper
from pfp._clouds.articulated import matching as poses
from pfp._clouds.articulated.choosing import if_limbs_moved
from pfp._clouds.criteria import CRITERIA, UNDER_SEEDS
from pfp._clouds.finish import finished
from pfp._clouds.results import Prepared, unmatched
from pfp._clouds.search.contenders import contenders, differ
from pfp._clouds.search.deformed import bent_answers
from pfp._clouds.search.plan import Way, last_resorts, likely_ways
from pfp._clouds.search.posed import posed_answers
from pfp._clouds.search.state import Search
from pfp._core.context import Context
from pfp._core.inputs import Cloud
from pfp._core.threads import one_thread
from pfp._matching.decision import build_match, decide, refuse_unmeasurable
from pfp._matching.result import Match
from pfp._matching.settings import Settings


def match(a: Cloud, b: Cloud, settings: Settings, context: Context) -> Match:
    is_paper = settings.preset == "paper"
    context.report(f"Preparing {a.name}", 0.0)
    first = Prepared.of(a, settings.seed, beside=None if is_paper else b)
    context.report(f"Preparing {b.name}", 0.03)
    second = Prepared.of(b, settings.seed, beside=None if is_paper else a)
    if too_few := [side.cloud.name for side in (first, second) if len(side.shape.points) < 3]:
        return refuse_unmeasurable(unmatched(first, second), f"{too_few[0]} has fewer than 3 distinct points")
    result = (paper.match if is_paper else _auto)(first, second, settings, context)
    given = settings["attributes"]
    return replace(result, notices=given.notices + result.notices) if given else result


@one_thread()
def _auto(a: Prepared, b: Prepared, settings: Settings, context: Context) -> Match:
    if settings["model"] == "articulated":
        return poses.match(a, b, settings, context)
    context.report("Evening out the density", 0.06)
    search = Search.between(a, b, settings, context)
    if not _settled_by(likely_ways(search), search) and not settings.quick:
        _settled_by(last_resorts(search), search)
    if in_poses := if_limbs_moved(a, b, search):
        return in_poses

    answers = contenders(search)
    measures = [answer.measures for answer in answers]
    criteria = UNDER_SEEDS if search.seeds.binding else CRITERIA
    verdict = decide(measures, criteria, lambda one, other: differ(search, answers[one], answers[other]))
    # Which of several tied answers leads is luck, and a later run lacks the pairs of those before it.
    shown = [answers[one.index].solved for one in (verdict, *verdict.alternatives) if one.index is not None]
    first_run = next((run for run in search.runs if run in shown or not shown), None)
    return build_match(
        verdict,
        lambda index: finished(a, b, search, answers[index]),
        lambda index: unmatched(a, b, first_run),
    )


def _settled_by(ways: Iterable[Way], search: Search) -> bool:
    """Tries each way of making graphs, until one leaves nothing more to look for."""
    for way in ways:
        suggestions = []
        for suggestion in way.solve(search):  # once, and again for rival answers
            suggestions.append(suggestion)
            search.runs.append(suggestion.solved)
            search.offer_all(posed_answers(search, suggestion.guesses, suggestion.solved))
            if way.has_enough(search):
                break
        search.offer_all(bent_answers(search, suggestions))  # where no pose explains the clouds
        if way.settle(search):
            return True
    return False
