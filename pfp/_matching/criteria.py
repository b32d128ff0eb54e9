"""Acceptance criteria: the thresholds that a kind of input sets, and the evidence that they give."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

# What was measured of one hypothesis, by name. "fit" ranks hypotheses: it is positive, and more is better.
Measures = Mapping[str, float]


@dataclass(frozen=True)
class Evidence:
    """One row of `Match.evidence`: a measurement beside its threshold.

    Attributes:
        name: the measure. Names may change between releases.
        value: what was measured.
        needed: the threshold: a ceiling if `at_most`, and otherwise a floor.
        holds: whether the value meets it.
        text: the measurement in words, without the threshold.
        at_most: whether the measure is one of disagreement, so that less is better.
    """

    name: str
    value: float
    needed: float
    holds: bool
    text: str
    at_most: bool = False


@dataclass(frozen=True, kw_only=True)
class Rule:
    """A threshold on one measure. It applies to the hypotheses that have that measure.

    Its texts are templates over all of a hypothesis's measures, as in "{inliers:,.0f} matches fit".
    """

    name: str
    needed: float
    message: str  # the row of evidence, whether it holds or not; the threshold is shown beside it
    refusal: str  # the reason when it fails, to follow the words "no reliable match" and a colon
    at_most: bool = False
    refutes: bool = False  # whether failing shows the hypothesis to be wrong, and not only unproven
    warn_threshold: float | None = None  # passing, but falling short of this, gives the notice `warning`
    warning: str = ""
    alternative_threshold: float | None = None  # a laxer one, for the alternatives shown with a refusal

    def reaches(self, measures: Measures, threshold: float) -> bool:
        value = measures[self.name]
        return bool(value <= threshold if self.at_most else value >= threshold)

    def to_evidence(self, measures: Measures) -> Evidence:
        holds = self.reaches(measures, self.needed)
        text = self.message.format_map(measures)
        return Evidence(self.name, float(measures[self.name]), float(self.needed), holds, text, self.at_most)


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """All that one kind of input asks of a hypothesis. The first rule that fails gives the reason."""

    rules: tuple[Rule, ...]
    min_lead: float  # a hypothesis must fit this many times as well as the best that competes with it
    clear_lead: float  # a competing one within this factor of its fit is an alternative
    tie_reason: str = "different alignments fit about equally well, and the inputs do not tell them apart"
    empty_reason: str = "no part of one agrees with a part of the other"  # if there is no hypothesis

    def relax_for_alternatives(self) -> Criteria:
        """Return the criteria for being shown as an alternative when there is no result."""
        relaxed = (
            rule if rule.alternative_threshold is None else replace(rule, needed=rule.alternative_threshold)
            for rule in self.rules
        )
        return replace(self, rules=tuple(relaxed))

    def select_rules(self, measures: Measures) -> list[Rule]:
        return [rule for rule in self.rules if rule.name in measures]

    def list_failed_rules(self, measures: Measures) -> list[Rule]:
        return [rule for rule in self.select_rules(measures) if not rule.reaches(measures, rule.needed)]

    def accepts(self, measures: Measures) -> bool:
        """Say whether the hypothesis would be accepted if none competed with it."""
        return not self.list_failed_rules(measures)

    def refutes(self, measures: Measures) -> bool:
        """Say whether the hypothesis is shown to be wrong, and not only unproven."""
        return any(rule.refutes for rule in self.list_failed_rules(measures))
