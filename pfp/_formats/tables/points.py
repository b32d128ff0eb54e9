"""Reads a table as a point cloud."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_points
from pfp._formats.coordinates import find_chosen_columns
from pfp._formats.errors import quote_text, require_complete
from pfp._formats.numbers import parse_extra_columns
from pfp._formats.parsed import Columns, ParsedCloud, ReadState
from pfp._formats.tables.column_names import (
    find_axis_columns,
    find_endpoint_columns,
    is_axis_in_context,
    is_extra,
    is_height,
    is_index,
    is_unnamed,
)
from pfp._formats.tables.dialect import is_word
from pfp._formats.tables.header import is_number
from pfp._formats.tables.identifiers import read_identifiers
from pfp._formats.tables.lines import EMPTY_ROW_CHARACTERS, split_records
from pfp._formats.tables.table import Table
from pfp._formats.tables.validation import check_coordinates, reject_line

_MAX_COLUMNS = 24
_MAX_UNNAMED_COLUMNS = 10  # as for arrays
_EMPTY_ROW = re.compile(f"\n[{EMPTY_ROW_CHARACTERS}]+\n")


def read_point_table(table: Table) -> ParsedCloud:
    """Reads a table's coordinates as points, and keeps its other columns."""
    chosen = table.state.coordinates
    if not chosen and find_endpoint_columns(table.header) and not find_axis_columns(table.header):
        raise InputError("this is an edge list, not a point cloud: its columns are a source and a target")
    table = _apply_row_count(_drop_title(table).drop_footer())
    require_points(len(table.rows))
    is_wide = table.width > (_MAX_COLUMNS if table.header else _MAX_UNNAMED_COLUMNS)
    if not chosen and is_wide and len(table.rows) in (2, 3):
        table.state.note(f"the table has {len(table.rows)} long rows, so each column was read as a point")
        return ParsedCloud(table.parse_numbers(range(0 if table.is_numeric(0) else 1, table.width)).T)
    names = [*table.header, *(f"column {c + 1}" for c in range(len(table.header), table.width))]
    columns = find_chosen_columns(chosen, names) if chosen else _find_coordinates(table)
    _check_widths(table)
    table.warn_range_header()
    gaps = _find_empty_rows(table, columns)
    points = _insert_missing_rows(table.parse_numbers(columns), gaps)
    if len(columns) == 3 and np.isnan(points[:, 2]).all() and not np.isnan(points).all():
        table.state.note("the z column is empty, so the points were read as 2-D")
        points = points[:, :2]
    axes = tuple(names[column] for column in columns[: points.shape[1]])
    return ParsedCloud(
        points,
        columns=_collect_other_columns(table, columns, gaps),
        axes=axes,
        ids=read_identifiers(table, columns, gaps),
        has_height_as_z=not chosen and len(axes) == 3 and is_height(axes[2]),
    )


def _find_coordinates(table: Table) -> list[int]:
    """Returns the coordinates' columns, by their names or else by their content."""
    named_axes = table.state.axes or find_axis_columns
    columns = (table.header and named_axes(table.header)) or _guess_axis_columns(table)
    others = ["" if column in columns else name for column, name in enumerate(table.header)]
    if second := find_axis_columns(others):
        used, unused = (quote_text(", ".join(table.header[c] for c in each)) for each in (columns, second))
        table.state.note(f"the coordinates were read from {used}, and not from {unused}")
    return columns


def _collect_other_columns(table: Table, axes: list[int], gaps: list[int]) -> Columns:
    """Returns the columns besides the coordinates. A height or a depth is one even where it serves as z."""
    names = table.header or [f"column {column + 1}" for column in range(table.width)]
    is_measure = len(axes) > 2 and axes[2] < len(names) and is_height(names[axes[2]])
    excluded = axes[:2] if is_measure else axes[:3]
    others = [c for c, name in enumerate(names) if not is_unnamed(name) and c not in excluded]

    def read() -> list[np.ndarray]:
        quiet = replace(table.pad_rows(len(names)), state=ReadState(""))
        return [
            _insert_missing_rows(v, gaps)
            for v in parse_extra_columns(quiet.rows, others, quiet.parse_numbers, quiet.delimiter)
        ]

    return Columns([names[column] for column in others], read)


def _insert_missing_rows(values: np.ndarray, gaps: list[int]) -> np.ndarray:
    return np.insert(values, gaps, np.nan, axis=0) if gaps else values


def _drop_title(table: Table) -> Table:
    """Drops a first row such as "Scan 12", a title with as many words as the table has columns."""
    first = table.split_row(0)
    has_word = any(
        re.fullmatch(r"[^\W\d]+:?", c) and is_word(c) and table.is_numeric(i) for i, c in enumerate(first)
    )
    if (
        table.header
        or table.delimiter
        or not has_word
        or any(is_number(c) and not c.isdecimal() for c in first)
    ):
        return table
    table.state.warn(f"skipped the first line, {quote_text(table.rows[0])}, as a title")
    return replace(table, rows=table.rows[1:]) if len(table.rows) > 1 else table


