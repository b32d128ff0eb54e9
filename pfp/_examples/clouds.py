"""Pairs of generated point clouds with known answers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from pfp._core.inputs import Cloud
from pfp._examples.example import Example, Judge, Pair, judge_by_rows
from pfp._examples.quadruped import LEAPING, creature
from pfp._examples.scenes import lidar_rays, scanned, street
from pfp._examples.shapes import cat, duck, duck_surface
from pfp._matching.result import Match, Stage


def _cloud(name: str, points: np.ndarray) -> Cloud:
    return Cloud(name=name, points=points, rows=np.arange(len(points)))


def _posed(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Turned far enough to see, but not so far that the shape is hard to recognise."""
    d = points.shape[1]
    angles = [rng.uniform(60, 130), *rng.uniform(-35, 35, 2) * (d == 3)]
    turn = Rotation.from_euler("zyx", angles, degrees=True).as_matrix()[:d, :d]
    return points @ turn.T + rng.normal(size=d)


def _copies(name: str, a: np.ndarray, b: np.ndarray, rng: np.random.Generator, deleted: float = 0) -> Pair:
    """Row i of `a` goes with row i of `b`, until `b` is thinned, shuffled and posed."""
    origin = rng.permutation(len(b))[: max(3, round(len(b) * (1 - deleted)))]
    partner = np.full(len(a), -1)
    partner[origin] = np.arange(len(origin))
    return Pair(_cloud(name, a), _cloud(f"{name}, moved", _posed(b[origin], rng)), judge_by_rows(partner))


def generated_clouds(size: int, noise: float, deleted: float, seed: int) -> Pair:
    """A duck of `size` points and a copy with the share `deleted` of them gone.

    `noise` is the standard deviation of each coordinate of the copy, as a share of the duck's RMS radius.
    """
    rng = np.random.default_rng(seed)
    points = duck(size, rng)
    jitter = rng.normal(0, noise * np.sqrt(points.var(axis=0).sum()), points.shape)
    return _copies("duck", points, points + jitter, rng, deleted)


def _deformed() -> Pair:
    rng = np.random.default_rng(1)
    points = duck(800, rng)
    x, y, z = points.T
    twisted = Rotation.from_rotvec(np.outer(0.35 * z, [0, 0, 1])).apply(points)
    return _copies("duck", points, twisted + np.c_[0.15 * z**2, 0.12 * x**2, 0.2 * z + 0.15 * x * y], rng)


def _partial() -> Pair:
    rng = np.random.default_rng(2)
    views = []
    for eye in ([0.55, -0.7, 0.45], [-0.2, -0.7, 0.7]):
        points, normals = duck_surface(9000, rng)
        views.append(points[normals @ eye > 0.05])
    a, b = views
    judge = _judge_by_distance(a, b, within=3 * np.median(KDTree(b).query(b, 5)[0][:, -1]))
    return Pair(_cloud("duck, from the front", a), _cloud("duck, from behind", _posed(b, rng)), judge)


def _lidar() -> Pair:
    rng = np.random.default_rng(4)
    scene, rays, eyes = street(rng), lidar_rays(24, 600), [(0.0, 0.0, 1.8), (6.0, 1.0, 1.8)]
    a, b = (scanned(scene, eye, rays, 0.02, rng) for eye in eyes)
    own_frame = Rotation.from_euler("z", 40, degrees=True).apply(b - eyes[1])
    return Pair(
        _cloud("street", a - eyes[0]), _cloud("street, 6 m on", own_frame), _judge_by_distance(a, b, 1.5)
    )


def _judge_by_distance(a: np.ndarray, b: np.ndarray, within: float) -> Judge:
    """Two scans, given in one frame, share no points, so a near neighbour is right."""

    def judge(match: Match | Stage) -> np.ndarray:
        return (np.linalg.norm(a[match.pairs[:, 0]] - b[match.pairs[:, 1]], axis=1) < within).astype(float)

    return judge


def _outline() -> Pair:
    rng = np.random.default_rng(3)
    points = cat((np.arange(160) + rng.uniform(-0.25, 0.25, 160)) / 160)
    x, y = (points - 5).T
    return _copies("cat", points, points + np.c_[0.03 * y**2, 0.5 * np.sin(x / 3)], rng)


def _sky() -> Pair:
    rng = np.random.default_rng(5)
    stars = np.vstack([rng.uniform(-5, 5, (600, 2)), rng.normal((2, 1.5), 0.8, (100, 2))])
    magnitudes = 9 + 2 * np.log10(rng.random(len(stars)))
    seen = np.flatnonzero((np.abs(stars - (-1.5, 1)) < 1.6).all(axis=1) & (rng.random(len(stars)) < 0.85))
    listed = rng.permutation(len(stars))[:630]
    pixels = 320 * _posed(rng.normal(stars[seen], 0.008), rng)
    a = replace(_cloud("photograph", pixels), columns={"magnitude": rng.normal(magnitudes[seen], 0.15)})
    b = replace(_cloud("catalogue", stars[listed]), columns={"magnitude": magnitudes[listed]})
    partner = np.full(len(stars), -1)
    partner[listed] = np.arange(len(listed))
    return Pair(a, b, judge_by_rows(partner[seen]))


def _twins() -> Pair:
    rng = np.random.default_rng(6)
    a, first, second = (duck_surface(count, rng)[0] for count in (2600, 3000, 3000))
    both = np.vstack(
        [first, Rotation.from_euler("z", 140, degrees=True).apply(second) + np.array([0.5, 3, 0])]
    )
    judge = _judge_by_distance(a, np.vstack([first, second]), within=0.25)  # either duck is right
    return Pair(_cloud("duck", a), _cloud("two ducks", _posed(both, rng)), judge)


def _creature() -> Pair:
    rng, animal = np.random.default_rng(5), creature()
    order = rng.permutation(len(animal.points))
    leaping = animal.posed(np.outer(LEAPING, [0, 1, 0]))[order]
    turned = Rotation.from_euler("z", 20, degrees=True).apply(leaping)
    return Pair(
        replace(_cloud("creature, standing", animal.points), faces=animal.faces),
        replace(_cloud("creature, leaping", turned), faces=np.argsort(order)[animal.faces]),
        _judge_by_distance(animal.points, animal.points[order], within=0.15),
    )


EXAMPLES = (
    Example(
        "pose",
        "A duck in two poses",
        "cloud",
        "800 points on a duck, against a turned and shuffled copy.",
        lambda: generated_clouds(800, 0, 0, 0),
    ),
    Example("deformed", "A deformed duck", "cloud", "The copy is also twisted and stretched.", _deformed),
    Example(
        "partial",
        "Two partial views",
        "cloud",
        "Two scans that each see one side of the duck and have no point in common.",
        _partial,
    ),
    Example(
        "lidar",
        "A street by lidar",
        "cloud",
        "Two turns of a simulated lidar, 6 m apart: dense rings near each scanner, and few points far away.",
        _lidar,
    ),
    Example(
        "creature",
        "A creature in two poses",
        "cloud",
        "One mesh, standing and leaping. Its limbs move, so only distances along the surface stay the same.",
        _creature,
    ),
    Example("outline", "A cat's outline", "cloud", "A 2-D outline against a bent and turned copy.", _outline),
    Example(
        "sky",
        "A patch of sky",
        "cloud",
        "The stars of a photograph, in pixels, within a wider catalogue, in degrees. Each lacks some.",
        _sky,
    ),
    Example(
        "twins",
        "One duck, or the other",
        "cloud",
        "A duck against a scene with two. Both fit equally well, so both are offered and neither is chosen.",
        _twins,
    ),
)
