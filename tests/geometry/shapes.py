"""Point sets and motions whose answers are known."""

import numpy as np
from scipy.spatial.transform import Rotation

from pfp._geometry.transforms import Similarity


def sample_terrain(count, seed):
    """A wavy surface with no symmetry, of about unit size."""
    x, y = np.random.default_rng(seed).uniform(-1.2, 1.2, (2, count))
    return np.column_stack([x, y, 0.3 * np.sin(2.5 * x + 1) * np.cos(2 * y) + 0.15 * x * y])


def make_similarity(angle, scale=1.0, shift=0.0, d=3):
    axis = np.array([2, -1, 2]) / 3 if d == 3 else np.array([0, 0, 1])
    return Similarity(scale * Rotation.from_rotvec(angle * axis).as_matrix()[:d, :d], np.full(d, shift))


def bend(points, amount=0.1):
    return points + amount * np.sin(1.5 * points[:, ::-1])
