"""Reading and validating a user's own descriptors: a row for each of their landmarks."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Image
from pfp._formats.errors import prefix_errors
from pfp._formats.parsed import ReadState
from pfp._formats.sources import get_source_name, is_file, read_bytes

_SIFT_LENGTH = 128  # COLMAP and VLFeat store SIFT in bytes, and no usual binary descriptor is that long


@dataclass(frozen=True)
class Descriptors:
    """One image's descriptors, with binary ones unpacked to 0 and 1. Equal contents compare equal."""

    values: np.ndarray = field(compare=False)  # (n, d) float32
    name: str = field(compare=False)
    digest: str


def read_descriptors(value: Any, a: Image, b: Image) -> tuple[Descriptors, Descriptors]:
    """Read and validate the `descriptors` option: an (n, d) array or an NPY file for each image."""
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError("descriptors must be two arrays, one for each image, with a row for each landmark")
    first, second = _read_side(value[0], a), _read_side(value[1], b)
    if (lengths := (first.values.shape[1], second.values.shape[1]))[0] != lengths[1]:
        raise InputError(
            f"{first.name} and {second.name} are of different kinds: "
            f"they hold {lengths[0]} and {lengths[1]} values or bits for each keypoint"
        )
    return first, second


def _read_side(source: Any, image: Image) -> Descriptors:
    """Read one image's descriptors as (n, d) float32, unpacking binary ones into bits."""
    name = get_source_name(source, f"the descriptors for {image.name}")
    with prefix_errors(name):
        values = _load_array(source, name)
        if values.ndim != 2 or not values.size or values.dtype.kind not in "biuf":
            raise InputError("they must be an (n, d) array of numbers, with a row for each landmark")
        if values.dtype == np.uint8 and values.shape[1] != _SIFT_LENGTH:  # packed bits, as in OpenCV
            values = np.unpackbits(values, axis=1)
        with np.errstate(over="ignore"):
            values = np.ascontiguousarray(values, np.float32)
        if len(bad := np.flatnonzero(~np.isfinite(values).all(axis=1))):
            raise InputError(f"row {bad[0]} holds NaN or infinity")
    return Descriptors(values, name, f"{len(values)} × {values.shape[1]}, {_compute_digest(values)}")


def _compute_digest(values: np.ndarray) -> str:
    return hashlib.sha256(values.tobytes()).hexdigest()[:16]


def _load_array(source: Any, name: str) -> np.ndarray:
    if is_file(source):
        from pfp._formats.arrays.npy import read_npy

        if not (data := read_bytes(source)).startswith(b"\x93NUMPY"):
            raise InputError("a file of descriptors must be an NPY array, as numpy.save writes")
        return read_npy(data, ReadState(name))
    try:
        return np.asarray(source)
    except (TypeError, ValueError):
        raise InputError("their rows are not all the same length") from None
