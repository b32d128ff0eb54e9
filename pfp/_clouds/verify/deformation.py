"""How much a non-rigid warp distorts a cloud."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from pfp._geometry.estimation import fit_similarity
from pfp._geometry.gaussian_process import GPWarp


def measure_strain(before: np.ndarray, after: np.ndarray) -> float:
    """Measure how unevenly short distances change among (n, d) points: the deviation of their log ratios."""
    near = KDTree(before).query(before, min(9, len(before)))[1][:, 1:]
    old, new = (np.linalg.norm(points[near] - points[:, None], axis=2) for points in (before, after))
    return float(np.std(np.log(np.maximum(new, 1e-12) / np.maximum(old, 1e-12))))


def is_inverted(warp: GPWarp, points: np.ndarray) -> bool:
    """Say whether the displacement pushes the shape through itself into its mirror image."""
    return fit_similarity(warp.similarity(points), warp(points), None).mirrored
