"""A whole answer: a motion that carries one cloud onto the other, and what was measured of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from pfp._clouds.alignment.rigid import Affine, Similarity
from pfp._clouds.alignment.spline import Spline
from pfp._clouds.checking.pairing import Pairing
from pfp._clouds.criteria import CRITERIA
from pfp._clouds.results import Solved
from pfp._matching.criteria import Measures


@dataclass(frozen=True, eq=False)
class Answer:
    motion: Affine | Spline
    solved: Solved  # the run it came from
    ground: Literal["copy", "points", "surfaces", "attributes"]
    measures: Measures
    width: float = 0.0  # of the cells on which a pose was judged
    free: bool = True  # whether its scale was fitted
    symmetric: bool = False  # whether it is one of several that are all exactly right
    by_seeds: bool = False  # whether the seeds fix what the surfaces leave free
    pairing: Pairing | None = None  # if nearness alone cannot give it

    @property
    def pose(self) -> Similarity:
        return self.motion.pose

    @property
    def rigid(self) -> bool:
        return isinstance(self.motion, Similarity)

    @property
    def model(self) -> str:
        return "rigid" if self.rigid else "affine" if isinstance(self.motion, Affine) else "deformable"

    @cached_property
    def trusted(self) -> bool:
        return CRITERIA.accepts(self.measures)

    @cached_property
    def offered(self) -> bool:
        """Whether it would at least do as an alternative."""
        failed = CRITERIA.failed_rules(self.measures)
        return all(
            rule.alternative_threshold is not None and rule.reaches(self.measures, rule.alternative_threshold)
            for rule in failed
        )

    @property
    def by_points(self) -> bool:
        return self.trusted and self.ground in ("copy", "points")

    @property
    def certain(self) -> bool:
        """So good that no other model need be tried."""
        least = 0.55 if self.rigid else 0.4
        return self.by_points and self.measures["exactness"] > least and self.measures["share"] > 0.97

    @property
    def merit(self) -> float:
        """Chooses between grounds and models. Pairing more points counts above placing them exactly."""
        measures = self.measures
        pointwise = 1.5 * measures["share"] + 0.5 * measures["exactness"] if self.by_points else 0.0
        simplicity = {"rigid": 0.1, "affine": 0.05, "deformable": 0.0}[
            self.model
        ]  # a freer one has to do clearly better
        return 2 * self.trusted + self.offered + pointwise + measures["margin"] / 2 + simplicity


def on_firmest_ground(
    motion: Affine | Spline, solved: Solved, points: Measures | None, surfaces: Measures | None
) -> Answer:
    """Points on points say more than surfaces on surfaces, if they hold. At least one must be measured."""
    if points is not None:
        answer = Answer(motion, solved, "points", points)
        if surfaces is None or answer.trusted or (answer.offered and not CRITERIA.accepts(surfaces)):
            return answer
    assert surfaces is not None
    return Answer(motion, solved, "surfaces", surfaces)
