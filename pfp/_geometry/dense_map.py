"""A dense map between two images: a homography plus a displacement field on a reduced grid."""

from __future__ import annotations

import base64
import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import MAX_PIXELS

MAX_NODES = 4_000_000  # of a grid; registration makes a small share of this
_STEPS_PER_PIXEL = 32  # displacements are rounded to these, as `cv2.remap` rounds positions
_MAX_DISPLACEMENT = 2**19  # pixels; up to here float32 holds every step exactly
_BLOCK = 100_000  # points at a time


@dataclass(frozen=True, eq=False)
class DenseMap:
    """A `Warp` from the full-size pixels of a source image to those of a target: x ↦ H x + d(x).

    The displacement d is bilinear between the grid's nodes, and beyond the grid it is that of the nearest
    node. It is rounded when the map is made, so a saved map gives the very same positions.

    Attributes:
        size: the source's width and height.
        matrix: the (3, 3) homography H, signed so that the last coordinate is positive before the horizon.
        displacements: (rows, columns, 2) float32, as (x, y) in the target's pixels.
        origin: where the first node lies in the source, as (x, y).
        stride: the source's pixels from one node to the next.
        planar: whether H describes the scene itself, and so holds outside the source too.
    """

    size: tuple[int, int]
    matrix: np.ndarray
    displacements: np.ndarray
    origin: tuple[float, float] = (0.0, 0.0)
    stride: int = 1
    planar: bool = False

    def __post_init__(self) -> None:
        limited = np.clip(np.nan_to_num(self.displacements), -_MAX_DISPLACEMENT, _MAX_DISPLACEMENT)
        rounded = np.rint(limited * _STEPS_PER_PIXEL).astype(np.float32, order="C") / _STEPS_PER_PIXEL
        object.__setattr__(self, "displacements", rounded)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Map (n, 2) points. One that leaves the target's frame keeps its coordinates there.

        A point goes to NaN beyond the horizon and, unless the scene is planar, outside the source.
        """
        # As complex numbers, both coordinates of a node are read and blended at once.
        nodes, width = self.displacements.reshape(-1).view(np.complex64), self.displacements.shape[1]
        moved = np.empty((len(points), 2))
        for start in range(0, len(points), _BLOCK):
            x, y = np.array(points[start : start + _BLOCK].T, np.float64, order="C")
            known = np.isfinite(x) & np.isfinite(y)
            if not self.planar:
                known &= (x >= -1) & (y >= -1) & (x <= self.size[0]) & (y <= self.size[1])
            x[~known] = y[~known] = 0
            (left, right, across), (top, bottom, down) = self._locate(x, 0), self._locate(y, 1)
            upper, lower = (
                _blend(nodes.take(row + left), nodes.take(row + right), across)
                for row in (top * width, bottom * width)
            )
            block = self._project(x, y) + _blend(upper, lower, down).view(np.float32).reshape(-1, 2)
            block[~known] = np.nan
            moved[start : start + _BLOCK] = block
        return moved

    def sample(self, size: tuple[int, int]) -> np.ndarray:
        """Map every pixel of the source, resized to `size` (width, height), for `cv2.remap`.

        Returns (height, width, 2) float32 positions in the target's full-size pixels; NaN beyond the horizon.
        """
        import cv2  # late, as opening a saved result needs this module and not OpenCV

        # Evaluate on a lattice as fine as the grid, a node wider than the picture, and enlarge that.
        zoom = max(1, min(self.stride * size[0] // self.size[0], *size))
        x, y = (
            (np.arange(-1, math.ceil(count / zoom) + 1) + 0.5) * (zoom * full / count) - 0.5
            for count, full in zip(size, self.size, strict=True)
        )
        (left, right, across), (top, bottom, down) = self._locate(x, 0), self._locate(y, 1)
        lattice = np.empty((len(y), len(x), 2), np.float32)
        for rows in np.array_split(np.arange(len(y)), min(len(y), len(y) * len(x) // _BLOCK + 1)):
            band = _blend(
                self.displacements[top[rows]], self.displacements[bottom[rows]], down[rows, None, None]
            )
            band = _blend(band.take(left, axis=1), band.take(right, axis=1), across[:, None])
            lattice[rows] = self._project(x, y[rows, None]) + band
        enlarged = cv2.resize(lattice, (zoom * len(x), zoom * len(y)), interpolation=cv2.INTER_LINEAR)
        return enlarged[zoom : zoom + size[1], zoom : zoom + size[0]]

    def _locate(self, coordinates: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Find the nodes before and after each x (axis 0) or y, and the share of the way between them."""
        last = self.displacements.shape[1 - axis] - 1
        positions = np.clip((coordinates - self.origin[axis]) / self.stride, 0, last)
        before = positions.astype(np.intp)
        return before, np.minimum(before + 1, last), (positions - before).astype(np.float32)

    def _project(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Apply the homography to coordinates that broadcast together. Returns (..., 2)."""
        u, v, depth = (row[0] * x + (row[1] * y + row[2]) for row in self.matrix)
        depth[depth <= 1e-12] = np.nan
        return np.stack([u / depth, v / depth], axis=-1)

    def to_record(self) -> dict[str, Any]:
        """Serialise the map as plain JSON values.

        The displacements are counted in 1/32 px, differenced along both axes, zigzag-coded as little-endian
        32-bit integers, split into planes of like bytes, and deflated.
        """
        steps = np.rint(self.displacements * _STEPS_PER_PIXEL).astype(np.int32)
        for axis in (0, 1):
            steps = np.diff(steps, axis=axis, prepend=np.int32(0))
        codes = np.ascontiguousarray((steps << 1) ^ (steps >> 31), "<i4")
        planes = codes.view(np.uint8).reshape(-1, 8).T
        return {
            "size": list(self.size),
            "matrix": self.matrix.tolist(),
            "origin": list(self.origin),
            "stride": self.stride,
            "planar": self.planar,
            "grid": list(steps.shape[1::-1]),
            "displacements": base64.b64encode(zlib.compress(planes.tobytes())).decode(),
        }

    @classmethod
    def from_record(cls, record: Any) -> DenseMap:
        """Rebuild a map from what `to_record` gave. Any fault is an `InputError`."""
        try:
            size, grid = _parse_size(record["size"], MAX_PIXELS), _parse_size(record["grid"], MAX_NODES)
            matrix, origin = _parse_numbers(record["matrix"], (3, 3)), _parse_numbers(record["origin"], (2,))
            stride, planar = record["stride"], record["planar"]
            if type(stride) is not int or not 1 <= stride <= MAX_PIXELS or type(planar) is not bool:
                raise ValueError("its stride or its kind is out of range")
            if np.linalg.det(matrix) == 0:
                raise ValueError("its homography is singular")
            displacements = _decode_displacements(record["displacements"], *grid)
        except KeyError as error:
            raise InputError(f"the dense map is incomplete: it has no {error}") from None
        except (TypeError, ValueError, OverflowError, zlib.error) as error:
            raise InputError(f"the dense map is damaged: {error}") from None
        return cls(size, matrix, displacements, (float(origin[0]), float(origin[1])), stride, planar)


def _blend(start: np.ndarray, end: np.ndarray, share: np.ndarray) -> np.ndarray:
    return start + (end - start) * share


def _parse_size(values: Any, max_area: int) -> tuple[int, int]:
    width, height = values
    if type(width) is not int or type(height) is not int or min(width, height) < 1:
        raise ValueError("a size is not a positive whole number")
    if width * height > max_area:
        raise ValueError(f"{width:,} x {height:,} is over the limit of {max_area:,}")
    return width, height


def _parse_numbers(values: Any, shape: tuple[int, ...]) -> np.ndarray:
    array = np.array(values, dtype=np.float64).reshape(shape)
    if not (np.abs(array) < 1e15).all():
        raise ValueError("a number is missing or out of range")
    return array


def _decode_displacements(text: str, columns: int, rows: int) -> np.ndarray:
    """Undo `to_record`'s coding, inflating no more than the grid can hold."""
    expected, inflater = 8 * rows * columns, zlib.decompressobj()
    data = inflater.decompress(base64.b64decode(text, validate=True), expected + 1)
    if len(data) != expected or not inflater.eof:
        raise ValueError("its displacements do not fit its grid")
    codes = np.frombuffer(data, np.uint8).reshape(8, -1).T.copy().view("<u4").astype(np.int64)
    steps = ((codes >> 1) ^ -(codes & 1)).reshape(rows, columns, 2).cumsum(axis=0).cumsum(axis=1)
    if np.abs(steps).max() > _MAX_DISPLACEMENT * _STEPS_PER_PIXEL:
        raise ValueError("a displacement is out of range")
    return steps.astype(np.float32) / _STEPS_PER_PIXEL
