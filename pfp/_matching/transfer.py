"""Transferring any point from one input to the other."""

from __future__ import annotations

from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._geometry.moving_least_squares import AffineMLS
from pfp._geometry.transforms import CameraHomography, Warp


def build_warps(
    transform: np.ndarray | None, points_a: np.ndarray, points_b: np.ndarray
) -> tuple[Warp, Warp]:
    """Build the maps from a to b and back, from a matrix or else by moving least squares on the matches.

    `points_a` and `points_b` are the (n, d) ends of the matches. A point beyond a homography's horizon, or
    far from all the matches, goes to NaN.
    """
    if transform is None:
        return AffineMLS(points_a, points_b), AffineMLS(points_b, points_a)
    try:
        inverse = np.linalg.inv(transform)
    except np.linalg.LinAlgError:
        inverse = np.full_like(transform, np.nan)
    return CameraHomography(transform, points_a), CameraHomography(inverse, points_b)


def validate_points(points: Any, d: int) -> np.ndarray:
    """Convert a caller's points to a (k, d) array, in which a row that is not finite is all NaN."""
    if d == 0:
        raise InputError("a graph's nodes have no positions to transfer; `labels` has their partners")
    try:
        array = np.asarray(points, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"the points to transfer must be rows of {d} numbers") from None
    if array.size and (array.ndim not in (1, 2) or array.shape[-1] != d):
        raise InputError(f"the points to transfer must have the shape (k, {d}), not {array.shape}")
    array = array.reshape(-1, d)
    return np.where(np.isfinite(array).all(axis=1, keepdims=True), array, np.nan)
