"""The one place that decides what to trust, for every kind of input.

A kind proposes whole answers and measures each. An answer is accepted if it meets every rule of the kind's
`standard.py` that it has a measure for. The accepted answer that fits best is the result, unless a different
answer, which nothing refutes, fits about as well. Then there is no result, only alternatives.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from pfp._core.errors import InputError
from pfp._matching.evidence import Evidence, Measures, Standard
from pfp._matching.result import Match

MOST_ALTERNATIVES = 4
_TIED = "different answers fit about equally well, and nothing in the inputs tells them apart"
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


def no_answer(reason: str) -> Ruling:
    """For inputs that give nothing to measure, such as a blank picture."""
    return Ruling(None, (Evidence("answers", 0.0, 1.0, False, "No whole answer came out"),), reason)


def decide(
    answers: Sequence[Measures],
    standard: Standard,
    differ: Callable[[int, int], bool] = lambda first, second: True,
) -> Ruling:
    """`differ` says whether the choice between two answers matters. Of those alike, the best counts."""
    if not answers:
        return no_answer("no part of one agrees with a part of the other")
    fits = [answer["fit"] for answer in answers]
    ranked = sorted(range(len(answers)), key=lambda index: -fits[index])
    accepted = [index for index in ranked if standard.accepts(answers[index])]
    if not accepted:
        return _on_its_own(ranked[0], answers, standard)
    unproven = [
        index
        for index in ranked
        if index not in accepted and not any(rule.refutes for rule in standard.failed(answers[index]))
    ]
    distinct: list[int] = []
    for index in accepted + unproven:
        if fits[index] > 0 and all(differ(kept, index) for kept in distinct):
            distinct.append(index)
    best, *rivals = distinct or accepted[:1]
    ruling = _on_its_own(best, answers, standard)
    if not rivals:
        return ruling

    lead = _lead(fits[best] / max(fits[index] for index in rivals), standard)
    close = [
        index for index in rivals if index in accepted and fits[best] < standard.clear_lead * fits[index]
    ]
    others = tuple(_on_its_own(index, answers, standard) for index in close)
    evidence = (*ruling.evidence, lead)
    if not lead.holds:
        return Ruling(best, evidence, _TIED, alternatives=(ruling, *others)[:MOST_ALTERNATIVES])
    notices = ruling.notices + (_NARROW,) * bool(others)
    return Ruling(best, evidence, "", notices, others[: MOST_ALTERNATIVES - 1])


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


def _lead(lead: float, standard: Standard) -> Evidence:
    text = f"The best different answer fits {1 / lead:.0%} as well"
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
