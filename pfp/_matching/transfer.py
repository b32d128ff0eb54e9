"""Transferring any point from the first input to the second."""

from __future__ import annotations

from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._geometry.moving_least_squares import AffineMLS
from pfp._geometry.transforms import apply_homography


def transfer_points(
    points: np.ndarray, transform: np.ndarray | None, source: np.ndarray, target: np.ndarray
) -> np.ndarray:
    """Map (k, d) points by a result's matrix, or without one by moving least squares on its matches.

    `source` and `target` are the (n, d) ends of the matches. A point beyond a homography's horizon, or far
    from all the matches, goes to NaN.
    """
    if transform is not None:
        return apply_homography(transform, points, visible=source)
    return AffineMLS(source, target)(points)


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
