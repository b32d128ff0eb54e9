"""A mesh's polygons as triangles. Matching can do without them, so damage to them refuses no file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain, pairwise

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_memory
from pfp._formats.reading import Mesh, Reading

Polygons = np.ndarray | Sequence[Sequence[int]]  # each one's corners; an array if all have as many


def mesh_of(points: np.ndarray, read_polygons: Callable[[], Polygons], reading: Reading) -> Mesh:
    try:
        return Mesh(points, _triangles(points, read_polygons()))
    except (ValueError, IndexError, OverflowError, InputError, MemoryError) as error:
        lacks_memory = isinstance(error, MemoryError) or "of memory" in str(error)
        reading.note(
            f"the faces cannot be read{' for lack of memory' * lacks_memory}, so only the vertices were used"
        )
        return Mesh(points, None)


def whole_rows(lines: Sequence[str]) -> Polygons:
    """Rows of blank-separated whole numbers."""
    require_memory(200 * len(lines), "reading the faces")
    try:
        return np.loadtxt(lines, np.int64, comments=None, ndmin=2) if lines else []
    except ValueError:
        return [list(map(int, line.split())) for line in lines]


def counted_polygons(lines: Sequence[str]) -> Polygons:
    """Rows such as `3 0 1 2`: how many corners, the corners, and then anything."""
    try:
        rows = whole_rows(lines)
        if isinstance(rows, np.ndarray) and (rows[:, 0] == rows[0, 0]).all() and rows[0, 0] < rows.shape[1]:
            return rows[:, 1 : 1 + rows[0, 0]]
    except ValueError:
        pass  # colours or texture coordinates follow the corners
    return [[int(cells[i + 1]) for i in range(int(cells[0]))] for cells in map(str.split, lines)]


def strip_triangles(strip: Sequence[int]) -> list[list[int]]:
    """All facing one way. A corner that is repeated joins two strips, and in PLY -1 parts them."""
    triangles, start = [], 0
    for i in range(len(strip) - 2):
        start = i + 1 if strip[i] == -1 else start
        if len({-1, *(corners := strip[i : i + 3])}) == 4:
            triangles.append(list(corners[:: -1 if (i - start) % 2 else 1]))
    return triangles


def _triangles(points: np.ndarray, polygons: Polygons) -> np.ndarray | None:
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
    return np.concatenate([_split(points, group) for group in groups]) if groups else None


def _split(points: np.ndarray, polygons: np.ndarray) -> np.ndarray:
    """A fan from the first corner, unless it would reach outside the polygon, as it can in an L."""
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
        fans[i] = polygons[i, _ears(outline)]
    return fans.reshape(-1, 3)


def _ears(outline: np.ndarray) -> list[list[int]]:
    """Ear clipping, for an anticlockwise outline in the complex plane."""

    def left_of(start: complex, end: complex, others: np.ndarray) -> np.ndarray:
        return (np.conj(end - start) * (others - start)).imag

    ring = list(range(len(outline)))
    triangles: list[list[int]] = []
    while len(ring) > 2:
        for i in chain(range(1, len(ring)), [0]):
            a, b, c = outline[[ring[i - 1], ring[i], ring[(i + 1) % len(ring)]]]
            rest = outline[ring]
            rest = rest[(rest != a) & (rest != b) & (rest != c)]
            sides = left_of(a, b, rest), left_of(b, c, rest), left_of(c, a, rest)
            if left_of(a, b, c) > 0 and not (np.min(sides, axis=0) >= 0).any():
                break
        else:  # an outline that crosses itself may have no ear
            return triangles + [[ring[0], *pair] for pair in pairwise(ring[1:])]
        ring = ring[i:] + ring[:i]  # so that the search goes on from here
        triangles.append([ring[-1], ring.pop(0), ring[0]])
    return triangles
