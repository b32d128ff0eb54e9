"""Writes points as PLY. From a PLY file, all but the changed vertex properties is copied as it stands."""

from __future__ import annotations

import re

import numpy as np

from pfp._formats.clouds import ply
from pfp._formats.errors import quote_text
from pfp._formats.output import PLY_TYPES, encode_ply, pack_records
from pfp._formats.parsed import ReadState
from pfp._formats.whole.points import MovedPoints, make_unique

_COLOURS = ("red", "green", "blue", "alpha")


def encode_moved_ply(moved: MovedPoints, state: ReadState) -> bytes:
    """Encode the points with their columns and faces. Doubles keep map coordinates exact."""
    if moved.source.ply is not None:
        return _rewrite(moved.source.ply, _name_axes(moved.points) | dict(moved.changed), state)
    if moved.georeference or moved.source.las is not None:
        state.note("a PLY file holds no coordinate system or LAS records; write LAS to keep them")
    columns = moved.columns
    if texts := [name for name, values in columns.items() if values.dtype.kind not in "biuf"]:
        state.warn(
            f"a PLY file holds no text, so {quote_text(', '.join(texts))} is left out; write CSV to keep it"
        )
    properties: dict[str, np.ndarray] = {}
    for name in (name for name in columns if name not in texts):
        own = make_unique(re.sub(r"[^!-~]+", "_", name) or "column", {*"xyz", *properties})
        properties[own] = _narrow_type(name, columns[name])
    return encode_ply(moved.points, faces=moved.source.faces, properties=properties)


def _name_axes(points: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip("xyz", points.T, strict=False))


def _narrow_type(name: str, values: np.ndarray) -> np.ndarray:
    """Give a column a type that PLY has. Colours from a text file become bytes, as viewers expect."""
    if name.lower() in _COLOURS and values.dtype.itemsize == 8 and np.isin(values, np.arange(256)).all():
        return values.astype(np.uint8) if values.max(initial=0) > 1 else values.astype(np.float32)
    if values.dtype.str[1:] in PLY_TYPES:
        return values
    return values.astype(np.uint8 if values.dtype == bool else np.float64)


def _rewrite(data: bytes, changed: dict[str, np.ndarray], state: ReadState) -> bytes:
    """Copy a PLY file with these vertex properties replaced, or added if it lacks them."""
    end = ply.HEADER_END.search(data)
    assert end
    header = data[: end.start()].decode("latin-1")
    order, elements = ply.parse_header(header)
    vertex = next(element for element in elements if element.name in ("vertex", "vertices"))
    if any(
        prop.name in ("x", "nx", "view_px")
        for each in elements
        if each is not vertex
        for prop in each.properties
    ):
        state.warn("only the vertices were moved, and not the positions or normals of its other elements")
    names = [prop.name for prop in vertex.properties]
    added = [name for name in changed if name not in names]
    values = {(names + added).index(name): column for name, column in changed.items()}
    doubles = {names.index(axis) for axis in "xyz" if axis in names}
    for index, prop in enumerate(vertex.properties):
        if index in values and index not in doubles:
            values[index] = (values[index] if prop.dtype.kind == "f" else np.rint(values[index])).astype(
                prop.dtype
            )
    header = _rewrite_header(header, doubles, added)
    if order == "=":
        rows = ply.split_ascii_rows(data[end.end() :].decode("latin-1"), elements, ReadState(""))
        rows[vertex] = _rewrite_ascii_rows(rows[vertex], vertex, values)
        return "\n".join([header, *(row for each in elements for row in rows[each]), ""]).encode("latin-1")
    start = first = ply.find_binary_start(data, end)
    for element in elements[: elements.index(vertex)]:
        start = ply.read_binary_element(data, start, element, [])[1]
    stored, stop = ply.read_binary_element(data, start, vertex, list(range(len(names))))
    values |= {
        index: values[index].astype(f"{order}f8")
        for index in {*doubles, *range(len(names), len(names + added))}
    }
    return (
        f"{header}\n".encode("latin-1")
        + data[first:start]
        + _pack_vertices(vertex, stored, values)
        + data[stop:]
    )


def _rewrite_header(header: str, doubles: set[int], added: list[str]) -> str:
    """Declare the vertex properties at these indices as doubles, and more doubles after the last."""
    lines, places, element = re.split(r"[\r\n]+", header.strip()), [], ""
    for number, words in enumerate(line.lower().split() for line in lines):
        if words[:1] == ["element"]:
            element = words[1]
        elif words[:1] == ["property"] and element in ("vertex", "vertices"):
            places.append(number)
    for index in doubles:
        lines[places[index]] = f"property double {lines[places[index]].split()[2]}"
    lines[places[-1] + 1 : places[-1] + 1] = [f"property double {name}" for name in added]
    return "\n".join([*lines, "end_header"])


def _rewrite_ascii_rows(rows: list[str], vertex: ply.Element, values: dict[int, np.ndarray]) -> list[str]:
    indices, rewritten = sorted(values), []
    for row, *numbers in zip(rows, *(values[index].astype(str).tolist() for index in indices), strict=True):
        cells = row.split()
        starts = ply.locate_properties(cells, vertex)
        for index, number in zip(indices, numbers, strict=True):
            if index < len(starts):
                cells[starts[index]] = number
            else:
                cells.append(number)
        rewritten.append(" ".join(cells))
    return rewritten


def _pack_vertices(vertex: ply.Element, stored: list[np.ndarray], values: dict[int, np.ndarray]) -> bytes:
    """Pack the stored properties, with `values` in place of those at their indices, or after them."""
    count = max(len(stored), max(values) + 1)
    if all(prop.length is None for prop in vertex.properties):
        return pack_records([values[i] if i in values else np.ravel(stored[i]) for i in range(count)])
    parts = []  # lists among the vertices are rare, and go record by record
    for row in range(vertex.count):
        for index in range(count):
            if index in values:
                parts.append(values[index][row : row + 1].tobytes())
                continue
            _, dtype, length = vertex.properties[index]
            if length is not None:
                parts.append(np.array([len(stored[index][row])], length).tobytes())
            parts.append(np.array(stored[index][row], dtype).tobytes())
    return b"".join(parts)
