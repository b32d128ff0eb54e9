"""Triangulates a mesh's faces. Matching can do without them, so damage to them refuses no file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain, pairwise

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_memory
from pfp._formats.parsed import ParsedCloud, ReadState

Polygons = np.ndarray | Sequence[Sequence[int]]  # each one's corners; an array if all have as many


def build_mesh(points: np.ndarray, read_polygons: Callable[[], Polygons], state: ReadState) -> ParsedCloud:
    """Returns the points with their triangulated faces, or alone with a notice if those cannot be read."""
    try:
        return ParsedCloud(points, _triangulate(points, read_polygons()))
    except (ValueError, IndexError, OverflowError, InputError, MemoryError) as error:
        lacks_memory = isinstance(error, MemoryError) or "of memory" in str(error)
        cause = " for lack of memory" if lacks_memory else ""
        state.note(f"the faces cannot be read{cause}, so only the vertices were used")
        return ParsedCloud(points, None)


def parse_integer_rows(lines: Sequence[str]) -> Polygons:
    """Parses rows of whitespace-delimited integers, as an array if all have the same length."""
    require_memory(200 * len(lines), "reading the faces")
    try:
        return np.loadtxt(lines, np.int64, comments=None, ndmin=2) if lines else []
    except ValueError:
        return [list(map(int, line.split())) for line in lines]


def parse_polygons(lines: Sequence[str]) -> Polygons:
    """Parses rows such as `3 0 1 2`: the number of corners, the corners, and then anything."""
    try:
        rows = parse_integer_rows(lines)
        if isinstance(rows, np.ndarray) and (rows[:, 0] == rows[0, 0]).all() and rows[0, 0] < rows.shape[1]:
            return rows[:, 1 : 1 + rows[0, 0]]
    except ValueError:
        pass  # colours or texture coordinates follow the corners
    return [[int(cells[i + 1]) for i in range(int(cells[0]))] for cells in map(str.split, lines)]


def triangulate_strip(strip: Sequence[int]) -> list[list[int]]:
    """Splits a triangle strip into triangles with the same winding.

    A repeated corner joins two strips, and in PLY -1 restarts the strip.
    """
    triangles, start = [], 0
    for i in range(len(strip) - 2):
        start = i + 1 if strip[i] == -1 else start
        if len({-1, *(corners := strip[i : i + 3])}) == 4:
            triangles.append(list(corners[:: -1 if (i - start) % 2 else 1]))
    return triangles


def _triangulate(points: np.ndarray, polygons: Polygons) -> np.ndarray | None:
    """Returns (f, 3) vertex indices for polygons of any sizes, or None if there is no face."""
    if isinstance(polygons, np.ndarray):
        groups = [polygons.astype(np.int64)]
    else:
        by_size: dict[int, list[Sequence[int]]] = {}
        for polygon in polygons:
            by_size.setdefault(len(polygon), []).append(polygon)
        groups = [np.array(group, np.int64) for group in by_size.values()]
    groups = [group for group in groups if len(group) and group.shape[1] > 2]
    if any(group.min() < 0 or group.max() >= len(points) for group in groups):
        raise IndexError("a face uses a vertex that is not there")
    return np.concatenate([_triangulate_group(points, group) for group in groups]) if groups else None


def _triangulate_group(points: np.ndarray, polygons: np.ndarray) -> np.ndarray:
    """Triangulates (f, k) polygons as fans from the first corner.

    Where a fan would reach outside its polygon, as it can in an L, ear clipping is used instead.
    """
    size = polygons.shape[1]
    if size == 3:
        return polygons
    require_memory(150 * polygons.size, "splitting the faces")
    fans = polygons[:, [(0, i, i + 1) for i in range(1, size - 1)]]
    corners = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))[polygons]
    spokes = corners - corners[:, :1]
    areas = np.cross(spokes[:, 1:-1], spokes[:, 2:])
    normals = areas.sum(axis=1)
    for i in np.flatnonzero((np.einsum("ftc,fc->ft", areas, normals) < 0).any(axis=1)):
        axis = int(np.abs(normals[i]).argmax())
        outline = spokes[i, :, (axis + 1) % 3] + 1j * np.sign(normals[i, axis]) * spokes[i, :, (axis + 2) % 3]
        fans[i] = polygons[i, _clip_ears(outline)]
    return fans.reshape(-1, 3)


def _clip_ears(outline: np.ndarray) -> list[list[int]]:
    """Triangulates an anticlockwise outline, given as complex numbers, by ear clipping."""

    def measure_side(start: complex, end: complex, others: np.ndarray) -> np.ndarray:
        return (np.conj(end - start) * (others - start)).imag

    ring = list(range(len(outline)))
    triangles: list[list[int]] = []
    while len(ring) > 2:
        for i in chain(range(1, len(ring)), [0]):
            a, b, c = outline[[ring[i - 1], ring[i], ring[(i + 1) % len(ring)]]]
            rest = outline[ring]
            rest = rest[(rest != a) & (rest != b) & (rest != c)]
            sides = measure_side(a, b, rest), measure_side(b, c, rest), measure_side(c, a, rest)
            if measure_side(a, b, c) > 0 and not (np.min(sides, axis=0) >= 0).any():
                break
        else:  # an outline that crosses itself may have no ear
            return triangles + [[ring[0], *pair] for pair in pairwise(ring[1:])]
        ring = ring[i:] + ring[:i]  # so that the search goes on from here
        triangles.append([ring[-1], ring.pop(0), ring[0]])
    return triangles
