"""Transferring points and pixels from one input to the other: the maps, and checks of what they get."""

from __future__ import annotations

from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._geometry.moving_least_squares import AffineMLS
from pfp._geometry.transforms import CameraHomography, Warp

INTERPOLATIONS = ("nearest", "linear", "cubic")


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
    if np.isfinite(array).all():
        return array
    return np.where(np.isfinite(array).all(axis=1, keepdims=True), array, np.nan)


def check_interpolation(name: Any) -> None:
    """Refuse a name that is not one of `INTERPOLATIONS`."""
    if not isinstance(name, str) or name not in INTERPOLATIONS:
        raise InputError(f"interpolation must be one of {', '.join(INTERPOLATIONS)}, not {name!r}")


def validate_image(image: Any) -> np.ndarray:
    """Convert a caller's image to an (h, w) or (h, w, c) array of real numbers, in its own type."""
    try:
        array = np.asarray(image)
    except (TypeError, ValueError):
        array = np.empty(0, object)
    if array.dtype.kind not in "biuf" or array.itemsize > 8:
        raise InputError("the image to warp must be an array of real numbers; for a file, use pfp.apply")
    if array.ndim not in (2, 3) or not array.size:
        raise InputError(f"the image to warp must have the shape (h, w) or (h, w, c), not {array.shape}")
    return array


def validate_fill(fill: Any, image: np.ndarray) -> np.ndarray:
    """Convert one value, or one for each channel, to the image's type, which must be able to hold it."""
    try:
        given = np.broadcast_to(fill, image.shape[2:] or (1,))
        with np.errstate(all="ignore"):
            converted = given.astype(image.dtype)
        if given.dtype.kind in "biuf" and (image.dtype.kind == "f" or (converted == given).all()):
            return converted
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"fill must be a value that {image.dtype.name} holds, or one for each channel, not {fill!r}"
    )
