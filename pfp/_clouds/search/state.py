"""The state of a search for an alignment: what is being matched, and the answers so far."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from pfp._clouds.alignment.rigid import Affine, Similarity
from pfp._clouds.alignment.spline import Spline
from pfp._clouds.answer import Answer
from pfp._clouds.checking.resemblance import with_traits
from pfp._clouds.features.cells import MOST_CELLS
from pfp._clouds.graphs.wholes import WholeGraph
from pfp._clouds.results import Prepared, Solved
from pfp._clouds.seeds import Seeds
from pfp._clouds.traits import Traits
from pfp._clouds.view import Level, View, levels_of, views_of
from pfp._core.context import Context
from pfp._matching.settings import Settings
from pfp._solver import Callback

_CELLS = {2: 400, 3: 4000}  # in the smaller cloud
_MOST_GROWTH = 0.15  # the share by which a spline may depart from a scale that was given
_MOST_ASSIGNED = 2500  # points; beyond this a one-to-one assignment is slow
_MOST_SPARSE = 600  # points


@dataclass(frozen=True, eq=False)
class RoughPose:
    pose: Affine
    slack: float  # about how far out it may be
    free: bool  # whether its scale may move
    of_points: bool = False  # whether it says nothing of surfaces, being from points that may coincide


@dataclass(frozen=True, eq=False)
class Suggestion:
    """A run of the solver, and the rough poses that its pairs suggest."""

    solved: Solved
    guesses: Iterable[RoughPose]
    # For whole shapes, which a spline may do more with: the small graphs to bend, and the pairs' best pose.
    scouts: tuple[WholeGraph, WholeGraph] | None = None
    overall: Similarity | None = None


@dataclass(eq=False)
class Search:
    a: View
    b: View
    seeds: Seeds
    reflection: bool
    settings: Settings
    context: Context
    traits: Traits | None
    answers: list[Answer] = field(default_factory=list)  # best first
    runs: list[Solved] = field(default_factory=list)  # in the order they were made
    mirror: Answer | None = None  # the best that matches point for point, but is a reflection not allowed
    _tried: dict[str, list[np.ndarray]] = field(default_factory=dict)
    _stage: tuple[str, float] = ("", 0.0)

    @classmethod
    def between(cls, a: Prepared, b: Prepared, settings: Settings, context: Context) -> Search:
        views = views_of(a, b, settings.seed)
        seeds = Seeds.of(settings["seeds"], (a.cloud, b.cloud), views)
        # Turning a flat cloud over is a rotation in space and a reflection in its plane.
        flat = views[0].d < a.cloud.points.shape[1]
        return cls(
            *views,
            seeds,
            settings["reflection"] or flat,
            settings,
            context,
            Traits.of(a, b, settings["attributes"]),
        )

    @property
    def unit(self) -> float:
        """The scale between the views if the clouds are in the same units."""
        return self.a.shape.size / self.b.shape.size

    @property
    def held_scale(self) -> float | None:
        """Between the views, if the person gave one."""
        return None if self.settings["scale"] == "auto" else self.settings["scale"] * self.unit

    @property
    def handedness(self) -> bool | None:
        return None if self.reflection else False

    @property
    def count(self) -> int:
        """Of the larger cloud's points."""
        return max(len(self.a.points), len(self.b.points))

    @property
    def sparse(self) -> bool:
        return self.count <= _MOST_SPARSE

    @property
    def assignable(self) -> bool:
        return self.count <= _MOST_ASSIGNED

    @property
    def same_size(self) -> bool:
        return len(self.a.points) == len(self.b.points)

    @property
    def has_surfaces(self) -> bool:
        """A sparse sample may not show its own, but can still be laid on the other's."""
        views = self.a, self.b
        return min(len(view.points) for view in views) >= 50 and any(view.is_surface for view in views)

    @property
    def may_bend(self) -> bool:
        """Rooms and streets do not, and a spline could stretch any one of them onto another."""
        stiff = self.a.is_stiff, self.b.is_stiff
        supple = not self.settings.quick and not (all(stiff) if self.same_size else any(stiff))
        return supple or self.settings["model"] == "deformable"

    @property
    def may_stretch(self) -> bool:
        return self.held_scale is None and not self.settings.quick

    @property
    def best(self) -> Answer | None:
        return self.answers[0] if self.answers else None

    @property
    def best_unbent(self) -> Answer | None:
        return next((answer for answer in self.answers if answer.model != "deformable"), None)

    @property
    def trusted(self) -> bool:
        return bool(self.answers) and self.answers[0].trusted

    @property
    def certain(self) -> bool:
        return bool(self.answers) and self.answers[0].certain

    @property
    def explains_all(self) -> bool:
        """Whether the clouds are the same points, so that no rival is left to look for."""
        best = self.best
        return (
            best is not None
            and best.certain
            and (best.ground == "copy" or self.a.is_scan or best.model == "deformable")
        )

    @property
    def mirror_is_better(self) -> bool:
        return self.mirror is not None and (self.best is None or self.mirror.merit > self.best.merit + 0.05)

    @property
    def points_coincide(self) -> bool:
        """Whether most do. Noise hides that in a dense cloud, but the surfaces still lie on each other."""
        best = self.best
        if best is None or not best.by_points:
            return False
        return best.measures["share"] > 0.6 or (not self.sparse and best.measures["margin"] > 0.97)

    @property
    def settled_by_points(self) -> bool:
        """Where only some coincide, surfaces may fit in another way too, which their parts would show."""
        scattered = self.best is not None and self.best.by_points and not self.a.is_surface
        return self.points_coincide or scattered or bool(self.mirror and self.mirror.certain)

    @property
    def traits_key(self) -> bytes:
        return self.traits.attributes.fingerprint if self.traits else b""

    def keeps_scale(self, spline: Spline) -> bool:
        return self.held_scale is None or abs(np.log(spline.pose.scale / self.held_scale)) < _MOST_GROWTH

    def levels(self, scale: float) -> tuple[Level, Level]:
        """Those on which a pose of this scale is aligned and judged."""
        cells = _CELLS[self.a.d]
        return levels_of(self.a, self.b, scale, cells, MOST_CELLS * cells // _CELLS[3])

    def stage(self, message: str, done: float) -> None:
        self._stage = message, done
        self.heartbeat()

    def heartbeat(self) -> None:
        self.context.report(*self._stage)

    def solving(self) -> Callback:
        return self.context.solver_callback(self._stage[1] + 0.03)

    def offer_all(self, answers: Iterable[Answer]) -> None:
        for answer in answers:
            self.offer(answer)

    def offer(self, answer: Answer) -> None:
        if self.traits:
            answer = with_traits(answer, self.a, self.b, self.traits)
        if answer.pose.mirrored and not self.reflection:
            if answer.by_points and (self.mirror is None or answer.merit > self.mirror.merit):
                self.mirror = answer
        elif self.seeds.allow(answer.motion):
            self.answers.append(answer)
            self.answers.sort(key=lambda one: -one.merit)

    def is_new(self, purpose: str, start: Affine | Spline, within: float) -> bool:
        """Whether no start this close has been tried for the purpose. It counts as tried from now on."""
        ends, tried = start(self.a.probes[:50]), self._tried.setdefault(purpose, [])
        if any(np.abs(ends - earlier).max() < within for earlier in tried):
            return False
        tried.append(ends)
        return True
