"""Shapes in two poses, and shapes that are only alike."""

from __future__ import annotations

import io
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.transform import Rotation

import pfp
from benchmarks.scoreboard.case import Case, Score, Sets

PAIRS = [
    *(("horse", *poses) for poses in ((0, 1), (0, 2), (3, 4), (1, 5))),
    *(("faust", *poses) for poses in ((0, 1), (0, 2), (1, 2))),
    ("lion", 0, 1),
]
FURTHER_PAIRS = [("horse", *poses) for poses in ((2, 3), (4, 0), (5, 2), (4, 1))] + [("lion", 1, 0)]
STRANGERS = [(("horse", 0), ("lion", 0)), (("lion", 1), ("horse", 3)), (("faust", 0), ("horse", 1))]
FORMS = ("mesh", "remeshed", "points")
ARTICULATED: dict[str, Any] = {"model": "articulated"}
_BARE_POINTS = 5000
_JUDGED = 300


@dataclass(frozen=True)
class Posed:
    points: np.ndarray
    faces: np.ndarray | None
    origin: np.ndarray  # each point's vertex in the original mesh

    def source(self) -> np.ndarray | io.BytesIO:
        if self.faces is None:
            return self.points
        lines = [f"OFF\n{len(self.points)} {len(self.faces)} 0"]
        lines += [f"{x!r} {y!r} {z!r}" for x, y, z in self.points.tolist()]
        lines += [f"3 {i} {j} {k}" for i, j, k in self.faces.tolist()]
        return io.BytesIO("\n".join(lines).encode())


def posed(data: Path, animal: str, pose: int, form: str, seed: int) -> Posed:
    """Shuffled and turned."""
    saved, rng = np.load(data / "poses" / f"{animal}.npz"), np.random.default_rng([seed, pose])
    points, faces = saved["V"][pose], saved["F"]
    origin = np.arange(len(points))
    if form == "remeshed":
        points, faces, origin = (saved[f"{name}{pose}"] for name in ("V", "F", "ref"))
    order = rng.permutation(len(points))
    turned = Rotation.random(random_state=rng).apply(points[order].astype(float))
    if form == "points":
        return Posed(turned[:_BARE_POINTS], None, origin[order][:_BARE_POINTS])
    return Posed(turned, np.argsort(order)[faces], origin[order])


def mean_error(data: Path, animal: str, found: np.ndarray, true: np.ndarray) -> float:
    """Between original vertices, along the surface, over the root of its area."""
    saved = np.load(data / "poses" / f"{animal}.npz")
    points, faces = saved["V"][0].astype(float), saved["F"].astype(np.int32)
    sides = points[faces[:, 1:]] - points[faces[:, :1]]
    area = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2
    edges = sparse.csr_array((np.ones(faces.size), (faces.ravel(), np.roll(faces, 1, 1).ravel())))
    edges.data = np.linalg.norm(np.subtract(*points[np.array(edges.nonzero())]), axis=1)
    rows = np.random.default_rng(0).permutation(len(found))[:_JUDGED]
    distances = csgraph.dijkstra(edges, directed=False, indices=found[rows])
    return float(distances[np.arange(len(rows)), true[rows]].mean() / np.sqrt(area))


def judge(data: Path, animal: str, a: Posed, b: Posed, match: pfp.Match) -> Score:
    return score_of(data, animal, a, b, match.pairs)


def score_of(data: Path, animal: str, a: Posed, b: Posed, pairs: np.ndarray) -> Score:
    error = mean_error(data, animal, b.origin[pairs[:, 1]], a.origin[pairs[:, 0]])
    is_half = 2 * len(pairs) >= min(len(a.points), len(b.points))
    return Score("wrong" if error > 0.1 else "right" if error <= 0.05 and is_half else "rough", error)


def _match(a: Posed, b: Posed, **options: object) -> pfp.Match:
    return pfp.match_clouds(a.source(), b.source(), **options)  # type: ignore[arg-type]


def related(pairs: list[tuple[str, int, int]], data: Path, seed: int, **options: object) -> Iterator[Case]:
    for form in FORMS:
        for animal, first, second in pairs:
            a, b = (posed(data, animal, pose, form, seed) for pose in (first, second))
            name = f"{animal}-{first}-{second}-{form}"
            yield Case(name, partial(_match, a, b, **options), partial(judge, data, animal, a, b))


