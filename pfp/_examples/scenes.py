"""A street made of boxes, and a spinning lidar to scan it with. Lengths are in metres."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

_RANGE = 60.0


def box(centre: tuple[float, ...], sides: tuple[float, ...], heading: float = 0.0) -> np.ndarray:
    """A row of a scene. `heading` turns the box about the vertical, in radians."""
    return np.array([*centre, *sides, heading])


def street(rng: np.random.Generator) -> np.ndarray:
    """Houses, parked cars and lamp posts along the x axis."""
    boxes = [box((0, 0, -0.5), (400, 400, 1))]
    for side in (-1, 1):
        x = -70 + rng.uniform(0, 8)
        while x < 70:
            width, height, front = rng.uniform((7, 5, 7.5), (18, 14, 10.5))
            boxes.append(box((x + width / 2, side * (front + 6), height / 2), (width, 12, height)))
            x += width + rng.choice([0, rng.uniform(2, 7)])
        for x in rng.choice(np.arange(-42, 42, 6), 5, replace=False) + rng.uniform(-0.7, 0.7, 5):
            heading = rng.normal(0, 0.05)
            boxes.append(box((x, side * 4.5, 0.5), (4.3, 1.8, 1), heading))
            boxes.append(box((x - 0.3, side * 4.5, 1.25), (2.3, 1.6, 0.5), heading))
        boxes += [box((x, side * 6.3, 2.5), (0.3, 0.3, 5)) for x in rng.uniform(-40, 40, 4)]
    return np.array(boxes)


def lidar_rays(beams: int, steps: int, lowest: float = -22, highest: float = 12) -> np.ndarray:
    """The directions of one turn. The beams fan out between two angles above the horizon, in degrees."""
    up, around = np.meshgrid(
        np.radians(np.linspace(lowest, highest, beams)), np.linspace(0, 2 * np.pi, steps, endpoint=False)
    )
    return np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], 2).reshape(-1, 3)


def scanned(
    scene: np.ndarray, eye: tuple[float, ...], rays: np.ndarray, noise: float, rng: np.random.Generator
) -> np.ndarray:
    """Where each ray from the eye first meets a box, give or take `noise` in its range."""
    ranges = np.full(len(rays), np.inf)
    for row in scene:
        turn = Rotation.from_euler("z", row[6]).as_matrix()
        start, steps = ((eye - row[:3]) @ turn)[:, None], 1 / (turn.T @ rays.T + 1e-12)
        middle, half = -start * steps, row[3:6, None] / 2 * np.abs(steps)
        enters, leaves = (middle - half).max(axis=0), (middle + half).min(axis=0)
        ranges = np.where((enters > 0) & (enters < leaves), np.minimum(ranges, enters), ranges)
    seen = ranges < _RANGE
    return eye + rays[seen] * (ranges[seen] + rng.normal(0, noise, seen.sum()))[:, None]
