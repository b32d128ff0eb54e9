"""Pairs of generated point clouds with their ground truth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from pfp._core.inputs import Cloud
from pfp._examples.example import Example, Judge, Pair, judge_by_rows
from pfp._examples.quadruped import LEAPING, generate_creature
from pfp._examples.scenes import cast_rays, generate_street, make_lidar_rays
from pfp._examples.shapes import sample_cat, sample_duck, sample_duck_evenly
from pfp._matching.result import Match, Stage


def _make_cloud(name: str, points: np.ndarray) -> Cloud:
    return Cloud(name=name, points=points, rows=np.arange(len(points)))


def _move_randomly(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Move points rigidly: far enough to see, but not so far that the shape is hard to recognise."""
    d = points.shape[1]
    yaw, tilts = rng.uniform(60, 130), rng.uniform(-35, 35, 2)
    angles = [yaw, *tilts] if d == 3 else [yaw, 0, 0]
    turn = Rotation.from_euler("zyx", angles, degrees=True).as_matrix()[:d, :d]
    return points @ turn.T + rng.normal(size=d)


def _pair_copies(
    name: str, a: np.ndarray, b: np.ndarray, rng: np.random.Generator, deleted: float = 0
) -> Pair:
    """Pair two clouds whose rows correspond, after `b` is thinned, shuffled and moved."""
    origin = rng.permutation(len(b))[: max(3, round(len(b) * (1 - deleted)))]
    partner = np.full(len(a), -1)
    partner[origin] = np.arange(len(origin))
    return Pair(
        _make_cloud(name, a),
        _make_cloud(f"{name}, moved", _move_randomly(b[origin], rng)),
        judge_by_rows(partner),
    )


def generate_clouds(size: int, noise: float, deleted: float, seed: int) -> Pair:
    """Generate a duck of `size` points, and a copy that lacks the share `deleted` of them.

    `noise` is the standard deviation of each coordinate of the copy, as a share of the duck's RMS radius.
    """
    rng = np.random.default_rng(seed)
    points = sample_duck_evenly(size, rng)
    jitter = rng.normal(0, noise * np.sqrt(points.var(axis=0).sum()), points.shape)
    return _pair_copies("duck", points, points + jitter, rng, deleted)


def _build_deformed() -> Pair:
    rng = np.random.default_rng(1)
    points = sample_duck_evenly(800, rng)
    x, y, z = points.T
    twisted = Rotation.from_rotvec(np.outer(0.35 * z, [0, 0, 1])).apply(points)
    return _pair_copies(
        "duck", points, twisted + np.c_[0.15 * z**2, 0.12 * x**2, 0.2 * z + 0.15 * x * y], rng
    )


def _build_partial() -> Pair:
    """Build two scans of the duck, each of the side that faces its scanner."""
    rng = np.random.default_rng(2)
    views = []
    for eye in ([0.55, -0.7, 0.45], [-0.2, -0.7, 0.7]):
        points, normals = sample_duck(9000, rng)
        views.append(points[normals @ eye > 0.05])
    a, b = views
    judge = _judge_by_distance(a, b, within=3 * np.median(KDTree(b).query(b, 5)[0][:, -1]))
    return Pair(
        _make_cloud("duck, from the front", a),
        _make_cloud("duck, from behind", _move_randomly(b, rng)),
        judge,
    )


def _build_lidar() -> Pair:
    rng = np.random.default_rng(4)
    scene = generate_street(rng)
    rays = make_lidar_rays(24, 600)
    eyes = [(0.0, 0.0, 1.8), (6.0, 1.0, 1.8)]
    a, b = (cast_rays(scene, eye, rays, 0.02, rng) for eye in eyes)
    own_frame = Rotation.from_euler("z", 40, degrees=True).apply(b - eyes[1])
    return Pair(
        _make_cloud("street", a - eyes[0]),
        _make_cloud("street, 6 m on", own_frame),
        _judge_by_distance(a, b, 1.5),
    )