def strangers(data: Path, seed: int, **options: object) -> Iterator[Case]:
    for form in FORMS:
        for one, other in STRANGERS:
            a, b = (posed(data, animal, pose, form, seed) for animal, pose in (one, other))
            yield Case(f"{one[0]}-{other[0]}-{form}", partial(_match, a, b, **options), None)


def generated(form: str, step: float, rng: np.random.Generator, build: Any = (1, 1, 1)) -> Posed:
    """The creature in a random pose. Its `origin` holds each point's place when standing."""
    from pfp._examples.quadruped import generate_creature  # late, as earlier releases have none

    animal = generate_creature(step, build)
    points = animal.pose(rng.uniform(-1, 1, (len(animal.joints), 3)) * [10, 45, 10])
    order = rng.permutation(len(points))
    turned = Rotation.random(random_state=rng).apply(points[order]) * rng.choice([1, 0.01, 25.4])
    if form == "points":
        return Posed(turned + rng.normal(0, 0.002 * turned.std(), turned.shape), None, animal.points[order])
    return Posed(turned, np.argsort(order)[animal.faces], animal.points[order])


def _when_standing(a: Posed, b: Posed, match: pfp.Match) -> Score:
    """Its legs stand close, so a wrong leg counts by being on the wrong side."""
    found, true = b.origin[match.pairs[:, 1]], a.origin[match.pairs[:, 0]]
    astray = float(np.mean(np.linalg.norm(found - true, axis=1) > 0.3))
    return Score("right" if astray < 0.03 else "wrong" if astray > 0.08 else "rough", astray)


def creatures(_: Path, seed: int) -> Iterator[Case]:
    for number, (form, step) in enumerate(itertools.product(("mesh", "points"), (0.04, 0.055, 0.07, 0.09))):
        rng = np.random.default_rng([seed, number])
        build = tuple(rng.uniform(0.8, 1.25, 3))
        a, b = generated(form, 0.05, rng, build), generated(form, step, rng, build)
        yield Case(f"{form}-{step}", partial(_match, a, b, **ARTICULATED), partial(_when_standing, a, b))


def plain_shape(kind: str, rng: np.random.Generator) -> np.ndarray:
    """Any two of a kind can be laid on each other by moving small patches."""
    if kind == "chain":  # as stiff as a protein's backbone
        steps = np.cumsum(rng.normal(size=(150, 3)), axis=0)
        steps = steps[4:] - steps[:-4]
        return np.cumsum(steps / np.linalg.norm(steps, axis=1, keepdims=True), axis=0)
    u, v = rng.uniform(-1, 1, (2, 4000))
    around = np.column_stack([np.cos(np.pi * u), np.sin(np.pi * u), v])
    ball = around * np.column_stack([np.sqrt(1 - v**2)] * 2 + [np.ones(len(v))])
    base = {"hills": np.column_stack([u, 0.7 * v, 0 * u]), "tube": around * [0.3, 0.3, 1.5]}.get(kind, ball)
    waves = np.sin(base @ rng.normal(0, 2.5, (3, 8)) + rng.uniform(0, 7, 8)).mean(axis=1)[:, None]
    if kind == "hills":
        return base + waves * [0, 0, 0.4]
    return (
        base
        * (1 + 0.4 * waves * ([1, 1, 0] if kind == "tube" else 1))
        * ([1.3, 1, 0.8] if kind == "potato" else 1)
    )


def plain(_: Path, seed: int) -> Iterator[Case]:
    for number, kind in enumerate(("hills", "tube", "potato", "chain") * 3):
        rng = np.random.default_rng([seed, number])
        a, b = plain_shape(kind, rng), plain_shape(kind, rng)
        yield Case(f"{kind}-{number}", partial(pfp.match_clouds, a, b, model="articulated"), None)


SETS: Sets = {
    "animals": partial(related, PAIRS),
    "further-animals": partial(related, FURTHER_PAIRS, **ARTICULATED),
    "creatures": creatures,
    "different-animals": partial(strangers, **ARTICULATED),
    "plain-shapes": plain,
}
