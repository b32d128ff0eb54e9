"""What a verdict rests on, and how a kind of input writes down its thresholds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

# What is known of one whole answer. "fit" ranks the answers: it is positive, and more is better.
Measures = Mapping[str, float]


@dataclass(frozen=True)
class Evidence:
    """One row of `Match.evidence`."""

    name: str
    value: float
    needed: float  # the least that is enough, or for a measure of disagreement the most that is allowed
    holds: bool
    text: str  # the same in plain words


@dataclass(frozen=True, kw_only=True)
class Rule:
    """A threshold on one measure. It applies to the answers that have that measure.

    Its texts are templates over all of an answer's measures, as in "{pairs:,.0f} pairs agree".
    """

    name: str
    needed: float
    says: str  # the row in plain words, whether it holds or not
    refusal: str  # the reason when it fails, to follow the words "no reliable match" and a colon
    at_most: bool = False
    refutes: bool = False  # whether failing shows the answer to be wrong, and not only unproven
    clear: float | None = None  # an answer that passes, but falls short of this, gets the notice `doubt`
    doubt: str = ""
    offered: float | None = None  # a lower bar, for what is shown as an alternative when there is no result

    def reaches(self, measures: Measures, bar: float) -> bool:
        value = measures[self.name]
        return bool(value <= bar if self.at_most else value >= bar)

    def row(self, measures: Measures) -> Evidence:
        holds, text = self.reaches(measures, self.needed), self.says.format_map(measures)
        return Evidence(self.name, float(measures[self.name]), float(self.needed), holds, text)


@dataclass(frozen=True, kw_only=True)
class Standard:
    """All that one kind of input asks of an answer. The first rule that fails gives the reason."""

    rules: tuple[Rule, ...]
    tie: float  # an answer must fit this many times as well as its best rival
    clear_lead: float  # a rival within this factor of its fit is an alternative
    tied: str = "different answers fit about equally well, and nothing in the inputs tells them apart"
    empty: str = "no part of one agrees with a part of the other"  # if no answer is proposed

    def for_offers(self) -> Standard:
        """What an answer must meet to be worth a person's look."""
        lowered = (
            rule if rule.offered is None else replace(rule, needed=rule.offered) for rule in self.rules
        )
        return replace(self, rules=tuple(lowered))

    def rules_for(self, measures: Measures) -> list[Rule]:
        return [rule for rule in self.rules if rule.name in measures]

    def failed(self, measures: Measures) -> list[Rule]:
        return [rule for rule in self.rules_for(measures) if not rule.reaches(measures, rule.needed)]

    def accepts(self, measures: Measures) -> bool:
        """Whether this answer would be trusted if it had no rival. A search may stop on it."""
        return not self.failed(measures)

    def leaves_open(self, measures: Measures) -> bool:
        """Whether this answer may yet be the right one, as nothing refutes it."""
        return not any(rule.refutes for rule in self.failed(measures))
