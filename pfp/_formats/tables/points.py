"""A table as a point cloud."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_points
from pfp._formats.numbers import parse_extras
from pfp._formats.reading import Columns, Mesh, Reading
from pfp._formats.refusals import quoted, require_complete
from pfp._formats.tables.accounting import check_coordinates, refuse
from pfp._formats.tables.dialect import is_word
from pfp._formats.tables.header import is_value
from pfp._formats.tables.lines import FILLER, logical_lines
from pfp._formats.tables.names import (
    axis_columns,
    end_columns,
    is_axis_by_company,
    is_extra,
    is_height,
    is_index,
    is_unnamed,
)
from pfp._formats.tables.table import Table

_MOST_COLUMNS = 24
_MOST_UNNAMED_COLUMNS = 10  # as for arrays
_ONLY_FILLER = re.compile(f"\n[{FILLER}]+\n")


def table_points(table: Table) -> Mesh:
    if end_columns(table.header) and not axis_columns(table.header):
        raise InputError("this is an edge list, not a point cloud: its columns are a source and a target")
    table = _checked_against_count(_without_title(table).without_footer())
    require_points(len(table.rows))
    if len(table.rows) in (2, 3) and table.width > (_MOST_COLUMNS if table.header else _MOST_UNNAMED_COLUMNS):
        table.reading.note(f"the table has {len(table.rows)} long rows, so each column was read as a point")
        return Mesh(table.numbers(range(0 if table.is_numeric(0) else 1, table.width)).T)
    named_axes = table.reading.axes or axis_columns
    columns = (table.header and named_axes(table.header)) or _unnamed_axes(table)
    others = ["" if column in columns else name for column, name in enumerate(table.header)]
    if second := axis_columns(others):
        used, unused = (quoted(", ".join(table.header[c] for c in each)) for each in (columns, second))
        table.reading.note(f"the coordinates were read from {used}, and not from {unused}")
    _check_widths(table)
    table.doubt_column_numbers()
    gaps = _empty_rows(table, columns)
    points = _with_gaps(table.numbers(columns), gaps)
    if len(columns) == 3 and np.isnan(points[:, 2]).all() and not np.isnan(points).all():
        table.reading.note("the z column is empty, so the points were read as 2-D")
        points = points[:, :2]
    return Mesh(points, columns=_other_columns(table, columns, gaps))


def _other_columns(table: Table, axes: list[int], gaps: list[int]) -> Columns:
    """A height or a depth is one of them even where it serves as z."""
    names = table.header or [f"column {column + 1}" for column in range(table.width)]
    is_measure = len(axes) > 2 and axes[2] < len(names) and is_height(names[axes[2]])
    others = [c for c, name in enumerate(names) if not is_unnamed(name) and c not in axes[: 3 - is_measure]]

    def read() -> list[np.ndarray]:
        quiet = replace(table.padded(len(names)), reading=Reading(""))
        return [_with_gaps(v, gaps) for v in parse_extras(quiet.rows, others, quiet.numbers, quiet.separator)]

    return Columns([names[column] for column in others], read)


def _with_gaps(values: np.ndarray, gaps: list[int]) -> np.ndarray:
    return np.insert(values, gaps, np.nan, axis=0) if gaps else values


def _without_title(table: Table) -> Table:
    """A title such as "Scan 12" can have as many words as the table has columns."""
    first = table.cells(0)
    has_word = any(
        re.fullmatch(r"[^\W\d]+:?", c) and is_word(c) and table.is_numeric(i) for i, c in enumerate(first)
    )
    if (
        table.header
        or table.separator
        or not has_word
        or any(is_value(c) and not c.isdecimal() for c in first)
    ):
        return table
    table.reading.warn(f"skipped the first line, {quoted(table.rows[0])}, as a title")
    return replace(table, rows=table.rows[1:]) if len(table.rows) > 1 else table


def _checked_against_count(table: Table) -> Table:
    if table.count is None or table.count == len(table.rows):
        return table
    # A PTS file of several scans has a count above each.
    rows, position, count = [], 0, table.count
    while position + count < len(table.rows) and table.rows[position + count].strip().isdecimal():
        rows += table.rows[position : position + count]
        position, count = position + count + 1, int(table.rows[position + count])
    rest = table.rows[position:]
    require_complete(count, len(rest), "points")
    if count < len(rest) and axis_columns(table.header):
        table.reading.note(f"the count above the rows is {count:,}, but all {len(rest):,} were read")
    elif count < len(rest):
        refuse(rest[count], table, f"follows the {count:,} rows that the number above them counts")
    if (
        rows
        and rest
        and all(cell.isdecimal() and int(cell) <= len(rows) for row in rest for cell in row.split())
    ):
        refuse(rest[0], table, "starts a block of point numbers, such as a mesh's faces")
    return replace(table, rows=rows + rest)


def _unnamed_axes(table: Table) -> list[int]:
    if table.width > _MOST_COLUMNS:
        raise InputError(
            f"a table of {table.width:,} columns is not a point cloud unless its header names x, y and z"
        )
    numeric = [column for column in range(table.width) if table.is_numeric(column)]
    names = dict(enumerate(table.header))
    kept = [c for c in numeric if c not in names or not _is_other_than_axis(table, c)]
    # Between blanks, the "header" may be a title such as "Point cloud data", which must not cost an axis.
    columns = kept if len(kept) >= (2 if table.separator else 3) else numeric
    if len(columns) < 2:
        raise InputError(
            f"not a point cloud, which needs two or three columns of numbers: {table.place(0)} "
            f"is {quoted(table.rows[0])}"
        )
    if len(columns) > 2 and _holds_ids(table, columns):
        table.reading.warn("the first column was read as point numbers; if it is x, add a header x, y, z")
        columns = columns[1:]
    check_coordinates(table, columns)
    if table.width > min(3, len(columns)) or table.header:
        used = ", ".join(quoted(names[c]) if names.get(c) else str(c + 1) for c in columns[:3])
        table.reading.note(f"columns {used} were read as the coordinates; name them x, y, z to choose others")
    return columns[:3]


def _is_other_than_axis(table: Table, column: int) -> bool:
    name = table.header[column]
    if is_axis_by_company(name, table.header):
        return False
    return is_extra(name) or (is_index(name) and not name.isdecimal() and table.is_whole(column))


def _holds_ids(table: Table, columns: list[int]) -> bool:
    first, *others = columns
    if not table.is_whole(first):
        return False
    fractional = not any(map(table.is_whole, others[:2]))
    if table.counts_rows(first):
        return fractional or len(others) in (3, 6) or len(table.rows) >= 10
    ids = table.sampled(first)
    return fractional and len(others) >= 3 and not table.is_whole(others[2]) and len(set(ids)) == len(ids)


def _check_widths(table: Table) -> None:
    """A cell too many or too few would put one coordinate in another's place."""
    named = bool(table.header) and table.separator is not None
    expected = table.width
    if named:
        expected = max(len(table.header), table.width if _extras_are_columns(table) else 0)
    # Under a header, a short row has only left off its last cells; reading shows whether they matter.
    short = [] if named else np.flatnonzero(table.widths < expected).tolist()
    for row in sorted(short + table.longer_than(expected)):
        cells = table.cells(row)
        if any(map(is_value, cells[expected:])) or (len(cells) < expected and table.is_numeric(len(cells))):
            raise InputError(
                f"{table.place(row)} has {len(cells)} values where {expected} are expected: "
                f"{quoted(table.rows[row])}"
            )


def _extras_are_columns(table: Table) -> bool:
    """Cells beyond the header are harmless, unless they are the halves of numbers with decimal commas."""
    return table.separator != "," or any("." in cell for row in table.sample for cell in row)


def _empty_rows(table: Table, columns: list[int]) -> list[int]:
    """`,,` is how pandas writes a point of NaNs, and a row of the sheet in Excel, so it keeps its index."""
    mark = table.separator
    if not mark or not _ONLY_FILLER.search(f"\n{table.text}"):
        return []
    places: list[int] = []  # for each empty row, the point that follows it
    row, under_title = 0, False
    for line in logical_lines(table.text):
        if not line.strip(FILLER):
            if line.count(mark) >= max(columns) and (row or not under_title):
                places.append(row)
        elif line.startswith(table.rows[row]):
            row += 1
            if row == len(table.rows):
                break
        elif row == 0:
            places, under_title = [], not table.header
    return places
