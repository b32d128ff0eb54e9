"""Propose, measure, decide.

It is the networks that are judged, by what the default settings make of them. Where those align them, the
answer of poorer settings is still shown, with a notice: seeing what a setting does is why one moves it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from pfp._matching.criteria import Measures
from pfp._matching.decision import Verdict, decide
from pfp._networks.alignment import Alignment, align
from pfp._networks.attempt import STANDARD, Recipe, Report, is_standard
from pfp._networks.criteria import ALIKE, CRITERIA, FEW_COME_BACK, UNPROVEN
from pfp._networks.isomorphism import differ_by_a_symmetry
from pfp._networks.networks import Networks
from pfp._networks.trust.conservation import Conservation
from pfp._networks.trust.grounds import measured, without_a_decoy
from pfp._networks.trust.rivals import Contest, contest
from pfp._networks.trust.withheld import estimate
from pfp._solver import Solution, Tuning

_SYMMETRIC = "A network is symmetric, so other answers are as right."


@dataclass(frozen=True, eq=False)
class Judged:
    verdict: Verdict
    answers: list[Solution]  # those that the verdict counts
    rivalry: Contest | None = None


def judge(networks: Networks, recipe: Recipe, own: Alignment, tuning: Tuning, report: Report) -> Judged:
    if measures := without_a_decoy(networks, recipe, own.finished.pairs, report):
        verdict, back = decide([measures], CRITERIA), estimate(networks, recipe, tuning, report)
        doubt = f"Only {back.sum():,} of {len(back):,} withheld pairs came back, so most pairs may be wrong."
        is_poor = "came_back" in measures and back.mean() < FEW_COME_BACK
        return Judged(replace(verdict, notices=verdict.notices + (doubt,) * bool(is_poor)), [own.finished])

    def by_default() -> Judged:
        usual = own if is_standard(tuning) else align(networks, recipe, STANDARD, report)
        usual = replace(usual, finished=replace(usual.finished, _trace=None))  # too large to keep
        if measures := without_a_decoy(networks, recipe, usual.finished.pairs, report):
            return Judged(decide([measures], CRITERIA), [usual.finished])
        rivalry = contest(networks, recipe, usual, report)
        return _decided(networks, measured(networks, recipe, rivalry, report), rivalry)

    judged = networks.memo.get("judged", by_default)
    if is_standard(tuning):
        return judged
    # A run that heeds the attributes less than the decoy did conserves more edges for that alone.
    is_comparable = tuning.lam >= 1 or not networks.columns
    if judged.rivalry and is_comparable and not (judged.verdict.found or judged.verdict.alternatives):
        rivalry = replace(judged.rivalry, answers=(own.finished,))
        return _decided(networks, measured(networks, recipe, rivalry, report), rivalry)
    return _in_place_of_the_default(networks, judged, own.finished, is_comparable)


def _decided(networks: Networks, measures: dict[int, Measures], rivalry: Contest) -> Judged:
    answers, rows, symmetric = [rivalry.answers[number] for number in measures], list(measures.values()), []

    def differ(one: int, other: int) -> bool:
        first, second = answers[one].pairs, answers[other].pairs
        if networks.shared(first, second) >= ALIKE:
            return False
        if not networks.columns and differ_by_a_symmetry(networks.graphs, first, second):
            symmetric.append(other)
        return other not in symmetric

    verdict = decide(rows, CRITERIA, differ)
    if verdict.found:
        verdict = replace(verdict, notices=verdict.notices + (_SYMMETRIC,) * bool(symmetric))
    elif not verdict.alternatives:  # of the pairs that the stage "solver" still shows
        verdict = replace(verdict, notices=(UNPROVEN.format_map(rows[verdict.index or 0]),))
    return Judged(verdict, answers, rivalry)


def _in_place_of_the_default(
    networks: Networks, judged: Judged, own: Solution, is_comparable: bool
) -> Judged:
    verdict, usual = judged.verdict, judged.answers[judged.verdict.index or 0]
    evidence = tuple(replace(row, text=f"{row.text}, with the default settings") for row in verdict.evidence)
    conserved, by_default = (Conservation.of(networks, answer.pairs).share for answer in (own, usual))
    shared = networks.shared(own.pairs, usual.pairs)
    if verdict.found and shared < ALIKE and not (is_comparable and conserved >= by_default):
        doubt = f"These pairs may be wrong: the default settings agree with only {shared:.0%} of them."
        verdict = replace(verdict, notices=(doubt,))
    return Judged(replace(verdict, index=len(judged.answers), evidence=evidence), [*judged.answers, own])