def _apply_row_count(table: Table) -> Table:
    """Checks the rows against the count above them, and removes the counts of any further scans."""
    if table.count is None or table.count == len(table.rows):
        return table
    # A PTS file of several scans has a count above each.
    rows, position, count = [], 0, table.count
    while position + count < len(table.rows) and table.rows[position + count].strip().isdecimal():
        rows += table.rows[position : position + count]
        position, count = position + count + 1, int(table.rows[position + count])
    rest = table.rows[position:]
    require_complete(count, len(rest), "points")
    if count < len(rest) and find_axis_columns(table.header):
        table.state.note(f"the count above the rows is {count:,}, but all {len(rest):,} were read")
    elif count < len(rest):
        reject_line(rest[count], table, f"follows the {count:,} rows that the number above them counts")
    if (
        rows
        and rest
        and all(cell.isdecimal() and int(cell) <= len(rows) for row in rest for cell in row.split())
    ):
        reject_line(rest[0], table, "starts a block of point numbers, such as a mesh's faces")
    return replace(table, rows=rows + rest)


def _guess_axis_columns(table: Table) -> list[int]:
    """Chooses the coordinates where no names do: the first two or three numeric columns after any index."""
    if table.width > _MAX_COLUMNS:
        raise InputError(
            f"a table of {table.width:,} columns is not a point cloud unless its header names x, y and z"
        )
    numeric = [column for column in range(table.width) if table.is_numeric(column)]
    names = dict(enumerate(table.header))
    kept = [c for c in numeric if c not in names or not _is_other_than_axis(table, c)]
    # Split at whitespace, a title such as "Point cloud data" passes for a header. It must not cost an axis.
    columns = kept if len(kept) >= (2 if table.delimiter else 3) else numeric
    if len(columns) < 2:
        raise InputError(
            f"not a point cloud, which needs two or three columns of numbers: {table.locate_row(0)} "
            f"is {quote_text(table.rows[0])}"
        )
    if len(columns) > 2 and _has_leading_ids(table, columns):
        table.state.warn("the first column was read as point numbers; if it is x, add a header x, y, z")
        columns = columns[1:]
    check_coordinates(table, columns)
    if table.width > min(3, len(columns)) or table.header:
        used = ", ".join(quote_text(names[c]) if names.get(c) else str(c + 1) for c in columns[:3])
        table.state.note(f"columns {used} were read as the coordinates; name them x, y, z to choose others")
    return columns[:3]


def _is_other_than_axis(table: Table, column: int) -> bool:
    name = table.header[column]
    if is_axis_in_context(name, table.header):
        return False
    return is_extra(name) or (is_index(name) and not name.isdecimal() and table.is_integer(column))


def _has_leading_ids(table: Table, columns: list[int]) -> bool:
    """Tells whether the first of the numeric columns numbers the points."""
    first, *others = columns
    if not table.is_integer(first):
        return False
    fractional = not any(map(table.is_integer, others[:2]))
    if table.is_row_counter(first):
        return fractional or len(others) in (3, 6) or len(table.rows) >= 10
    ids = table.sample_column(first)
    return fractional and len(others) >= 3 and not table.is_integer(others[2]) and len(set(ids)) == len(ids)


def _check_widths(table: Table) -> None:
    """Rejects a row with a cell too many or too few, which would put one coordinate in another's place."""
    named = bool(table.header) and table.delimiter is not None
    expected = table.width
    if named:
        expected = max(len(table.header), table.width if _has_real_extra_columns(table) else 0)
    # Under a header, a short row has only left off its last cells; reading shows whether they matter.
    short = [] if named else np.flatnonzero(table.widths < expected).tolist()
    for row in sorted(short + table.find_long_rows(expected)):
        cells = table.split_row(row)
        if any(map(is_number, cells[expected:])) or (len(cells) < expected and table.is_numeric(len(cells))):
            raise InputError(
                f"{table.locate_row(row)} has {len(cells)} values where {expected} are expected: "
                f"{quote_text(table.rows[row])}"
            )


def _has_real_extra_columns(table: Table) -> bool:
    """Tells whether cells beyond the header are columns, and not halves of numbers with decimal commas."""
    return table.delimiter != "," or any("." in cell for row in table.sample for cell in row)


def _find_empty_rows(table: Table, columns: list[int]) -> list[int]:
    """Returns, for each row of only delimiters, the index of the point that follows it.

    `,,` is how pandas writes a point of NaNs, and it is a row of the sheet in Excel, so it keeps its index.
    """
    mark = table.delimiter
    if not mark or not _EMPTY_ROW.search(f"\n{table.text}"):
        return []
    places: list[int] = []  # for each empty row, the point that follows it
    row, under_title = 0, False
    for line in split_records(table.text):
        if not line.strip(EMPTY_ROW_CHARACTERS):
            if line.count(mark) >= max(columns) and (row or not under_title):
                places.append(row)
        elif line.startswith(table.rows[row]):
            row += 1
            if row == len(table.rows):
                break
        elif row == 0:
            places, under_title = [], not table.header
    return places
