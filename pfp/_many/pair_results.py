"""What is kept of matching one pair of inputs: its hypotheses, small enough to hold by the thousand."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass

import numpy as np

from pfp._matching.result import Match

Pair = tuple[int, int]  # two input numbers, the lower first

_MAX_CLOUD_MATCHES = 20_000  # kept of a hypothesis for clouds, which may pair millions
_ARRAYS = ("pairs", "scores", "points_a", "points_b", "transform")


@dataclass(frozen=True, eq=False)
class PairHypothesis:
    """One way to match two inputs, with the fields of `Match`. A node has one number in every hypothesis."""

    pairs: np.ndarray
    scores: np.ndarray
    points_a: np.ndarray
    points_b: np.ndarray
    transform: np.ndarray | None = None
    model: str | None = None

    @classmethod
    def from_match(cls, match: Match, by_pixel: bool) -> PairHypothesis:
        """Reduce a match. `by_pixel` numbers nodes by position, as each strategy has its own keypoints."""
        pairs, rows = match.pairs, np.ones(len(match.pairs), bool)
        if by_pixel:
            pixels = np.rint([match.points_a, match.points_b]).clip(0).astype(np.int64)
            pairs = (pixels @ [2**31, 1]).T
        if match.kind == "cloud":
            rows = pairs[:, 0] % (1 + len(pairs) // _MAX_CLOUD_MATCHES) == 0
        columns = pairs, match.scores, match.points_a, match.points_b
        pairs, scores, points_a, points_b = (column[rows] for column in columns)
        return cls(pairs, scores, points_a, points_b, match.transform, match.model)

    def select(self, rows: np.ndarray) -> PairHypothesis:
        """Return the same hypothesis with only these of its matches."""
        columns = self.pairs[rows], self.scores[rows], self.points_a[rows], self.points_b[rows]
        return PairHypothesis(*columns, self.transform, self.model)

    def inverse(self) -> PairHypothesis:
        """Return the same hypothesis from b to a."""
        matrix = None if self.transform is None else np.linalg.inv(self.transform)
        return PairHypothesis(
            self.pairs[:, ::-1], self.scores, self.points_b, self.points_a, matrix, self.model
        )


@dataclass(frozen=True, eq=False)
class PairResult:
    """If `found`, the first hypothesis is the pair's own choice. Otherwise any are tied, or weak."""

    hypotheses: tuple[PairHypothesis, ...] = ()
    found: bool = False
    tied: bool = False  # whether all that is wanting is a lead over the other hypotheses
    notices: tuple[str, ...] = ()
    error: str = ""  # why the pair could not be tried

    @classmethod
    def from_match(cls, match: Match, by_pixel: bool) -> PairResult:
        """Reduce a match and its alternatives."""
        matches = [one for one in (match, *match.alternatives) if len(one.pairs)]
        hypotheses = tuple(PairHypothesis.from_match(one, by_pixel) for one in matches)
        tied = [row.name for row in match.evidence if not row.holds] == ["lead"]
        return cls(hypotheses, match.found, tied, match.notices)

    def to_bytes(self) -> bytes:
        """Serialise as an .npz file, without pickling."""
        words = self.found, self.tied, self.notices, [hypothesis.model for hypothesis in self.hypotheses]
        arrays = {
            f"{name}{number}": value
            for number, hypothesis in enumerate(self.hypotheses)
            for name in _ARRAYS
            if (value := getattr(hypothesis, name)) is not None
        }
        np.savez(stream := io.BytesIO(), words=json.dumps(words), **arrays)
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> PairResult:
        """Read what `to_bytes` wrote."""
        with np.load(io.BytesIO(data)) as saved:
            found, tied, notices, models = json.loads(str(saved["words"]))
            hypotheses = tuple(
                PairHypothesis(**{name: saved.get(f"{name}{number}") for name in _ARRAYS}, model=model)
                for number, model in enumerate(models)
            )
        return cls(hypotheses, found, tied, tuple(notices))
