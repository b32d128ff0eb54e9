"""What an example is: a pair of inputs, and a way to tell right matches from wrong ones."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfp._core.inputs import Input, Kind
from pfp._matching.result import Match, Stage

# For each pair of a match: 1 if it is right, 0 if it is wrong, NaN if the truth does not say.
Judge = Callable[[Match | Stage], np.ndarray]


@dataclass(frozen=True, eq=False)
class Pair:
    """Two inputs, with their ground truth if it is known."""

    a: Input
    b: Input
    judge: Judge | None = None
    options: Mapping[str, Any] = field(default_factory=dict)  # what it is matched with, unless told otherwise


@dataclass(frozen=True)
class Example:
    """An entry of the catalogue. Its inputs are built on demand."""

    key: str  # in page addresses and file names, so it never changes
    title: str
    kind: Kind
    description: str  # one sentence, with the credit for a photograph
    build: Callable[[], Pair]
    opens_on: str = "checked"  # the stage that the app draws first


def judge_by_rows(partner: np.ndarray) -> Judge:
    """Make a judge from `partner`: for each row of a, its row of b, or -1 where there is none."""
    return lambda match: (partner[match.pairs[:, 0]] == match.pairs[:, 1]).astype(float)
