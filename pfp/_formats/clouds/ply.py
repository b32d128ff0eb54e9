"""Stanford's PLY, as text or binary.

On bytes in memory plyfile 1.1 goes row by row: over 100 times slower on a million binary points, 5 times on
text. trimesh 5.2 splits textured vertices, and refuses binary files that mix triangles and quads.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_points
from pfp._formats.clouds.faces import Polygons, build_mesh, parse_polygons, triangulate_strip
from pfp._formats.errors import quote_text, require_complete
from pfp._formats.numbers import parse_extra_columns, parse_rows
from pfp._formats.parsed import Columns, ParsedCloud, ReadState
from pfp._formats.tables.column_names import require_axis_fields
from pfp._formats.text import split_nonblank_lines

_START = r"\s*ply[ \t]*[\r\n]\s*(?:(?:comment|obj_info)[^\r\n]*\s+)*format\s+"
SIGNATURE = re.compile(f"{_START}binary".encode(), re.IGNORECASE)
is_ascii_ply = re.compile(f"{_START}ascii", re.IGNORECASE).match

HEADER_END = re.compile(rb"[\r\n][ \t]*end_header[ \t]*(\r\n|\n|\r|$)")
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_C_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES = _C_TYPES | {"float": "f4", "double": "f8"}


class _Property(NamedTuple):
    """One property of an element, as the header declares it."""

    name: str
    dtype: np.dtype
    length: np.dtype | None  # the type of a list's length; None for a single value


@dataclass(eq=False)
class Element:
    """One element of the header, such as the vertices: a number of records and their properties."""

    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)

    @property
    def corners(self) -> int | None:
        """The index of the property that lists a face's vertices, or None."""
        lists = [i for i, prop in enumerate(self.properties) if prop.length is not None]
        named = (i for i in lists if self.properties[i].name.startswith("vertex"))
        return next(named, lists[0]) if lists and self.name in ("face", "faces", "tristrips") else None

    @property
    def noun(self) -> str:
        return {"vertex": "vertices", "face": "faces"}.get(self.name, f"{quote_text(self.name)} records")


def read_ply(data: bytes, state: ReadState) -> ParsedCloud:
    """Reads a PLY file's vertices and faces. The vertices' other scalar properties become columns."""
    end = HEADER_END.search(data)
    if not end:
        raise InputError("the file is truncated: its PLY header has no end")
    order, elements = parse_header(data[: end.start()].decode("latin-1"))
    vertex = next((element for element in elements if element.name in ("vertex", "vertices")), None)
    if vertex is None:
        raise InputError("the PLY file has no vertices")
    require_points(vertex.count)
    axes = require_axis_fields([prop.name for prop in vertex.properties])
    others = [i for i, prop in enumerate(vertex.properties) if prop.length is None and i not in axes]
    names = [vertex.properties[i].name for i in others]
    read_faces: Callable[[Element], Polygons]
    if order == "=":
        rows = split_ascii_rows(data[end.end() :].decode("latin-1"), elements, state)
        lines = _drop_list_items(rows[vertex], vertex)
        points = parse_rows(lines, axes, "vertex", width=len(vertex.properties))
        columns = Columns(names, lambda: parse_extra_columns(lines, others))
        read_faces = lambda face: _parse_ascii_faces(rows[face], face)  # noqa: E731
    else:
        start, starts = find_binary_start(data, end), {}
        for element in elements:
            starts[element], start = start, read_binary_element(data, start, element, [])[1]
        state.warn_trailing_data(data, start)

        def read_values(element: Element, wanted: list[Any]) -> list[Any]:
            return read_binary_element(data, starts[element], element, wanted)[0]

        points = np.column_stack(read_values(vertex, axes)).astype(np.float64, copy=False)
        columns = Columns(names, lambda: map(np.ravel, read_values(vertex, others)))
        read_faces = lambda face: read_values(face, [face.corners])[0]  # noqa: E731

    def read_polygons() -> Polygons:
        faces = [element for element in elements if element.corners is not None and element.count]
        groups = [
            [each for strip in read_faces(face) for each in triangulate_strip(list(map(int, strip)))]
            if face.name == "tristrips"
            else read_faces(face)
            for face in faces
        ]
        return groups[0] if len(groups) == 1 else list(chain.from_iterable(groups))

    return build_mesh(points, read_polygons, state)._replace(columns=columns)


def find_binary_start(data: bytes, end: re.Match[bytes]) -> int:
    """Returns the offset of the records that follow the header's `end`."""
    if end[1] == b"\r\n" and b"\n" not in data[: end.start() + 1]:
        return end.end() - 1  # with old Mac line ends, a line feed after the last one is already data
    return end.end()


