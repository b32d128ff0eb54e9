"""A generated four-legged creature, as a mesh on a skeleton that can be posed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

# Each bone: the one it hangs from, its start, its end, and its radius at each. The creature faces +x.
_BONES = (
    (-1, (-0.6, 0, 1.05), (0.55, 0, 1.1), 0.27, 0.35),  # trunk
    (0, (0.65, 0, 1.2), (1.0, 0, 1.8), 0.2, 0.13),  # neck
    (1, (1.0, 0, 1.85), (1.4, 0, 1.72), 0.18, 0.1),  # head
    (0, (-0.8, 0, 1.15), (-1.25, 0, 1.3), 0.1, 0.08),  # tail
    (3, (-1.25, 0, 1.3), (-1.65, 0, 1.3), 0.08, 0.07),
    (0, (0.55, 0.22, 0.95), (0.58, 0.3, 0.5), 0.14, 0.09),  # forelegs
    (5, (0.58, 0.3, 0.5), (0.58, 0.32, 0.05), 0.08, 0.09),
    (0, (0.55, -0.22, 0.95), (0.58, -0.3, 0.5), 0.14, 0.09),
    (7, (0.58, -0.3, 0.5), (0.58, -0.32, 0.05), 0.08, 0.09),
    (0, (-0.6, 0.2, 0.95), (-0.55, 0.32, 0.5), 0.19, 0.11),  # hind legs
    (9, (-0.55, 0.32, 0.5), (-0.7, 0.33, 0.05), 0.09, 0.09),
    (0, (-0.6, -0.2, 0.95), (-0.55, -0.32, 0.5), 0.19, 0.11),
    (11, (-0.55, -0.32, 0.5), (-0.7, -0.33, 0.05), 0.09, 0.09),
)
_SOFTNESS = 0.04  # of the flesh where bones meet
# Degrees for each bone, about the axis that points left: a leap, with the head up and the tail raised.
LEAPING = (-15, -20, 15, 45, 35, -65, 70, -40, 85, 50, 25, 30, 45)


@dataclass(frozen=True, eq=False)
class Creature:
    """A mesh of (n, 3) points and (f, 3) faces, with its skeleton."""

    points: np.ndarray  # standing
    faces: np.ndarray
    joints: np.ndarray
    weights: np.ndarray  # how much each bone moves each point

    def pose(self, turns: np.ndarray) -> np.ndarray:
        """Pose the mesh by linear blend skinning. `turns` has a rotation vector in degrees for each bone."""
        frames: list[np.ndarray] = []
        for (parent, *_), joint, turn in zip(_BONES, self.joints, turns, strict=True):
            own = np.eye(4)
            own[:3, :3] = Rotation.from_rotvec(turn, degrees=True).as_matrix()
            own[:3, 3] = joint - own[:3, :3] @ joint
            frames.append(own if parent < 0 else frames[parent] @ own)
        blended = np.einsum("ib,bjk->ijk", self.weights, np.array(frames)[:, :3])
        return np.einsum("ijk,ik->ij", blended[:, :, :3], self.points) + blended[:, :, 3]


def generate_creature(step: float = 0.055, build: tuple[float, float, float] = (1, 1, 1)) -> Creature:
    """Generate the standing creature. `step` is an edge's length; `build` scales length, height and girth."""
    stretch = np.array([build[0], build[2], build[1]])
    starts, ends = (np.array([bone[k] for bone in _BONES]) * stretch for k in (1, 2))
    radii = np.array([bone[3:] for bone in _BONES]) * build[2]

    def measure_closeness(places: np.ndarray) -> np.ndarray:
        offsets, bones = places[..., None, :] - starts, ends - starts
        along = np.clip((offsets * bones).sum(axis=-1) / (bones**2).sum(axis=1), 0, 1)
        outside = np.linalg.norm(offsets - along[..., None] * bones, axis=-1)
        return np.exp((radii[:, 0] + along * (radii[:, 1] - radii[:, 0]) - outside) / _SOFTNESS)

    margin = radii.max() + 2 * step
    low, high = np.minimum(starts, ends).min(axis=0) - margin, np.maximum(starts, ends).max(axis=0) + margin
    grid = np.stack(np.meshgrid(*map(np.arange, low, high, [step] * 3), indexing="ij"), axis=-1)
    cells, faces = _extract_surface(np.log(measure_closeness(grid).sum(axis=-1)))
    weights = measure_closeness(points := low + step * cells) ** 0.6
    return Creature(points, faces, starts, weights / weights.sum(axis=1, keepdims=True))


def _extract_surface(field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mesh the zero level of a field by surface nets.

    That puts a vertex in each cell that the level crosses, and two triangles on each edge that it crosses.
    """
    quads, crossings = [], []
    for axis in range(3):
        along, one, other = np.roll(np.eye(3, dtype=int), -axis, axis=0)
        edges = np.argwhere(np.diff(field > 0, axis=axis))
        here, there = field[tuple(edges.T)], field[tuple((edges + along).T)]
        around = edges[:, None] - np.array([0 * one, one, one + other, other])
        quad = np.ravel_multi_index(tuple(around.T), field.shape).T
        quads.append(np.where(here[:, None] > 0, quad, quad[:, ::-1]))
        crossings.append(edges + np.outer(here / (here - there), along))
    corners = np.unique(np.vstack(quads), return_inverse=True)[1].reshape(-1, 4)
    sums = [np.bincount(corners.ravel(), np.repeat(axis, 4)) for axis in np.vstack(crossings).T]
    points = np.column_stack(sums) / np.bincount(corners.ravel())[:, None]
    return points, np.vstack([corners[:, :3], corners[:, [0, 2, 3]]])
