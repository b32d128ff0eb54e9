"""A street made of boxes, and a spinning lidar to scan it with. Lengths are in metres."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

_MAX_RANGE = 60.0


def make_box(centre: tuple[float, ...], sides: tuple[float, ...], heading: float = 0.0) -> np.ndarray:
    """Make one row of a scene. `heading` turns the box about the vertical, in radians."""
    return np.array([*centre, *sides, heading])


def generate_street(rng: np.random.Generator) -> np.ndarray:
    """Generate houses, parked cars and lamp posts along the x axis, as (n, 7) boxes."""
    boxes = [make_box((0, 0, -0.5), (400, 400, 1))]
    for side in (-1, 1):
        x = -70 + rng.uniform(0, 8)
        while x < 70:
            width, height, front = rng.uniform((7, 5, 7.5), (18, 14, 10.5))
            boxes.append(make_box((x + width / 2, side * (front + 6), height / 2), (width, 12, height)))
            x += width + rng.choice([0, rng.uniform(2, 7)])
        for x in rng.choice(np.arange(-42, 42, 6), 5, replace=False) + rng.uniform(-0.7, 0.7, 5):
            heading = rng.normal(0, 0.05)
            boxes.append(make_box((x, side * 4.5, 0.5), (4.3, 1.8, 1), heading))
            boxes.append(make_box((x - 0.3, side * 4.5, 1.25), (2.3, 1.6, 0.5), heading))
        boxes += [make_box((x, side * 6.3, 2.5), (0.3, 0.3, 5)) for x in rng.uniform(-40, 40, 4)]
    return np.array(boxes)


def make_lidar_rays(beams: int, steps: int, lowest: float = -22, highest: float = 12) -> np.ndarray:
    """Make the (beams × steps, 3) directions of one turn.

    The beams fan out between two angles above the horizon, in degrees.
    """
    up, around = np.meshgrid(
        np.radians(np.linspace(lowest, highest, beams)), np.linspace(0, 2 * np.pi, steps, endpoint=False)
    )
    return np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], 2).reshape(-1, 3)


def cast_rays(
    scene: np.ndarray, eye: tuple[float, ...], rays: np.ndarray, noise: float, rng: np.random.Generator
) -> np.ndarray:
    """Find where each ray from the eye first meets a box, by the slab method, with `noise` in its range."""
    ranges = np.full(len(rays), np.inf)
    for row in scene:
        turn = Rotation.from_euler("z", row[6]).as_matrix()
        start, steps = ((eye - row[:3]) @ turn)[:, None], 1 / (turn.T @ rays.T + 1e-12)
        middle, half = -start * steps, row[3:6, None] / 2 * np.abs(steps)
        enters, leaves = (middle - half).max(axis=0), (middle + half).min(axis=0)
        ranges = np.where((enters > 0) & (enters < leaves), np.minimum(ranges, enters), ranges)
    seen = ranges < _MAX_RANGE
    return eye + rays[seen] * (ranges[seen] + rng.normal(0, noise, seen.sum()))[:, None]
