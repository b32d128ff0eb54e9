"""Questions for a student. Each has a `text`, and a `check` that says whether a guess is right, and why."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pfp._formats.errors import quote_text
from pfp._studies.lessons.frames import Frame
from pfp._studies.lessons.optimum import Optimum
from pfp._studies.lessons.toy import Toy

# A student works from rounded numbers, and rounds again.
_MAX_ABSOLUTE_ERROR, _MAX_RELATIVE_ERROR = 0.0051, 0.01


@dataclass(frozen=True, eq=False)
class MatchingQuestion:
    """Find the best matching. The guess is the matching made by hand."""

    kind: ClassVar[str] = "matching"
    text: ClassVar[str] = "Find a matching with the least error. Click two nodes to swap their partners."
    problem: Toy
    pairs: np.ndarray
    optimum: Optimum

    def check(self, guess: str) -> tuple[bool, str]:
        error = self.problem.measure_error(self.pairs)
        if self.optimum.is_reached(error):
            known = "" if self.optimum.is_proven else "known "
            return True, f"Right: no {known}matching has an error under {error:g}."
        return False, f"Not yet: some matching has an error under {error:g}."


@dataclass(frozen=True, eq=False)
class CellQuestion:
    """Work out one cell of the next frame's result. The guess is a decimal or a fraction."""

    kind: ClassVar[str] = "cell"
    text: str
    answer: float

    def check(self, guess: str) -> tuple[bool, str]:
        numerator, slash, denominator = guess.replace(",", ".").replace("−", "-").partition("/")
        try:
            value = float(numerator) / (float(denominator) if slash else 1)
        except (ValueError, ZeroDivisionError):
            return False, f"{quote_text(guess)} is not a number. Type one like 0.25 or 1/4."
        if abs(value - self.answer) <= max(_MAX_ABSOLUTE_ERROR, _MAX_RELATIVE_ERROR * abs(self.answer)):
            return True, f"Right: it is {round(self.answer, 4):g}."
        return False, f"Not yet: it is not {value:g}."


@dataclass(frozen=True, eq=False)
class PickQuestion:
    """Say which pair rounding takes next. The guess is a row and a column, from 0; any that ties is right."""

    kind: ClassVar[str] = "pick"
    text: ClassVar[str] = "Which pair does rounding pick next? Click its cell."
    following: Frame

    def check(self, guess: str) -> tuple[bool, str]:
        if guess in (f"{i},{j}" for i, j in self.following.tied):
            return True, "Right." if len(self.following.tied) == 1 else "Right: yours ties for the largest."
        return False, "Not yet: that is not the largest entry whose row and column are free."


Question = MatchingQuestion | CellQuestion | PickQuestion


def pose_question(problem: Toy, following: Frame, cell: tuple[int, int]) -> Question | None:
    """Pose the question that the `following` frame answers, if it computes or picks anything."""
    if following.tied:
        return PickQuestion(following)
    if not following.result:
        return None
    rows, columns = (graph.pad_labels(max(problem.shape)) for graph in (problem.a, problem.b))
    name = f"{following.result}[{rows[cell[0]]}, {columns[cell[1]]}]"
    text = f"What is {name} after the next step, “{following.title}”?"
    return CellQuestion(text, float(following.matrices[following.result][cell]))
