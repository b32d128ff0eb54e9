"""From an alignment to a verdict: the quick tests, else the null model, and then `decide`.

It is the networks that are judged, by what the default settings make of them. Where those align them, the
result of poorer settings is still shown, with a notice: seeing what a setting does is why one moves it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from pfp._core.context import Context
from pfp._matching.decision import Verdict, decide
from pfp._networks.alignment import Alignment, align
from pfp._networks.config import DEFAULT_TUNING, AutoConfig, is_default
from pfp._networks.criteria import CRITERIA, CROSS_VALIDATION, MIN_SHARED_PAIRS, UNPROVEN, WARN_ACCURACY
from pfp._networks.networks import Networks
from pfp._networks.refine.colour_refinement import differ_by_automorphism
from pfp._networks.verify.acceptance_tests import measure_against_null, run_quick_tests
from pfp._networks.verify.conservation import Conservation
from pfp._networks.verify.cross_validation import estimate_accuracy
from pfp._networks.verify.null_model import NullComparison, compare_with_null
from pfp._solver import Solution, Tuning

_SYMMETRIC = "A network is symmetric, so other alignments are as right."


@dataclass(frozen=True, eq=False)
class Judgement:
    """A verdict, with the hypotheses that its indices refer to."""

    verdict: Verdict
    hypotheses: list[Solution]
    comparison: NullComparison | None = None  # None if a quick test held


def judge_alignment(
    networks: Networks, config: AutoConfig, own: Alignment, tuning: Tuning, context: Context
) -> Judgement:
    """Judge `own`, the alignment that the user's settings `tuning` gave."""
    if measures := run_quick_tests(networks, config, own.refined.pairs, context):
        verdict = decide([measures], CRITERIA)
        recovered = estimate_accuracy(networks, config, tuning, context)
        if CROSS_VALIDATION.name in measures and recovered.mean() < WARN_ACCURACY:
            warning = (
                f"Only {recovered.sum():,} of {len(recovered):,} held-out known pairs were recovered, "
                "so most pairs may be wrong."
            )
            verdict = replace(verdict, notices=(*verdict.notices, warning))
        return Judgement(verdict, [own.refined])

    def judge_default() -> Judgement:
        default = own if is_default(tuning) else align(networks, config, DEFAULT_TUNING, context)
        default = replace(default, refined=replace(default.refined, _trace=None))  # too large to keep
        if measures := run_quick_tests(networks, config, default.refined.pairs, context):
            return Judgement(decide([measures], CRITERIA), [default.refined])
        comparison = compare_with_null(networks, config, default, context)
        return _judge_against_null(networks, config, comparison, context)

    judgement = networks.memo.get("judgement", judge_default)
    if is_default(tuning):
        return judgement
    # A run that heeds the attributes less than the null model did conserves more edges for that alone.
    is_comparable = tuning.lam >= 1 or not networks.columns
    default_failed = not (judgement.verdict.found or judgement.verdict.alternatives)
    if judgement.comparison and is_comparable and default_failed:
        comparison = replace(judgement.comparison, hypotheses=(own.refined,))
        return _judge_against_null(networks, config, comparison, context)
    return _transfer_verdict(networks, judgement, own.refined, is_comparable)


def _judge_against_null(
    networks: Networks, config: AutoConfig, comparison: NullComparison, context: Context
) -> Judgement:
    """Decide among the hypotheses. Two that an automorphism exchanges do not compete."""
    measures = measure_against_null(networks, config, comparison, context)
    hypotheses = [comparison.hypotheses[index] for index in measures]
    rows = list(measures.values())
    symmetric = []

    def differ(one: int, other: int) -> bool:
        first, second = hypotheses[one].pairs, hypotheses[other].pairs
        if networks.measure_shared_pairs(first, second) >= MIN_SHARED_PAIRS:
            return False
        if not networks.columns and differ_by_automorphism(networks.graphs, first, second):
            symmetric.append(other)
        return other not in symmetric

    verdict = decide(rows, CRITERIA, differ)
    if verdict.found and symmetric:
        verdict = replace(verdict, notices=(*verdict.notices, _SYMMETRIC))
    if not verdict.found and not verdict.alternatives:  # of the pairs that the stage "solver" still shows
        verdict = replace(verdict, notices=(UNPROVEN.format_map(rows[verdict.index or 0]),))
    return Judgement(verdict, hypotheses, comparison)


def _transfer_verdict(
    networks: Networks, judgement: Judgement, own: Solution, is_comparable: bool
) -> Judgement:
    """Give the user's own solution the default settings' verdict, with a warning if the two disagree."""
    verdict, default = judgement.verdict, judgement.hypotheses[judgement.verdict.index or 0]
    evidence = tuple(replace(row, text=f"{row.text}, with the default settings") for row in verdict.evidence)
    conserved, by_default = (Conservation.from_pairs(networks, one.pairs).share for one in (own, default))
    shared = networks.measure_shared_pairs(own.pairs, default.pairs)
    if verdict.found and shared < MIN_SHARED_PAIRS and not (is_comparable and conserved >= by_default):
        warning = f"These pairs may be wrong: the default settings agree with only {shared:.0%} of them."
        verdict = replace(verdict, notices=(warning,))
    verdict = replace(verdict, index=len(judgement.hypotheses), evidence=evidence)
    return Judgement(verdict, [*judgement.hypotheses, own])
