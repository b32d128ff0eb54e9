"""The decision that every kind of input ends with: a result, alternatives, or a refusal.

A hypothesis is accepted if it meets every rule of the kind's `criteria.py` that it has a measure for. The
accepted one that fits best is the result, unless a competing hypothesis, which nothing refutes, fits about as
well. One that gives up an ordinary assumption gives way to a plainer one, unless it beats that clearly; if it
fits as well, it is an alternative. Where there is no result, those that meet the rules' laxer thresholds are
offered as alternatives.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from pfp._core.errors import InputError
from pfp._matching.criteria import Criteria, Evidence, Measures
from pfp._matching.result import Match, get_rank

MAX_ALTERNATIVES = 4
_NO_HYPOTHESIS = Evidence("hypotheses", 0.0, 1.0, False, "No candidate alignment was found")
_NOT_PLAINEST = Evidence(
    "plainer_hypotheses", 1.0, 0.0, False, "An alignment with other assumptions fits too", at_most=True
)
_NARROW_LEAD = "Another alignment fits nearly as well; look at the alternatives."


@dataclass(frozen=True)
class Verdict:
    """Whether one hypothesis is accepted, and why."""

    index: int | None  # the hypothesis's place among those proposed; None if there were none
    evidence: tuple[Evidence, ...]
    reason: str = ""  # why it is rejected
    notices: tuple[str, ...] = ()
    alternatives: tuple[Verdict, ...] = ()

    @property
    def found(self) -> bool:
        return all(row.holds for row in self.evidence)


def decide(
    hypotheses: Sequence[Measures],
    criteria: Criteria,
    differ: Callable[[int, int], bool] = lambda first, second: True,
    gives_way: Callable[[int, int], bool] = lambda first, second: False,
) -> Verdict:
    """Choose among hypotheses by their measures.

    `differ` says whether two of them, by index, compete. Of those that do not, only the best counts.
    `gives_way` says whether the first is beaten by the second, whatever their fits.
    """
    if not hypotheses:
        return Verdict(None, (_NO_HYPOTHESIS,), criteria.empty_reason)
    fits = [measures["fit"] for measures in hypotheses]
    ranked = sorted(range(len(hypotheses)), key=lambda index: -fits[index])

    def drop_duplicates(indices: list[int]) -> list[int]:
        kept: list[int] = []
        for index in indices:
            if all(differ(earlier, index) for earlier in kept):
                kept.append(index)
        return kept

    relaxed = criteria.relax_for_alternatives()
    accepted = [index for index in ranked if criteria.accepts(hypotheses[index])]
    contenders = accepted + [i for i in ranked if i not in accepted and not criteria.refutes(hypotheses[i])]
    unbeaten = [i for i in accepted if not any(gives_way(i, other) for other in contenders)]
    best = (unbeaten or accepted or ranked)[0]
    verdict = _judge_alone(best, hypotheses, criteria)
    if accepted:
        beaten = [index for index in contenders if gives_way(index, best)]
        competing = drop_duplicates([best, *(i for i in contenders if i != best and i not in beaten)])[1:]
        if not unbeaten:
            verdict = replace(verdict, evidence=(*verdict.evidence, _NOT_PLAINEST))
        elif runner_up_fit := max((fits[index] for index in competing), default=0):
            lead = _measure_lead(fits[best], runner_up_fit, criteria)
            verdict = replace(verdict, evidence=(*verdict.evidence, lead))
        if verdict.found:
            tied = [
                i
                for i in beaten
                if relaxed.accepts(hypotheses[i]) and fits[best] < criteria.min_lead * fits[i]
            ]
            near = [i for i in competing if i in accepted and fits[best] < criteria.clear_lead * fits[i]]
            close = drop_duplicates(tied) + near
            if not close:
                return verdict
            others = tuple(_judge_alone(i, hypotheses, relaxed) for i in close[: MAX_ALTERNATIVES - 1])
            return replace(verdict, notices=(*verdict.notices, _NARROW_LEAD), alternatives=others)
        verdict = replace(verdict, reason=criteria.tie_reason, notices=())

    offered = drop_duplicates([index for index in ranked if relaxed.accepts(hypotheses[index])])
    close = [index for index in offered if fits[offered[0]] <= criteria.clear_lead * fits[index]]
    others = tuple(_judge_alone(index, hypotheses, relaxed) for index in close[:MAX_ALTERNATIVES])
    return replace(verdict, alternatives=others)


def _judge_alone(index: int, hypotheses: Sequence[Measures], criteria: Criteria) -> Verdict:
    """Apply the rules to one hypothesis, with no regard to the others."""
    measures = hypotheses[index]
    rules = criteria.select_rules(measures)
    if not rules:
        raise ValueError(f"no rule applies to the measures {sorted(measures)}")
    evidence = tuple(rule.to_evidence(measures) for rule in rules)
    if failed := criteria.list_failed_rules(measures):
        return Verdict(index, evidence, failed[0].refusal.format_map(measures))
    warnings = (
        rule.warning.format_map(measures)
        for rule in rules
        if rule.warn_threshold is not None and not rule.reaches(measures, rule.warn_threshold)
    )
    return Verdict(index, evidence, notices=tuple(warnings))


def _measure_lead(fit: float, runner_up_fit: float, criteria: Criteria) -> Evidence:
    lead = fit / runner_up_fit
    text = f"It fits {lead:.3g} times as well as the best different alignment"
    return Evidence("lead", float(lead), criteria.min_lead, bool(lead >= criteria.min_lead), text)


def build_match(
    verdict: Verdict, with_pairs: Callable[[int], Match], without_pairs: Callable[[int | None], Match]
) -> Match:
    """Turn a verdict into a Match. The two functions build that of a hypothesis, given its index."""
    if verdict.found and verdict.index is not None:
        match = with_pairs(verdict.index)
    else:
        match = without_pairs(verdict.index)
    return replace(
        match,
        found=verdict.found,
        reason=verdict.reason,
        evidence=verdict.evidence,
        notices=match.notices + verdict.notices,
        alternatives=tuple(build_match(other, with_pairs, without_pairs) for other in verdict.alternatives),
    )


def refuse_unmeasurable(empty: Match, reason: str) -> Match:
    """Refuse inputs that give nothing to measure, such as a blank picture."""
    return replace(empty, found=False, reason=reason, evidence=(_NO_HYPOTHESIS,))


def select_alternative(match: Match, number: int) -> Match:
    """Make the alternative of this number, counted from 1, the result. The others stay with it."""
    if not 1 <= number <= len(match.alternatives):
        raise InputError(
            f"there is no alternative {number}: this result has {len(match.alternatives) or 'none'}"
        )
    others = list(match.alternatives)
    result = others.pop(number - 1)
    if match.found:
        others.insert(0, replace(match, alternatives=()))
    notices = result.notices
    if rank := get_rank(result):  # which is not `number` if an alternative was selected before
        notice = f"This is alternative {rank}, which you chose; the evidence does not single it out."
        notices = (*(other for other in notices if other != notice), notice)
    return replace(result, alternatives=tuple(others), notices=notices)
