"""Writes points as a table. From a text file, every character but the changed cells is copied."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterator

import numpy as np

from pfp._core.errors import InputError
from pfp._formats.numbers import parse_number, split_cells
from pfp._formats.output import encode_csv
from pfp._formats.parsed import ReadState
from pfp._formats.sources import get_extension
from pfp._formats.tables.lines import clean_cell, split_records
from pfp._formats.tables.table import Table
from pfp._formats.whole.points import MovedPoints, TextSource, make_unique

_WORD = re.compile(r'("(?:[^"]|"")*"(?!\S)|\S+)')


def encode_table(moved: MovedPoints, extension: str, state: ReadState) -> bytes:
    """Encode a row for each point, with its other columns. One that has no position has empty cells."""
    if (source := moved.source.text) is None and extension == ".xyz" and "element" in moved.columns:
        return _encode_molecule(moved, state)
    if source is None or not source.axes:
        return _encode_columns(moved, state)
    lines = list(_rewrite_lines(source, moved))
    is_csv = source.table.delimiter in (",", ";") or get_extension(state.name) == ".csv"
    if source.data is None or (extension == ".csv" and not is_csv):
        cells = split_cells([line for line in lines if line.strip()], source.table.delimiter)
        first, *rows = ([clean_cell(cell) for cell in row] for row in cells)
        return encode_csv(first, rows)
    text = "\n".join(lines).replace("\0", "\n")  # which stood for the line breaks inside cells
    if b"\r" in source.data[:100_000]:
        text = text.replace("\n", "\r\n")
    return text.encode("utf-8" if _is_bare_utf8(source.data) else "utf-8-sig")


def _is_bare_utf8(data: bytes) -> bool:
    """Say whether the file is UTF-8 with no byte-order mark. Any other gets one, which Excel needs."""
    try:
        return not data.startswith(codecs.BOM_UTF8) and "\0" not in data.decode()
    except UnicodeDecodeError:
        return False


def _encode_molecule(moved: MovedPoints, state: ReadState) -> bytes:
    """Encode chemistry's XYZ: a count, a comment, and each atom's element and position."""
    state.note("its comment line and any further columns are not kept; write CSV to keep the columns")
    atoms = zip(moved.columns["element"], moved.points.tolist(), strict=True)
    rows = (" ".join(map(str, [element, *point])) for element, point in atoms)
    return "\n".join([str(len(moved.points)), "", *rows, ""]).encode()


def _encode_columns(moved: MovedPoints, state: ReadState) -> bytes:
    if moved.source.faces is not None:
        state.warn("a table holds no faces; write PLY to keep them")
    if moved.georeference or moved.source.las is not None:
        state.note("a table holds no coordinate system or LAS records; write LAS to keep them")
    columns = dict(zip("xyz", moved.points.T, strict=False))
    for name, values in moved.columns.items():
        columns[make_unique(name, columns)] = values
    return encode_csv(list(columns), zip(*map(_list_cells, columns.values()), strict=True))


def _list_cells(values: np.ndarray) -> list[object]:
    if values.dtype.kind != "f":
        return list(values.tolist())
    if (np.abs(values) < 2**53).all() and not (values % 1).any():
        return list(values.astype(np.int64).tolist())
    shortest = values if values.itemsize == 8 else values.astype(str).astype(np.float64)
    return [None if math.isnan(value) else value for value in shortest.tolist()]


def _rewrite_lines(source: TextSource, moved: MovedPoints) -> Iterator[str]:
    """Yield the file's lines, with new coordinates and normals in those that hold points."""
    table = source.table
    names = [*table.header, *(f"column {c + 1}" for c in range(len(table.header), table.width))]
    axes = [names.index(name) for name in source.axes]
    given = ~np.isnan(moved.source.points).all(axis=1)
    changes = dict(zip(axes, moved.points.T, strict=True))
    changes |= {names.index(name): values for name, values in moved.changed.items()}
    # A z that the map leaves alone keeps its text.
    changes = {
        c: v for c, v in changes.items() if c not in axes[2:] or not _is_same(v, moved.source.points[:, 2])
    }
    decimal = table.sniff_decimal_mark(axes)
    pending = zip(
        moved.source.points[given].tolist(),
        *(values[given].tolist() for values in changes.values()),
        strict=True,
    )
    point, rows = next(pending, None), iter(table.rows)
    row = next(rows, None)
    for line in split_records(table.text):
        if point is None or row is None or not line.startswith(row):
            yield line
            continue
        parts = _split_keeping_gaps(row, table.delimiter)
        cells, rest, row = parts[1::2], line[len(row) :], next(rows, None)
        if _holds_point(cells, axes, point[0], decimal):  # and is no title, count or total
            for column, value in zip(changes, point[1:], strict=True):
                if column < len(cells):
                    parts[2 * column + 1] = _format_cell(value, cells[column], table, decimal)
            line, point = "".join(parts) + rest, next(pending, None)
        yield line
    if point is not None:
        raise InputError("its rows cannot be rewritten in place; save it as a plain CSV file")


def _is_same(first: np.ndarray, second: np.ndarray) -> bool:
    return np.array_equal(first, second, equal_nan=True)


def _split_keeping_gaps(row: str, delimiter: str | None) -> list[str]:
    """Split a row so that the odd parts are its cells as written, and all the parts joined are the row."""
    if delimiter is None:
        return _WORD.split(row)
    mark = re.escape(delimiter)
    if '"' in row:
        cells = re.findall(rf'{mark}( *"(?:[^"]|"")*"[^{mark}]*|[^{mark}]*)', delimiter + row)
    else:
        cells = row.split(delimiter)
    parts = [delimiter] * (2 * len(cells))
    parts[0], parts[1::2] = "", cells
    return parts


def _holds_point(cells: list[str], axes: list[int], point: list[float], decimal: str) -> bool:
    for column, expected in zip(axes, point, strict=True):
        number = parse_number(cells[column].strip().strip('"'), decimal) if column < len(cells) else math.nan
        if number != expected and not (number is not None and math.isnan(number) and math.isnan(expected)):
            return False
    return True


def _format_cell(value: float, old: str, table: Table, decimal: str) -> str:
    """Write a number in full, with the padding, the quotes and the decimal mark of the table."""
    if math.isnan(value):
        return "" if table.delimiter else "nan"
    text = repr(value).replace(".", decimal)
    if '"' in old or table.delimiter == decimal:
        text = f'"{text}"'
    return old[: len(old) - len(old.lstrip())] + text