def _judge_by_distance(a: np.ndarray, b: np.ndarray, within: float) -> Judge:
    """Make a judge for two scans in one frame. They share no points, so a near neighbour is right."""

    def judge(match: Match | Stage) -> np.ndarray:
        return (np.linalg.norm(a[match.pairs[:, 0]] - b[match.pairs[:, 1]], axis=1) < within).astype(float)

    return judge


def _build_outline() -> Pair:
    rng = np.random.default_rng(3)
    points = sample_cat((np.arange(160) + rng.uniform(-0.25, 0.25, 160)) / 160)
    x, y = (points - 5).T
    return _pair_copies("cat", points, points + np.c_[0.03 * y**2, 0.5 * np.sin(x / 3)], rng)


def _build_sky() -> Pair:
    rng = np.random.default_rng(5)
    stars = np.vstack([rng.uniform(-5, 5, (600, 2)), rng.normal((2, 1.5), 0.8, (100, 2))])
    magnitudes = 9 + 2 * np.log10(rng.random(len(stars)))
    seen = np.flatnonzero((np.abs(stars - (-1.5, 1)) < 1.6).all(axis=1) & (rng.random(len(stars)) < 0.85))
    listed = rng.permutation(len(stars))[:630]
    pixels = 320 * _move_randomly(rng.normal(stars[seen], 0.008), rng)
    a = replace(_make_cloud("photograph", pixels), columns={"magnitude": rng.normal(magnitudes[seen], 0.15)})
    b = replace(_make_cloud("catalogue", stars[listed]), columns={"magnitude": magnitudes[listed]})
    partner = np.full(len(stars), -1)
    partner[listed] = np.arange(len(listed))
    return Pair(a, b, judge_by_rows(partner[seen]))


def _build_twins() -> Pair:
    rng = np.random.default_rng(6)
    a, first, second = (sample_duck(count, rng)[0] for count in (2600, 3000, 3000))
    both = np.vstack(
        [first, Rotation.from_euler("z", 140, degrees=True).apply(second) + np.array([0.5, 3, 0])]
    )
    judge = _judge_by_distance(a, np.vstack([first, second]), within=0.25)  # either duck is right
    return Pair(_make_cloud("duck", a), _make_cloud("two ducks", _move_randomly(both, rng)), judge)


def _build_creature() -> Pair:
    rng, animal = np.random.default_rng(5), generate_creature()
    order = rng.permutation(len(animal.points))
    leaping = animal.pose(np.outer(LEAPING, [0, 1, 0]))[order]
    turned = Rotation.from_euler("z", 20, degrees=True).apply(leaping)
    return Pair(
        replace(_make_cloud("creature, standing", animal.points), faces=animal.faces),
        replace(_make_cloud("creature, leaping", turned), faces=np.argsort(order)[animal.faces]),
        _judge_by_distance(animal.points, animal.points[order], within=0.15),
    )


EXAMPLES = (
    Example(
        "pose",
        "A duck in two poses",
        "cloud",
        "800 points on a duck, against a turned and shuffled copy.",
        lambda: generate_clouds(800, 0, 0, 0),
    ),
    Example(
        "deformed", "A deformed duck", "cloud", "The copy is also twisted and stretched.", _build_deformed
    ),
    Example(
        "partial",
        "Two partial views",
        "cloud",
        "Two scans that each see one side of the duck and have no point in common.",
        _build_partial,
    ),
    Example(
        "lidar",
        "A street by lidar",
        "cloud",
        "Two turns of a simulated lidar, 6 m apart: dense rings near each scanner, and few points far away.",
        _build_lidar,
    ),
    Example(
        "creature",
        "A creature in two poses",
        "cloud",
        "One mesh, standing and leaping. Its limbs move, so only distances along the surface stay the same.",
        _build_creature,
    ),
    Example(
        "outline", "A cat's outline", "cloud", "A 2-D outline against a bent and turned copy.", _build_outline
    ),
    Example(
        "sky",
        "A patch of sky",
        "cloud",
        "The stars of a photograph, in pixels, within a wider catalogue, in degrees. Each lacks some.",
        _build_sky,
    ),
    Example(
        "twins",
        "One duck, or the other",
        "cloud",
        "A duck against a scene with two. Both fit equally well, so both are offered and neither is chosen.",
        _build_twins,
    ),
)
