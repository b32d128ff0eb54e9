"""The hypotheses so far, which the cascade adds to and steers by."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfp._clouds.criteria import CRITERIA, ELEMENT_PENALTY
from pfp._clouds.hypothesis import Articulation, CloudHypothesis, PartRegistration, Registration, SolverRun
from pfp._clouds.pair import CloudPair
from pfp._clouds.preprocess.attributes import PointAttributes
from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._clouds.verify.attributes import measure_attributes, score_attributes
from pfp._geometry.transforms import Warp

_PROBES = 1000
_CHANCE_LOG_RATIO = 10.0  # the logarithm of a likelihood ratio that counts for nothing in a fit


class HypothesisPool(Sequence[CloudHypothesis]):
    """The registrations that the options allow, best first, then those of parts, then the articulations."""

    def __init__(self, pair: CloudPair) -> None:
        self._pair = pair
        self.registrations: list[Registration] = []
        self.parts: list[PartRegistration] = []
        self.articulations: list[Articulation] = []
        self.mirror: Registration | None = None  # the best pointwise one that is a reflection not allowed
        self.runs: list[SolverRun] = []  # in the order they were made
        self._starts: dict[str, list[np.ndarray]] = {}

    def __len__(self) -> int:
        return len(self.registrations) + len(self.parts) + len(self.articulations)

    def __getitem__(self, index: Any) -> Any:
        return [*self.registrations, *self.parts, *self.articulations][index]

    def append(self, hypothesis: CloudHypothesis) -> None:
        """Add a hypothesis. A registration is first weighed by attributes, and checked against seeds."""
        if isinstance(hypothesis, Articulation):
            self.articulations.append(hypothesis)
            return
        if isinstance(hypothesis, PartRegistration):
            self.parts.append(hypothesis)
            return
        assert isinstance(hypothesis, Registration)
        pair = self._pair
        if pair.attributes:
            hypothesis = _weigh_attributes(hypothesis, pair.a, pair.b, pair.attributes)
        if hypothesis.pose.mirrored and not pair.reflection:
            if hypothesis.is_pointwise and (self.mirror is None or hypothesis.merit > self.mirror.merit):
                self.mirror = hypothesis
        elif pair.seeds.allow(hypothesis.warp):
            self.registrations.append(hypothesis)
            self.registrations.sort(key=lambda one: -one.merit)

    def claim_start(self, purpose: str, start: Warp, within: float) -> bool:
        """Record a start for some refinement, and say whether it is new: none this close has been tried."""
        moved = start(self._pair.a.probes[:50])
        tried = self._starts.setdefault(purpose, [])
        if any(np.abs(moved - earlier).max() < within for earlier in tried):
            return False
        tried.append(moved)
        return True

    @property
    def best(self) -> Registration | None:
        return self.registrations[0] if self.registrations else None

    @property
    def accepted(self) -> Registration | None:
        """The best registration, if it meets the criteria."""
        return self.best if self.best and self.best.is_accepted else None

    @property
    def linear(self) -> list[Registration]:
        """The rigid and affine registrations, best first."""
        return [one for one in self.registrations if one.model != "deformable"]

    @property
    def is_exact(self) -> bool:
        return self.best is not None and self.best.is_exact

    @property
    def is_unambiguous(self) -> bool:
        """Whether the clouds are the same points, so that no competing hypothesis is left to look for."""
        best = self.best
        if best is None or not best.is_exact:
            return False
        return best.test == "copy" or self._pair.a.is_scan or best.model == "deformable"

    @property
    def mirror_is_better(self) -> bool:
        return self.mirror is not None and (self.best is None or self.mirror.merit > self.best.merit + 0.05)

    @property
    def points_coincide(self) -> bool:
        """Whether most do. Noise hides that in a dense cloud, but the surfaces still lie on each other."""
        best = self.best
        if best is None or not best.is_pointwise:
            return False
        measures = best.measures
        return measures["inlier_ratio"] > 0.6 or (not self._pair.is_sparse and measures["net_overlap"] > 0.97)

    @property
    def is_settled_by_points(self) -> bool:
        """Whether coinciding points end the search. Where only some do, surfaces may fit another pose."""
        scattered = self.best is not None and self.best.is_pointwise and not self._pair.a.is_surface
        return self.points_coincide or scattered or bool(self.mirror and self.mirror.is_exact)


def _weigh_attributes(
    hypothesis: Registration, a: PreprocessedCloud, b: PreprocessedCloud, attributes: PointAttributes
) -> Registration:
    """Adjust a hypothesis's measures by how well the attributes of its matches agree.

    That favours one of several which fit the positions equally, such as the shifts of a grid.
    """
    if hypothesis.test == "attributes" or not hypothesis.is_plausible:
        return hypothesis
    rows = a.subset[:_PROBES]
    moved = hypothesis.warp(a.points[rows])
    distances, around = b.tree.query(moved, 2)
    close = distances[:, 0] < (b.spacing if hypothesis.test == "surfaces" else 0.5 * distances[:, 1])
    rows = rows[close]
    around = around[close]
    measures = dict(hypothesis.measures)
    covariance = (0.1 * b.spacing) ** 2 * np.eye(b.d)
    overall, locally = score_attributes(attributes, rows, moved[close], b.points, covariance)
    measures["fit"] *= max(overall / _CHANCE_LOG_RATIO, 1)
    if hypothesis.test == "points" and not hypothesis.is_accepted:
        alike = {
            name: measures[name] for name in measures.keys() - {"lattice_significance"}
        } | measure_attributes(locally, a, b)
        if CRITERIA.accepts(alike):
            measures = alike
    if attributes.elements is not None:
        conflicts = int(attributes.differ_in_element(rows, around[:, 0]).sum())
        measures["same_element"] = 1 - conflicts / max(len(rows), 1)
        measures["fit"] *= ELEMENT_PENALTY ** min(conflicts, 20)
    return replace(hypothesis, measures=measures)
