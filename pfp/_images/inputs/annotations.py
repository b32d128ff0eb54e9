"""Parsing and validating what a user marks in two images: pins, boxes and landmarks."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Image
from pfp._core.limits import MIN_POINTS
from pfp._formats.loading import load_landmarks
from pfp._matching.known_pairs import PIXELS, find_landmark_columns, read_numeric_pairs
from pfp._matching.settings import MAX_NODES

Coordinates = tuple[float, ...]  # a pin (xa, ya, xb, yb) or a box (x0, y0, x1, y1), in full-size pixels
_MAX_LANDMARKS = MAX_NODES  # without descriptors, the strategies take fewer


@dataclass(frozen=True)
class Landmarks:
    """Points in full-size pixels. A table row with no numbers is skipped, and keeps its place."""

    points: tuple[tuple[float, float], ...]
    rows: tuple[int, ...]
    ids: Mapping[str, np.ndarray] = field(default_factory=dict, compare=False)  # as `Cloud.ids`

    @property
    def by_row(self) -> np.ndarray:
        """The points indexed by table row. A skipped row repeats the next, so that all can be drawn."""
        return np.array(self.points)[np.searchsorted(self.rows, np.arange(self.rows[-1] + 1))]

    def find_rows_in(self, box: Coordinates | None) -> np.ndarray:
        """Find the table rows of the landmarks inside a box, or of all if there is none."""
        if not box:
            return np.array(self.rows)
        points = np.array(self.points)
        return np.array(self.rows)[((points >= box[:2]) & (points <= box[2:])).all(axis=1)]

    def select_inside(self, box: Coordinates | None, name: str) -> np.ndarray:
        """Return the (n, 2) landmarks inside a box, or raise if they are too few."""
        if len(rows := self.find_rows_in(box)) < MIN_POINTS:
            raise InputError(f"the box in {name} holds {len(rows)} landmarks, and {MIN_POINTS} are needed")
        return self.by_row[rows]


def parse_pins(text: str) -> list[Coordinates]:
    """Parse "xa,ya,xb,yb;…"."""
    return [_parse_four(part) for part in text.split(";") if part.strip()]


def parse_box(text: str) -> Coordinates | None:
    """Parse "x0,y0,x1,y1", or "all"."""
    return None if text.strip().lower() in ("all", "") else _parse_four(text)


def parse_landmarks(text: str) -> list[list[float]]:
    """Parse "x,y;x,y;…"."""
    points = [[float(number) for number in part.split(",")] for part in text.split(";") if part.strip()]
    if not points or any(len(point) != 2 for point in points):
        raise ValueError(text)
    return points


def read_landmarks(value: Any, a: Image, b: Image) -> tuple[Landmarks, Landmarks]:
    """Read and validate the `landmarks` option: a table for each image."""
    if not isinstance(value, list | tuple | np.ndarray) or not np.iterable(value) or len(value) != 2:
        raise InputError("landmarks must be two tables of x and y, one for each image")
    return _read_side_landmarks(value[0], (a, b), 0), _read_side_landmarks(value[1], (a, b), 1)


def read_pins(value: Any, a: Image, b: Image) -> tuple[Coordinates, ...]:
    """Read and validate the `seeds` option: rows of xa, ya, xb, yb."""
    value = read_numeric_pairs(value, a, b, PIXELS)
    pins = _to_rows_of_four(value, "seeds must be rows of four numbers: xa, ya, xb, yb").reshape(-1, 4)
    for image, points in (a, pins[:, :2]), (b, pins[:, 2:]):
        require_inside(points, image, "pin")
    return tuple(map(tuple, pins.tolist()))


def read_boxes(value: Any, a: Image, b: Image) -> tuple[Coordinates | None, Coordinates | None]:
    """Read and validate the `regions` option: a box, or None, for each image."""
    if not isinstance(value, list | tuple | np.ndarray) or not np.iterable(value) or len(value) != 2:
        raise InputError("regions must be two boxes, one for each image: (x0, y0, x1, y1), or None for all")
    return _read_box(value[0], a), _read_box(value[1], b)


def require_inside(points: np.ndarray, image: Image, noun: str) -> None:
    """Raise `InputError` for the first of (n, 2) points that lies outside the image."""
    size = image.pixels.shape[1::-1]
    if len(outside := np.flatnonzero(((points < -0.5) | (points > size)).any(axis=1))):
        position = format_point(points[outside[0]])
        raise InputError(f"{noun} {outside[0] + 1}, at {position}, lies outside {_describe_size(image)}")


def format_point(numbers: Any) -> str:
    return f"({', '.join(f'{round(number, 1):g}' for number in numbers)})"


def _read_box(value: Any, image: Image) -> Coordinates | None:
    """Validate one box. One that sticks out is cut at the edge, since a drag easily overshoots."""
    if value is None:
        return None
    wanted = f"the box for {image.name} must be four numbers: x0, y0, x1, y1"
    if (box := _to_rows_of_four(value, wanted)).shape != (4,):
        raise InputError(wanted)
    if (box[2:] <= box[:2]).any():
        raise InputError(
            f"the box {format_point(box)} for {image.name} is empty: it needs x0 < x1 and y0 < y1"
        )
    cut = np.clip(box, 0, 2 * image.pixels.shape[1::-1])
    if (cut[2:] <= cut[:2]).any():
        raise InputError(f"the box {format_point(box)} lies outside {_describe_size(image)}")
    return tuple(cut.tolist())


def _describe_size(image: Image) -> str:
    return f"{image.name}, which is {image.pixels.shape[1]} × {image.pixels.shape[0]} pixels"


def _to_rows_of_four(value: Any, wanted: str) -> np.ndarray:
    try:
        numbers = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(wanted) from None
    if numbers.size and (numbers.ndim not in (1, 2) or numbers.shape[-1] != 4):
        raise InputError(wanted)
    if not np.isfinite(numbers).all():
        raise InputError(f"{wanted}, with none missing or infinite")
    return numbers


def _parse_four(text: str) -> Coordinates:
    numbers = tuple(map(float, re.split(r"[,\s]+", text.strip().strip("()[]").strip())))
    if len(numbers) != 4:
        raise ValueError(text)
    return numbers


def _read_side_landmarks(value: Any, images: tuple[Image, Image], side: int) -> Landmarks:
    """Read one image's landmarks, and check that they lie inside it."""
    image = images[side]
    cloud = load_landmarks(
        value, f"the landmarks for {image.name}", lambda names: find_landmark_columns(names, *images, side)
    )
    if cloud.points.shape[1] != 2:
        raise InputError(f"{cloud.name}: landmarks need two columns, x and y; name them so if there are more")
    if len(cloud.points) > _MAX_LANDMARKS:
        raise InputError(
            f"{cloud.name}: at most {_MAX_LANDMARKS:,} landmarks can be matched, not {len(cloud.points):,}"
        )
    points = np.full((cloud.rows[-1] + 1, 2), np.nan)
    points[cloud.rows] = cloud.points
    require_inside(points, image, "landmark")
    return Landmarks(tuple(map(tuple, cloud.points.tolist())), tuple(cloud.rows.tolist()), cloud.ids)
