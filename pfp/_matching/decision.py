"""The one place that decides what to trust, for every kind of input.

A kind proposes whole answers and measures each. An answer is accepted if it meets every rule of the kind's
`standard.py` that it has a measure for. The accepted answer that fits best is the result, unless a different
answer, which nothing refutes, fits about as well. Then there is no result. Where there is none, for that
or any other reason, the answers that reach the rules' lower bars are offered as alternatives.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from pfp._core.errors import InputError
from pfp._matching.evidence import Evidence, Measures, Standard
from pfp._matching.result import Match

MOST_ALTERNATIVES = 4
_NO_ANSWER = Evidence("answers", 0.0, 1.0, False, "No whole answer came out")
_NARROW = "Another answer fits nearly as well; look at the alternatives."


@dataclass(frozen=True)
class Ruling:
    """What was found of one answer."""

    answer: int | None  # its place among those proposed; None if there were none
    evidence: tuple[Evidence, ...]
    reason: str = ""  # why it is not trusted
    notices: tuple[str, ...] = ()
    alternatives: tuple[Ruling, ...] = ()

    @property
    def found(self) -> bool:
        return all(row.holds for row in self.evidence)


def unanswered(empty: Match, reason: str) -> Match:
    """The refusal of inputs that give nothing to measure, such as a blank picture."""
    return replace(empty, found=False, reason=reason, evidence=(_NO_ANSWER,))


def decide(
    answers: Sequence[Measures],
    standard: Standard,
    differ: Callable[[int, int], bool] = lambda first, second: True,
) -> Ruling:
    """`differ` says whether the choice between two answers matters. Of those alike, the best counts."""
    if not answers:
        return Ruling(None, (_NO_ANSWER,), standard.empty)
    fits = [answer["fit"] for answer in answers]
    ranked = sorted(range(len(answers)), key=lambda index: -fits[index])

    def distinct(indices: list[int]) -> list[int]:
        kept: list[int] = []
        for index in indices:
            if all(differ(earlier, index) for earlier in kept):
                kept.append(index)
        return kept

    accepted = [index for index in ranked if standard.accepts(answers[index])]
    ruling = _on_its_own((accepted or ranked)[0], answers, standard)
    if accepted:
        unproven = [
            index for index in ranked if index not in accepted and standard.leaves_open(answers[index])
        ]
        best, *rivals = distinct(accepted + unproven)
        if not (rival_fit := max((fits[index] for index in rivals), default=0)):
            return ruling
        ruling = replace(ruling, evidence=(*ruling.evidence, _lead(fits[best], rival_fit, standard)))
        if ruling.found:
            close = [i for i in rivals if i in accepted and fits[best] < standard.clear_lead * fits[i]]
            others = tuple(_on_its_own(index, answers, standard) for index in close[: MOST_ALTERNATIVES - 1])
            return replace(ruling, notices=ruling.notices + (_NARROW,) * bool(others), alternatives=others)
        ruling = replace(ruling, reason=standard.tied, notices=())

    lenient = standard.for_offers()
    offered = distinct([index for index in ranked if lenient.accepts(answers[index])])
    close = [index for index in offered if fits[offered[0]] <= standard.clear_lead * fits[index]]
    others = tuple(_on_its_own(index, answers, lenient) for index in close[:MOST_ALTERNATIVES])
    return replace(ruling, alternatives=others)


def _on_its_own(index: int, answers: Sequence[Measures], standard: Standard) -> Ruling:
    measures = answers[index]
    rules = standard.rules_for(measures)
    if not rules:
        raise ValueError(f"no rule applies to the measures {sorted(measures)}")
    evidence = tuple(rule.row(measures) for rule in rules)
    if failed := standard.failed(measures):
        return Ruling(index, evidence, failed[0].refusal.format_map(measures))
    doubtful = [rule for rule in rules if rule.clear is not None and not rule.reaches(measures, rule.clear)]
    return Ruling(index, evidence, notices=tuple(rule.doubt.format_map(measures) for rule in doubtful))


def _lead(fit: float, rival_fit: float, standard: Standard) -> Evidence:
    lead = fit / rival_fit
    text = f"The best different answer fits {rival_fit / max(fit, 1e-300):.0%} as well"
    return Evidence("lead", float(lead), standard.tie, bool(lead >= standard.tie), text)


def concluded(
    ruling: Ruling, matched: Callable[[int], Match], refused: Callable[[int | None], Match]
) -> Match:
    """The ruling as a Match. The two functions build an answer's Match: with its pairs, and with none."""
    match = matched(ruling.answer) if ruling.found and ruling.answer is not None else refused(ruling.answer)
    return replace(
        match,
        found=ruling.found,
        reason=ruling.reason,
        evidence=ruling.evidence,
        notices=match.notices + ruling.notices,
        alternatives=tuple(concluded(other, matched, refused) for other in ruling.alternatives),
    )


def chosen(match: Match, number: int) -> Match:
    """The alternative of this number, counted from 1, as the result. The other answers stay with it."""
    if not 1 <= number <= len(match.alternatives):
        raise InputError(
            f"there is no alternative {number}: this result has {len(match.alternatives) or 'none'}"
        )
    others = list(match.alternatives)
    result = others.pop(number - 1)
    if match.found:
        others.insert(0, replace(match, alternatives=()))
    notice = f"This is alternative {number}, which you chose; the evidence does not single it out."
    return replace(result, alternatives=tuple(others), notices=(*result.notices, notice))
