"""VTK's legacy format, as text or binary: the points, and the surface that its cells make."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_memory, require_points
from pfp._formats.clouds.faces import Polygons, build_mesh, triangulate_strip
from pfp._formats.errors import format_count, quote_text, require_complete, require_exactly
from pfp._formats.parsed import ParsedCloud, ReadState

_START = r"\s*# *vtk DataFile[^\n]*\n[^\n]*\n\s*"
SIGNATURE = re.compile(f"{_START}BINARY".encode(), re.IGNORECASE)
is_ascii_vtk = re.compile(f"{_START}ASCII", re.IGNORECASE).match

_POINTS = re.compile(rb"\sPOINTS\s+(\d+)\s+(\w+)[ \t\r]*\n?", re.IGNORECASE)
_CELLS = re.compile(
    rb"(POLYGONS|TRIANGLE_STRIPS|LINES|CELLS)\s+(\d+)\s+(\d+)[ \t\r]*\n(?:\s*OFFSETS (\w+)[ \t\r]*\n)?", re.I
)
_CONNECTIVITY = re.compile(rb"CONNECTIVITY (\w+)[ \t\r]*\n", re.IGNORECASE)
_CELL_TYPES = re.compile(rb"CELL_TYPES\s+(\d+)[ \t\r]*\n", re.IGNORECASE)
_KEYWORD = re.compile(rb"\n[ \t]*(?!nan|inf)[a-z#]|\Z", re.IGNORECASE)
_TYPES = {
    "float": "f4",
    "double": "f8",
    "short": "i2",
    "int": "i4",
    "vtktypeint32": "i4",
    "vtktypeint64": "i8",
}

# Types of cell, by VTK's numbers. Quadratic ones list their corners first, and go by those.
_VERTICES, _STRIP, _POLYGON = (1, 2), 6, 7
_SECTIONS = {b"LINES": 4, b"TRIANGLE_STRIPS": _STRIP, b"POLYGONS": _POLYGON}
_SIDES = {
    kind: [list(map(int, side)) for side in sides.split()]
    for kinds, sides in {
        (5, 22, 34): "012",
        (8,): "0132",
        (9, 23, 28): "0123",
        (10, 24): "013 123 203 021",
        (11,): "0462 1375 0154 2673 1023 4576",
        (12, 25, 29): "0473 1265 0154 3762 0321 4567",
        (13, 26, 32): "012 354 0341 1452 2530",
        (14, 27): "0321 014 124 234 304",
    }.items()
    for kind in kinds
}


def read_vtk(data: bytes, state: ReadState) -> ParsedCloud:
    """Reads the points of a legacy VTK file, and the surface of its cells as faces."""
    title = re.match(_START.encode(), data, re.IGNORECASE)
    if not title or not (header := _POINTS.search(data, title.end())):
        raise InputError("the VTK file lists no POINTS; export a surface or points, not a regular grid")
    require_points(int(header[1]))
    coordinates, end = _read_values(header, 3 * int(header[1]), header[2])
    if b"STRUCTURED_GRID" in data[title.end() : header.start()].upper().split():
        state.note("of the structured grid, only the points were read")
    points = coordinates.reshape(-1, 3).astype(np.float64)
    return build_mesh(points, lambda: _extract_surface(_read_cells(data, end), state), state)


def _read_values(
    heading: re.Match[bytes] | None, count: int, declared: bytes = b"int"
) -> tuple[np.ndarray, int]:
    """Reads the `count` numbers below a heading, and returns them with the offset at which they end."""
    if not heading:
        raise InputError("a part of the file is missing")
    data, start = heading.string, heading.end()
    if SIGNATURE.match(data):
        if (name := declared.decode().lower()) not in _TYPES:
            raise InputError(f"the VTK file has numbers of an unknown type, {quote_text(name)}")
        dtype = np.dtype(f">{_TYPES[name]}")
        require_complete(count, (len(data) - start) // dtype.itemsize, "values")
        return np.frombuffer(data, dtype, count, start), start + count * dtype.itemsize
    require_memory(80 * count, "reading the numbers")
    end = next(_KEYWORD.finditer(data, start - 1)).start()
    words = data[start:end].split()
    require_exactly(count, len(words), "values")
    return np.array(words, np.float64), end


def _read_cells(data: bytes, position: int) -> list[tuple[int, list[int]]]:
    """Returns the VTK type and the point indices of every cell after `position`."""
    found: list[tuple[int, list[int]]] = []
    while section := _CELLS.search(data, position):
        count, size = int(section[2]), int(section[3])
        require_memory(200 * size, "reading the cells")
        if section[4]:  # since version 5
            offsets, position = _read_values(section, count, section[4])
            listing = _CONNECTIVITY.search(data, position)
            values, position = _read_values(listing, size, listing[1] if listing else b"")
            numbers = values.astype(int).tolist()
            cells = [numbers[first:last] for first, last in pairwise(offsets.astype(int).tolist())]
        else:
            values, position = _read_values(section, size)
            numbers, cells, start = values.astype(int).tolist(), [], 0
            for _ in range(min(count, size)):
                cells.append(numbers[start + 1 : start + 1 + numbers[start]])
                start += 1 + max(0, numbers[start])
        if kind := _SECTIONS.get(section[1].upper()):
            found += ((kind, cell) for cell in cells)
        else:
            kinds, position = _read_values(_CELL_TYPES.search(data, position), len(cells))
            found += zip(kinds.astype(int).tolist(), cells, strict=True)
    return found


def _extract_surface(cells: list[tuple[int, list[int]]], state: ReadState) -> Polygons:
    """Returns the 2-D cells, and the boundary faces of the 3-D ones: those that no other cell shares."""
    flat, sides, others = list[list[int]](), list[list[int]](), 0
    for kind, cell in cells:
        if kind in _SIDES:
            own = [[cell[corner] for corner in side] for side in _SIDES[kind]]
            (sides if len(own) > 1 else flat).extend(own)
        elif kind in (_STRIP, _POLYGON):
            flat += triangulate_strip(cell) if kind == _STRIP else [cell]
        elif kind not in _VERTICES:
            others += 1
    if others:
        state.note(f"of {format_count(others, 'cell')}, such as lines, only the points were read")
    if not sides:
        return flat
    uses = Counter(tuple(sorted(side)) for side in sides + flat)
    return flat + [side for side in sides if uses[tuple(sorted(side))] == 1]
