"""What is kept of matching one pair: its whole answers, small enough to hold by the thousand."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass

import numpy as np

from pfp._matching.result import Match

Pair = tuple[int, int]  # two input numbers, the lower first

_MOST_PAIRS = 20_000  # kept of an answer for clouds, which may pair millions
_ARRAYS = ("pairs", "scores", "points_a", "points_b", "transform")


@dataclass(frozen=True, eq=False)
class PairAnswer:
    """As in `Match`. A node has the same number in every answer that it is part of."""

    pairs: np.ndarray
    scores: np.ndarray
    points_a: np.ndarray
    points_b: np.ndarray
    transform: np.ndarray | None = None
    model: str | None = None

    @classmethod
    def of(cls, match: Match, by_place: bool) -> PairAnswer:
        """`by_place` numbers a node by its pixel: another look at a photograph has other keypoints."""
        pairs, rows = match.pairs, np.ones(len(match.pairs), bool)
        if by_place:
            pixels = np.rint([match.points_a, match.points_b]).clip(0).astype(np.int64)
            pairs = (pixels @ [2**31, 1]).T
        if match.kind == "cloud":
            rows = pairs[:, 0] % (1 + len(pairs) // _MOST_PAIRS) == 0
        columns = pairs, match.scores, match.points_a, match.points_b
        pairs, scores, points_a, points_b = (column[rows] for column in columns)
        return cls(pairs, scores, points_a, points_b, match.transform, match.model)

    def reversed(self) -> PairAnswer:
        inverse = None if self.transform is None else np.linalg.inv(self.transform)
        return PairAnswer(self.pairs[:, ::-1], self.scores, self.points_b, self.points_a, inverse, self.model)


@dataclass(frozen=True, eq=False)
class Outcome:
    """If `found`, the first answer is the pair's own choice. Otherwise any answers are tied, or weak."""

    answers: tuple[PairAnswer, ...] = ()
    found: bool = False
    tied: bool = False  # whether all that is wanting is a lead over the other answers
    notices: tuple[str, ...] = ()
    error: str = ""  # why the pair could not be tried

    @classmethod
    def of(cls, match: Match, by_place: bool) -> Outcome:
        whole = [one for one in (match, *match.alternatives) if len(one.pairs)]
        tied = [row.name for row in match.evidence if not row.holds] == ["lead"]
        return cls(tuple(PairAnswer.of(one, by_place) for one in whole), match.found, tied, match.notices)

    def to_bytes(self) -> bytes:
        words = self.found, self.tied, self.notices, [answer.model for answer in self.answers]
        arrays = {
            f"{name}{number}": value
            for number, answer in enumerate(self.answers)
            for name in _ARRAYS
            if (value := getattr(answer, name)) is not None
        }
        np.savez(stream := io.BytesIO(), words=json.dumps(words), **arrays)
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Outcome:
        with np.load(io.BytesIO(data)) as saved:
            found, tied, notices, models = json.loads(str(saved["words"]))
            answers = tuple(
                PairAnswer(**{name: saved.get(f"{name}{number}") for name in _ARRAYS}, model=model)
                for number, model in enumerate(models)
            )
        return cls(answers, found, tied, tuple(notices))


Links = dict[Pair, PairAnswer]


def ordered(i: int, j: int) -> Pair:
    return (i, j) if i < j else (j, i)


def between(links: Links, i: int, j: int) -> PairAnswer:
    """The answer from i to j, whichever is the lower."""
    return links[i, j] if i < j else links[j, i].reversed()


def positions(wanted: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Where each wanted number is among the others, or -1."""
    if not len(among):
        return np.full(len(wanted), -1)
    order = np.argsort(among, kind="stable")
    rows = order[np.searchsorted(among, wanted, sorter=order).clip(max=len(among) - 1)]
    return np.where(among[rows] == wanted, rows, -1)
