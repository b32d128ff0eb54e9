"""The shapes behind the cloud examples: a duck in 3-D and the outline of a cat in 2-D."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

from pfp._geometry.sampling import sample_farthest_points

# Ellipsoids: centre, half-axes, and turns about x, y and z in degrees. The head is turned and one wing is
# raised, so that the duck is not its own mirror image.
_DUCK = (
    ((0.0, 0.0, 0.0), (1.0, 0.68, 0.55), (0, 0, 0)),  # body
    ((0.55, 0.0, 0.5), (0.3, 0.28, 0.45), (0, 12, 0)),  # neck
    ((0.66, 0.03, 1.05), (0.43, 0.39, 0.39), (0, 0, 35)),  # head
    ((1.08, 0.32, 0.98), (0.33, 0.2, 0.08), (0, 6, 35)),  # bill
    ((-0.95, 0.0, 0.32), (0.5, 0.28, 0.15), (0, 45, 0)),  # tail
    ((-0.12, -0.62, 0.08), (0.58, 0.17, 0.3), (0, 12, 0)),  # folded wing
    ((-0.2, 0.85, 0.5), (0.42, 0.62, 0.1), (42, 0, 15)),  # raised wing
)
_CAT = (
    (2.0, 0.0), (1.5, 0.2), (1.7, 0.7), (2.2, 0.9), (2.1, 2.6), (1.5, 4.2), (1.4, 5.4), (1.7, 6.3),
    (0.9, 6.9), (0.6, 7.7), (0.9, 8.6), (0.8, 10.0), (1.9, 9.2), (2.7, 9.2), (3.7, 10.1), (3.8, 8.6),
    (4.0, 7.6), (3.8, 6.7), (4.7, 5.7), (6.0, 4.4), (6.7, 2.7), (6.8, 1.1), (7.8, 1.4), (8.2, 2.7),
    (7.8, 4.3), (8.1, 5.7), (9.0, 6.2), (9.2, 5.6), (8.6, 4.7), (9.0, 2.8), (8.5, 0.9), (7.0, 0.05),
    (4.5, 0.0), (2.0, 0.0),
)  # fmt: skip


def sample_duck(count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Sample (count, 3) random points on the duck, and their outward normals."""
    parts = [
        (np.array(centre), np.array(axes), Rotation.from_euler("xyz", turns, degrees=True).as_matrix())
        for centre, axes, turns in _DUCK
    ]
    points, normals = [], []
    for part, (centre, axes, turn) in enumerate(parts):
        ball = rng.standard_normal((round(3 * count * axes.prod() / axes.min()) + 20, 3))
        ball /= np.linalg.norm(ball, axis=1, keepdims=True)
        stretch = np.linalg.norm(ball / axes, axis=1)
        kept = rng.random(len(ball)) < stretch * axes.min()  # evens out the density
        skin = ball * axes @ turn.T + centre
        for other_centre, other_axes, other_turn in parts[:part] + parts[part + 1 :]:
            kept &= np.linalg.norm((skin - other_centre) @ other_turn / other_axes, axis=1) > 1
        points.append(skin[kept])
        normals.append((ball / axes / stretch[:, None] @ turn.T)[kept])
    chosen = rng.permutation(sum(map(len, points)))[:count]
    return np.vstack(points)[chosen], np.vstack(normals)[chosen]


def sample_duck_evenly(count: int, rng: np.random.Generator) -> np.ndarray:
    """Sample (count, 3) points evenly over the duck, by farthest-point sampling."""
    points = sample_duck(4 * count, rng)[0]
    return points[sample_farthest_points(points, count)[0]]


def sample_cat(places: np.ndarray) -> np.ndarray:
    """Return the (k, 2) points at these shares of the way round the cat."""
    corners = np.array(_CAT)
    along = np.r_[0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()]
    return PchipInterpolator(along / along[-1], corners)(places % 1)
