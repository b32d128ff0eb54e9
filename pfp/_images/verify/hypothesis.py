"""A candidate registration of two images."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pfp._images.criteria import CRITERIA, FULL_FIT_AREA, MIN_CONFIRMING_SHARE, MIN_UNCHANGED_CONFIDENCE
from pfp._images.graphs.clusters import MatchClusters
from pfp._images.graphs.photo_graphs import SolverRun
from pfp._images.models.local_motion import measure_mirroring
from pfp._matching.cascade import Hypothesis

_SOLVER_WEIGHT = 0.25  # the part of a match's score that is the solver's own


@dataclass(frozen=True, eq=False, kw_only=True)
class PhotoHypothesis(Hypothesis):
    """A model with its matches, in working pixels. One that fails the criteria early has no matches."""

    run: SolverRun
    pairs: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.int64))  # best first
    scores: np.ndarray = field(default_factory=lambda: np.empty(0))
    conclusive: bool = False  # whether, once accepted, it ends the cascade
    # The ordinary assumptions that it gives up: the same "handedness", "polarity" or "sensor".
    waived: frozenset[str] = frozenset()
    model: str | None = None
    homography: np.ndarray | None = None
    fundamental: np.ndarray | None = None
    residual: float | None = None  # RMS
    agreement: tuple[np.ndarray, np.ndarray] | None = None  # each `Side.agreement`, over the working copy
    notices: tuple[str, ...] = ()
    clusters: MatchClusters | None = None  # the keypoint matches that its inliers were chosen from
    copies: tuple[PhotoHypothesis, ...] = ()  # other instances of the object: as right, so not competing

    @property
    def points(self) -> tuple[np.ndarray, np.ndarray]:
        return self.run.get_matched_points(self.pairs)

    @property
    def mirrored(self) -> bool:
        return measure_mirroring(*self.points) > 0.5

    @property
    def accepted(self) -> bool:
        """Whether it meets the criteria, with no regard to competing hypotheses."""
        return CRITERIA.accepts(self.measures)

    @property
    def is_confirmed(self) -> bool:
        """Whether photometric verification found much that agrees, and little that contradicts."""
        if self.agreement is None:
            return False
        agreeing = [np.mean(grid > 0) for grid in self.agreement]
        judged = sum(np.mean(grid != 0) for grid in self.agreement)
        return bool(max(agreeing) >= FULL_FIT_AREA and sum(agreeing) >= MIN_CONFIRMING_SHARE * judged)

    @property
    def is_unambiguous(self) -> bool:
        """Whether it has many distinctive inliers, and its overlap agrees photometrically, however small."""
        return (
            self.measures.get("mean_confidence", 0) >= MIN_UNCHANGED_CONFIDENCE
            and self.measures.get("photometric_share", 0) >= MIN_CONFIRMING_SHARE
            and self.conclusive
            and self.accepted
        )


def rank_matches(quality: np.ndarray, solver_scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Blend each match's quality with the solver's score.

    Return the order, best first, and the scores in it.
    """
    scores = (1 - _SOLVER_WEIGHT) * quality + _SOLVER_WEIGHT * solver_scores
    order = np.argsort(-scores, kind="stable")
    return order, scores[order]