def parse_header(header: str) -> tuple[str, list[Element]]:
    """Returns the byte order, which is "=" for text, and the elements that have properties."""
    order = "="
    elements: list[Element] = []

    def parse_type(name: str) -> np.dtype:
        if name not in _TYPES and not re.fullmatch(r"u?int(8|16|32|64)|float(16|32|64)", name):
            raise InputError(f"the PLY header has an unknown type, {quote_text(name)}")
        return np.dtype(order + np.dtype(_TYPES.get(name, name)).str[1:])

    for line in re.split(r"[\r\n]+", header.lower()):
        match line.split():
            case ["format", name, *_] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, count] if count.isdecimal():
                elements.append(Element(name, int(count)))
            case ["property", "list", length, item, name, *_] if elements and parse_type(length).kind != "f":
                elements[-1].properties.append(_Property(name, parse_type(item), parse_type(length)))
            case ["property", item, name, *_] if elements:
                elements[-1].properties.append(_Property(name, parse_type(item), None))
            case ["format" | "element" | "property", *_]:
                raise InputError(f"the PLY header is damaged at {quote_text(line)}")
    return order, [element for element in elements if element.properties]


def split_ascii_rows(body: str, elements: list[Element], state: ReadState) -> dict[Element, list[str]]:
    """Divides the lines of the body among the elements."""
    lines = split_nonblank_lines(body)
    start, rows = 0, {}
    for element in elements:
        require_complete(element.count, len(lines) - start, element.noun)
        rows[element] = lines[start : start + element.count]
        start += element.count
    if start < len(lines) and not re.match(r"\s*[#a-zA-Z]", lines[start]):
        raise InputError(f"the header describes {start:,} rows but the file holds {len(lines):,}")
    if any(not line.lstrip().startswith(("#", "comment")) for line in lines[start:]):
        state.warn(
            f"ignored what follows the rows that the header describes, from {quote_text(lines[start])}"
        )
    return rows


def _drop_list_items(rows: list[str], vertex: Element) -> list[str]:
    """Returns the rows with one cell for each property: of a list, only its length stays."""
    if all(prop.length is None for prop in vertex.properties):
        return rows
    return [" ".join(cells[i] for i in locate_properties(cells, vertex)) for cells in map(str.split, rows)]


def _parse_ascii_faces(rows: list[str], face: Element) -> Polygons:
    if face.corners:
        rows = [
            " ".join(cells[locate_properties(cells, face)[face.corners] :]) for cells in map(str.split, rows)
        ]
    return parse_polygons(rows)


def locate_properties(cells: list[str], element: Element) -> list[int]:
    """Returns where each property starts among a row's cells."""
    starts, position = [], 0
    for prop in element.properties:
        starts.append(position)
        position += 1 if prop.length is None else 1 + int(cells[position])
    return starts


def read_binary_element(
    data: bytes, start: int, element: Element, wanted: list[int]
) -> tuple[list[Any], int]:
    """Returns each wanted property's values in all the records, and the offset at which the element ends."""
    count, properties = element.count, element.properties
    smallest = sum((prop.dtype if prop.length is None else prop.length).itemsize for prop in properties)
    require_complete(count, (len(data) - start) // smallest, element.noun)
    if count == 0:
        return [[] for _ in wanted], start

    def read_values(index: int, layout: list[int], records: int) -> np.ndarray:
        _, dtype, length = properties[index]
        first = layout[index] + (0 if length is None else length.itemsize)
        shape = records, (layout[index + 1] - first) // dtype.itemsize
        return np.ndarray(shape, dtype, data, first, (layout[-1] - layout[0], dtype.itemsize))

    # Usually every record is laid out as the first is, and no loop over them is needed.
    layout = _measure_record(data, start, element)
    size = layout[-1] - start
    lengths = (
        np.ndarray(count, prop.length, data, offset, (size,))
        for prop, offset in zip(properties, layout, strict=False)
        if prop.length is not None
    )
    if start + count * size <= len(data) and all((each == each[0]).all() for each in lengths):
        return [read_values(index, layout, count) for index in wanted], start + count * size
    columns: list[Any] = [[] for _ in wanted]
    for _ in range(count):
        layout = _measure_record(data, start, element)
        start = layout[-1]
        for column, index in zip(columns, wanted, strict=True):
            column += read_values(index, layout, 1).tolist()
    return columns, start


def _measure_record(data: bytes, position: int, element: Element) -> list[int]:
    """Returns the offset of each property of the record at `position`, and lastly that of its end."""
    offsets = []
    for _, dtype, length in element.properties:
        offsets.append(position)
        items = 1
        if length is not None:
            raw = data[position : position + length.itemsize]
            items = int.from_bytes(raw, "big" if length.str[0] == ">" else "little")
            position += length.itemsize
        position += items * dtype.itemsize
    if position > len(data):
        raise InputError(f"the file is truncated: it ends inside its {element.count:,} {element.noun}")
    return [*offsets, position]
