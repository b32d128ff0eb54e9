"""The hypotheses about two clouds: a warp that carries one onto the other, and what was measured of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from pfp._clouds.correspondences import Correspondences
from pfp._clouds.criteria import CRITERIA
from pfp._clouds.pair import CloudPair
from pfp._core.context import Context
from pfp._geometry.gaussian_process import GPWarp
from pfp._geometry.transforms import Affine, Similarity, Warp
from pfp._matching.cascade import Hypothesis
from pfp._matching.criteria import Measures
from pfp._solver import Solution

_SIMPLICITY = {"rigid": 0.1, "affine": 0.05, "deformable": 0.0}  # a freer model has to do clearly better


@dataclass(frozen=True, eq=False)
class SolverRun:
    """A run of the solver, and the row of each cloud's points behind each of its nodes."""

    solution: Solution
    rows_a: np.ndarray
    rows_b: np.ndarray
    by_appearance: Callable[[], Solution] | None = None  # solves the same problem by K alone

    @property
    def pairs(self) -> np.ndarray:
        nodes_a, nodes_b = self.solution.pairs.T
        return np.column_stack([self.rows_a[nodes_a], self.rows_b[nodes_b]])


@dataclass(frozen=True, eq=False)
class InitialPose:
    """A coarse alignment, for ICP to refine."""

    pose: Affine
    error: float  # about how far out it may be
    free_scale: bool
    points_only: bool = False  # whether it says nothing of surfaces, being from points that may coincide


@dataclass(frozen=True, eq=False, kw_only=True)
class CloudHypothesis(Hypothesis):
    """What every strategy proposes."""

    warp: Warp  # from a's working coordinates to b's
    run: SolverRun  # the one that it came from


@dataclass(frozen=True, eq=False, kw_only=True)
class Registration(CloudHypothesis):
    """A rigid, affine or smooth non-rigid warp, verified by one of four tests and judged by `CRITERIA`."""

    warp: Affine | GPWarp
    test: Literal["copy", "points", "surfaces", "attributes"]
    voxel_size: float = 0.0  # at which the surfaces were tested
    free_scale: bool = True  # whether its scale was fitted
    is_symmetric: bool = False  # whether it is one of several that are all exactly right
    rests_on_seeds: bool = False  # whether the seeds fix what the surfaces leave free
    correspondences: Correspondences | None = None  # if nearness alone cannot give them

    @property
    def pose(self) -> Similarity:
        return self.warp.similarity

    @property
    def is_rigid(self) -> bool:
        return isinstance(self.warp, Similarity)

    @property
    def model(self) -> str:
        if self.is_rigid:
            return "rigid"
        return "affine" if isinstance(self.warp, Affine) else "deformable"

    @cached_property
    def is_accepted(self) -> bool:
        return CRITERIA.accepts(self.measures)

    @cached_property
    def is_plausible(self) -> bool:
        """Whether it would at least do as an alternative."""
        return all(
            rule.alternative_threshold is not None and rule.reaches(self.measures, rule.alternative_threshold)
            for rule in CRITERIA.list_failed_rules(self.measures)
        )

    @property
    def is_pointwise(self) -> bool:
        """Whether it is accepted because points coincide, and not only surfaces."""
        return self.is_accepted and self.test in ("copy", "points")

    @property
    def is_exact(self) -> bool:
        """Whether nearly all the points coincide so closely that no other model need be tried."""
        least = 0.55 if self.is_rigid else 0.4
        return (
            self.is_pointwise and self.measures["exactness"] > least and self.measures["inlier_ratio"] > 0.97
        )

    @property
    def merit(self) -> float:
        """The score for model selection, across tests. More inliers count above closer ones."""
        measures = self.measures
        standing = (2 if self.is_accepted else 0) + (1 if self.is_plausible else 0)
        pointwise = 1.5 * measures["inlier_ratio"] + 0.5 * measures["exactness"] if self.is_pointwise else 0.0
        return standing + pointwise + measures["net_overlap"] / 2 + _SIMPLICITY[self.model]


class PartRegistration(Registration):
    """The final pose of one of two rigid parts of a scan, judged by `PART_CRITERIA`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Articulation(CloudHypothesis):
    """An articulated warp, judged by `ARTICULATED_CRITERIA`. Its run's rows are those of the vertices."""

    test: Literal["geodesics", "bonds"]
    is_mirrored: bool = False

    def differs_from(self, other: Articulation) -> bool:
        """Say whether another hypothesis of the same test competes with this one."""
        raise NotImplementedError

    def match_vertices(
        self, pair: CloudPair, context: Context
    ) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
        """Give (k, 2) rows of the vertices, most confident first, their scores, and the result's metrics."""
        raise NotImplementedError


def choose_test(
    warp: Affine | GPWarp, run: SolverRun, points: Measures | None, surfaces: Measures | None
) -> Registration:
    """Make a hypothesis of the stronger test that holds: coinciding points say more than meeting surfaces.

    At least one of the two must have been measured.
    """
    if points is not None:
        pointwise = Registration(warp=warp, run=run, test="points", measures=points)
        if surfaces is None or pointwise.is_accepted:
            return pointwise
        if pointwise.is_plausible and not CRITERIA.accepts(surfaces):
            return pointwise
    assert surfaces is not None
    return Registration(warp=warp, run=run, test="surfaces", measures=surfaces)
