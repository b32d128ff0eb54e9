"""What a case is. Cases use only the public library, so that they also run on an earlier release."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pfp

# Refusing a pair that has no match is right. "rough" is found, and neither right nor wrong.
Outcome = Literal["right", "rough", "refused", "wrong"]


@dataclass(frozen=True)
class Score:
    outcome: Outcome
    figure: float | None = None  # the set's own measure, such as right pairs; its mean is printed


@dataclass(frozen=True)
class Case:
    name: str
    match: Callable[[], pfp.Match]  # reads or generates the inputs only when called
    judge: Callable[[pfp.Match], Score] | None  # of a found result or an alternative; None if none is right
    accepts_doubt: bool = (
        False  # whether finding no match's look-alike is right, given a notice or alternatives
    )

    def score(self, match: pfp.Match) -> Score:
        if self.judge is not None:
            return self.judge(match) if match.found else Score("refused")
        doubted = self.accepts_doubt and bool(match.notices or alternatives_of(match))
        return Score("right" if doubted or not match.found else "wrong")


# Each module of cases has SETS: a name → (the data folder, a seed for what is generated) → the cases.
Sets = Mapping[str, Callable[[Path, int], Iterable[Case]]]


def alternatives_of(match: pfp.Match) -> tuple[pfp.Match, ...]:
    return getattr(match, "alternatives", ())  # earlier releases have none
