"""Simulated scans with known poses: streets, furnished and bare rooms, corridors and depth frames.

Each function gives two clouds in one frame, in metres. With `related` false they show different places.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from pfp._examples.scenes import cast_rays, generate_street, make_box, make_lidar_rays

Scans = tuple[np.ndarray, np.ndarray]


def _shell(length: float, width: float, height: float) -> list[np.ndarray]:
    sides = np.array([length, width, height])
    middle = np.array([0, 0, height / 2])
    return [
        make_box(tuple(middle + sign * sides * axis), tuple(sides)) for axis in np.eye(3) for sign in (-1, 1)
    ]


def _room(rng: np.random.Generator, pieces: int) -> np.ndarray:
    """All rooms are equally high, as in one building. Half of the furniture stands against a wall."""
    length, width = rng.uniform((6, 4), (9, 5.5))
    boxes = _shell(length, width, 2.7)
    for piece in range(pieces):
        sides = rng.uniform((0.4, 0.4, 0.4), (1.5, 0.9, 2.0 if piece % 2 else 1.0))
        x, y = rng.uniform(-0.45, 0.45, 2) * (length, width)
        if piece % 2:
            boxes.append(make_box((x, np.sign(y) * (width - sides[1]) / 2, sides[2] / 2), tuple(sides)))
        else:
            boxes.append(make_box((x, y, sides[2] / 2), tuple(sides), rng.uniform(0, np.pi)))
    return np.array(boxes)


def _turned(rays: np.ndarray, heading: float, dip: float = 0.0) -> np.ndarray:
    return Rotation.from_euler("yz", [dip, heading]).apply(rays)


def _from_tripods(scenes: list[np.ndarray], rng: np.random.Generator, across: float = 0.8) -> Scans:
    rays = make_lidar_rays(90, 300, -60, 85)
    eyes = [(side * rng.uniform(0.5, 1.8), rng.uniform(-across, across), 1.5) for side in (-1, 1)]
    a, b = (
        cast_rays(scene, eye, _turned(rays, rng.uniform(0, 6)), 0.008, rng)
        for scene, eye in zip(scenes, eyes, strict=True)
    )
    return a, b


def streets(seed: int, related: bool = True) -> Scans:
    rng = np.random.default_rng([seed, 1])
    scene, rays = generate_street(rng), make_lidar_rays(int(rng.choice([16, 32, 48])), 800)
    eye = rng.uniform(2, 10), rng.uniform(-1.5, 1.5), 1.8
    a = cast_rays(scene, (0, 0, 1.8), rays, 0.02, rng)
    return a, cast_rays(
        scene if related else generate_street(rng), eye, _turned(rays, rng.uniform(0, 6)), 0.02, rng
    )


def rooms(seed: int, related: bool = True, pieces: int = 10) -> Scans:
    rng = np.random.default_rng([seed, 2])
    scene = _room(rng, pieces)
    return _from_tripods([scene, scene if related else _room(rng, pieces)], rng)


def bare_rooms(seed: int, related: bool = True) -> Scans:
    return rooms(seed, related, pieces=0)


def corridors(seed: int, pillars: bool = False) -> Scans:
    """Too long for its ends to be seen. Pillars stand every 4 m."""
    boxes = _shell(400, 2.4, 2.7)
    boxes += [make_box((x, 1.1, 1.35), (0.5, 0.5, 2.7)) for x in range(-60, 61, 4) if pillars]
    return _from_tripods([np.array(boxes)] * 2, np.random.default_rng([seed, 3]), across=0.0)


def depth_frames(seed: int, related: bool = True) -> Scans:
    rng = np.random.default_rng([seed, 4])
    scene, heading = _room(rng, 16), rng.uniform(-0.5, 0.5)
    across, up = np.meshgrid(np.linspace(-0.6, 0.6, 200), np.linspace(-0.45, 0.45, 150))
    rays = np.column_stack([np.ones(up.size), across.ravel(), up.ravel()])
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    a = cast_rays(scene, (-1, 0, 1.4), _turned(rays, heading, 0.35), 0.006, rng)
    eye, rays = (*rng.normal((-1, 0), 0.3), 1.4), _turned(rays, heading + rng.uniform(-0.4, 0.4), 0.35)
    return a, cast_rays(scene if related else _room(rng, 16), eye, rays, 0.006, rng)


def floor_plans(seed: int, related: bool = True) -> Scans:
    """By a 2-D laser scanner."""
    rng = np.random.default_rng(seed)
    scene, rays = _room(rng, 8), make_lidar_rays(1, 720, 0, 0)
    a = cast_rays(scene, (-1, -0.2, 1.1), _turned(rays, rng.uniform(0, 6)), 0.01, rng)
    b = cast_rays(
        scene if related else _room(rng, 8), (1, 0.2, 1.1), _turned(rays, rng.uniform(0, 6)), 0.01, rng
    )
    return a[:, :2], b[:, :2]


def cropped(a: np.ndarray, b: np.ndarray, overlap: float, seed: int) -> Scans:
    """Cuts a different end off each, so that at most this share of what is left of each is seen in both."""
    longest, next_longest = np.linalg.svd(a - a.mean(axis=0), full_matrices=False)[2][:2]
    direction = np.cos(seed / 2) * longest + np.sin(seed / 2) * next_longest
    width = 0.05 * np.sqrt(a.var(axis=0).sum())
    even = np.unique(np.rint(np.vstack([a, b]) / width), axis=0) * width
    shared = overlap / (2 - overlap)
    low, high = np.quantile(even @ direction, [0.5 - shared / 2, 0.5 + shared / 2])
    return a[a @ direction < high], b[b @ direction > low]
