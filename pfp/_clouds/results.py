"""From rows of two shapes to a Match in the caller's own rows and units."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.features.mesh import is_coarse, surface_sample
from pfp._clouds.features.shape import Shape, shape_of, source_pairs
from pfp._core.inputs import Cloud
from pfp._matching.result import Inside, Match, Nodes, Side, stage_of
from pfp._solver import METHODS, Solution

_DRAWN = 5000
_SURFACE_SAMPLE = 40_000
_FEWEST_ON_FACES = 200  # a cloud with fewer points is more likely to be some of a mesh's vertices


@dataclass(frozen=True, eq=False)
class Solved:
    """A run of the solver, and the row of each skin behind each of its nodes."""

    solution: Solution
    rows_a: np.ndarray
    rows_b: np.ndarray
    by_appearance: Callable[[], Solution] | None = None  # solves the same problem by K alone

    @property
    def pairs(self) -> np.ndarray:
        nodes_a, nodes_b = self.solution.pairs.T
        return np.column_stack([self.rows_a[nodes_a], self.rows_b[nodes_b]])


@dataclass(frozen=True, eq=False)
class Prepared:
    """One of the two clouds, with its shape."""

    cloud: Cloud
    shape: Shape
    skin: Shape  # what is matched: the shape, or points on the faces of a coarse mesh

    @classmethod
    def of(cls, cloud: Cloud, seed: int, beside: Cloud | None) -> Prepared:
        """A mesh is left as its vertices if the cloud `beside` it may be those same points, or is None."""
        shape = cloud.memo.get(("shape", seed), lambda: shape_of(cloud.points, seed))
        if beside is None or len(beside.points) == len(cloud.points) or not is_coarse(cloud):
            return cls(cloud, shape, shape)
        if beside.faces is None and len(beside.points) < _FEWEST_ON_FACES:
            return cls(cloud, shape, shape)
        skin = cloud.memo.get(
            ("skin", seed), lambda: shape_of(surface_sample(cloud, _SURFACE_SAMPLE, seed), seed)
        )
        return cls(cloud, shape, skin)

    @property
    def is_sampled(self) -> bool:
        return self.skin is not self.shape

    def positions(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """In the cloud, of rows of the skin. A place on a face goes by the nearest vertex."""
        if self.is_sampled:
            return KDTree(self.cloud.points).query(self.skin.restored(self.skin.points[rows]))[1]
        return self.shape.source_of(rows)

    def nodes(self, rows: np.ndarray) -> Nodes:
        positions = self.positions(rows)
        places = (
            self.skin.restored(self.skin.points[rows]) if self.is_sampled else self.cloud.points[positions]
        )
        return Nodes(self.cloud.rows[positions], places)

    def side(self, nodes: int) -> Side:
        drawn = self.cloud.memo.get("drawn", self._drawn)
        return Side(name=self.cloud.name, count=len(self.cloud.points), nodes=nodes, points=drawn)

    def _drawn(self) -> np.ndarray:
        if is_coarse(self.cloud):
            return surface_sample(self.cloud, _DRAWN, 0)
        rows = self.shape.pool
        if len(rows) > _DRAWN:
            grid = self.shape.grid
            rows = np.random.default_rng(0).permutation(grid.cells(grid.width_for(_DRAWN))[1])[:_DRAWN]
        return self.cloud.points[self.shape.source_of(rows)]


def matched(a: Prepared, b: Prepared, pairs: np.ndarray, scores: np.ndarray, solved: Solved | None) -> Match:
    """`pairs` are rows of the shapes, most confident first."""
    positions, behind = source_pairs(a.shape, b.shape, pairs)
    match = Match(
        kind="cloud",
        found=True,
        pairs=np.column_stack([a.cloud.rows[positions[:, 0]], b.cloud.rows[positions[:, 1]]]),
        scores=scores[behind],
        points_a=a.cloud.points[positions[:, 0]],
        points_b=b.cloud.points[positions[:, 1]],
        _sides=(a.side(len(solved.rows_a) if solved else 0), b.side(len(solved.rows_b) if solved else 0)),
    )
    if solved is None:
        return match
    nodes = a.nodes(solved.rows_a), b.nodes(solved.rows_b)
    answers = {"appearance": solved.by_appearance()} if solved.by_appearance else {}
    answers["solver"] = solved.solution
    stages = {name: stage_of(answer.pairs, answer.scores, *nodes) for name, answer in answers.items()}
    return replace(
        match,
        solution=replace(solved.solution, pairs=stages["solver"].pairs),
        stages=stages,
        notices=_size_notice(solved),
        _inside=Inside.of(solved.solution, *nodes),
    )


def unmatched(a: Prepared, b: Prepared, solved: Solved | None = None) -> Match:
    """The inputs and the solver's run, with no pairs, for a verdict to complete."""
    return matched(a, b, np.empty((0, 2), np.int64), np.empty(0), solved)


def _size_notice(solved: Solved) -> tuple[str, ...]:
    method = METHODS[solved.solution.method]
    notice = f"{method.title} needs graphs of equal size, so it compared only their leading eigenvectors."
    return (notice,) if method.equal_sizes and len(solved.rows_a) != len(solved.rows_b) else ()
