"""What matching two images, clouds or graphs gives back."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfp._core.inputs import Kind
from pfp._matching import transfer
from pfp._matching.criteria import Evidence
from pfp._solver import Solution
from pfp._solver.trace import Trace


@dataclass(frozen=True, eq=False, kw_only=True)
class Side:
    """Enough of one input to draw it, so that a saved result opens without the original file."""

    name: str
    count: int  # keypoints, points or nodes in all
    nodes: int  # how many of them the solver saw
    points: np.ndarray  # an image's keypoints or a sample of a cloud; empty for a graph
    size: tuple[int, int] | None = None  # an image's full width and height
    picture: bytes | None = None  # a reduced JPEG of it
    edges: np.ndarray | None = None  # a graph's, as (e, 2) nodes
    labels: list[Hashable] | None = None
    faces: np.ndarray | None = None  # a mesh's triangles, as (f, 3) rows of `points`
    # A coarse grid over the whole image: 1 where it agrees with the answer, -1 where it contradicts, else 0.
    agreement: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Stage:
    """The pairs at one stage of a pipeline, most confident first. Each field means what it does in Match."""

    pairs: np.ndarray = field(repr=False)
    scores: np.ndarray = field(repr=False)
    points_a: np.ndarray = field(repr=False)
    points_b: np.ndarray = field(repr=False)


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes of one graph that the solver saw, in its order."""

    ids: np.ndarray  # what `Match.pairs` calls each
    points: np.ndarray  # and where it is, as in `Match.points_a`


def stage_of(pairs: np.ndarray, scores: np.ndarray, a: Nodes, b: Nodes) -> Stage:
    """From pairs of the solver's nodes."""
    first, second = pairs.T
    return Stage(np.column_stack([a.ids[first], b.ids[second]]), scores, a.points[first], b.points[second])


@dataclass(frozen=True, eq=False)
class Inside:
    """The run behind the stage "solver", for the app to open up. It is not saved."""

    trace: Trace
    a: Nodes
    b: Nodes

    @classmethod
    def of(cls, solution: Solution, a: Nodes, b: Nodes) -> Inside | None:
        """None unless the settings asked for a trace."""
        return None if solution._trace is None else cls(solution._trace, a, b)


@dataclass(frozen=True, eq=False, kw_only=True)
class Match:
    """Which part of `a` is which part of `b`."""

    kind: Kind
    found: bool
    reason: str = ""  # why nothing was found
    pairs: np.ndarray = field(repr=False)  # (k, 2), one-to-one, most confident first
    scores: np.ndarray = field(repr=False)
    points_a: np.ndarray = field(repr=False)  # (k, d); graphs have no coordinates, so d is 0
    points_b: np.ndarray = field(repr=False)
    transform: np.ndarray | None = field(default=None, repr=False)  # maps a onto b
    model: str | None = None  # what the pairs were checked against; None if they were not
    aligned: np.ndarray | None = field(default=None, repr=False)  # cloud a, moved onto b
    metrics: dict[str, float] = field(default_factory=dict)  # seconds; residual, overlap, edges_conserved
    solution: Solution | None = field(default=None, repr=False)  # None if there was nothing to solve
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    notices: tuple[str, ...] = ()
    stages: dict[str, Stage] = field(default_factory=dict, repr=False)  # appearance, solver, checked
    evidence: tuple[Evidence, ...] = field(default=(), repr=False)  # found, exactly when every row holds
    alternatives: tuple[Match, ...] = field(default=(), repr=False)  # that fit nearly as well, best first
    fundamental: np.ndarray | None = field(default=None, repr=False)  # bᵀ F a = 0, for a scene with depth
    strategy: str = ""
    _sides: tuple[Side, Side] = field(repr=False)
    _inside: Inside | None = field(default=None, repr=False)

    @property
    def labels(self) -> list[tuple[Hashable, Hashable]]:
        """The pairs in the user's own terms: node labels for graphs, and indices otherwise."""
        a, b = (side.labels for side in self._sides)
        return [(a[i], b[j]) if a and b else (i, j) for i, j in self.pairs.tolist()]

    def transfer(self, points: Any) -> np.ndarray:
        """The places in b of these (k, d) positions in a, with NaN where nothing supports an answer."""
        places = transfer.checked_places(points, self.points_a.shape[1])
        if self.transform is not None:
            return transfer.by_matrix(places, self.transform, self.points_a)
        return transfer.by_neighbours(places, self.points_a, self.points_b)


# The rest of Match's interface, for this package only: as attributes these would be released for ever.


def sides_of(match: Match) -> tuple[Side, Side]:
    return match._sides


def inside_of(match: Match) -> Inside | None:
    return match._inside


def final_stage(match: Match) -> Stage:
    """What the match itself holds, checked or not."""
    return Stage(match.pairs, match.scores, match.points_a, match.points_b)


def is_checked(match: Match) -> bool:
    """Whether a check followed the solver, whatever its verdict."""
    return "checked" in match.stages
