"""Reads a table as an adjacency matrix, with or without row and column names."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import MAX_DENSE_NODES
from pfp._formats.errors import quote_text
from pfp._formats.graphs.building import build_from_matrix, require_dense_matrix
from pfp._formats.numbers import split_cells
from pfp._formats.parsed import ParsedGraph, ReadState
from pfp._formats.tables.column_names import find_endpoint_columns
from pfp._formats.tables.dialect import is_word
from pfp._formats.tables.header import is_number
from pfp._formats.tables.lines import clean_cell, normalise_name
from pfp._formats.tables.parser import parse_table
from pfp._formats.tables.table import Table

_BOOLEAN = re.compile(r'(?<![^,;|\s])"?(?:(true)|false)"?(?![^,;|\s])', re.IGNORECASE)
_SNIFF_CHARACTERS = 200_000  # over a row of the widest matrix


class SquareTable(NamedTuple):
    """A table whose numbers make a square, after a column of row names if it has one."""

    table: Table  # one row to a node
    has_row_names: bool

    @property
    def columns(self) -> range:
        first = 1 if self.has_row_names else 0
        return range(first, first + len(self.table.rows))


def find_square(table: Table) -> SquareTable | None:
    """Returns the table as a square of numbers, without any footer, or None if it is not one."""
    width = max(len(table.header), *map(len, table.sample))
    size = width - 1 if table.header and not table.is_numeric(0) else width
    if size > 3 and table.footer_start == size and len(table.rows) > size:
        table = table.drop_footer()
    rows = len(table.rows)
    if not table.header and rows == width + 1 and width > 2:
        names = table.split_row(0)
        ascending = all(map(str.isdecimal, names)) and names == sorted(names, key=int)
        if len(set(names)) == width and (ascending or any(map(is_word, names))):
            table, rows = replace(table, header=names, rows=table.rows[1:]), rows - 1
    has_row_names = width == rows + 1
    if width not in (rows, rows + 1) or rows < 2:
        return None
    if table.header[:1] == [""] and not has_row_names:  # square only if the index is counted
        return None
    if has_row_names and not table.header and table.is_numeric(0) and not table.is_row_counter(0):
        return None
    if has_row_names and len(set(table.sample_column(0))) == 1:  # a keyword, not names
        return None
    square = SquareTable(table, has_row_names)
    mostly_numbers = all(table.is_numeric(c) or not table.sample_column(c) for c in square.columns[:10])
    return square if mostly_numbers else None


def convert_booleans(text: str) -> str:
    """Writes TRUE and FALSE as 1 and 0 if they fill a matrix. Any other text is returned as it is."""
    if text.count("\n") > 2 * MAX_DENSE_NODES or not _BOOLEAN.search(text[-_SNIFF_CHARACTERS:]):
        return text
    # The signs tell these from the numbers that were there.
    converted, count = _BOOLEAN.subn(lambda found: "+1" if found[1] else "+0", text)
    try:
        table = parse_table(converted, ReadState(""))
    except InputError:
        return text
    if find_endpoint_columns(table.header):
        return text
    if (square := find_square(table)) is None:
        # With a row or a column too many, it is refused as a matrix and not read as edges to TRUE.
        names = set(table.sample_column(0)).intersection(table.header)
        return converted if len(names) > 2 else text
    # Among other values, or outside the square, such a word is a node's name.
    rows = split_cells(square.table.rows, square.table.delimiter)
    cells = Counter(cell.strip() for row in rows for cell in row[square.columns.start :])
    is_filled = cells.pop("+0", 0) + cells.pop("+1", 0) == count and not any(
        is_word(c) or is_number(c) for c in cells
    )
    return converted if is_filled else text


def read_matrix_table(table: Table) -> ParsedGraph:
    """Reads a table as an adjacency matrix, in which an empty cell is no edge."""
    if table.width > 24:
        require_dense_matrix(table.width - 1)
    square = find_square(table)
    if square is None:
        raise InputError(
            f"an adjacency matrix must be a square of numbers, but this table has {len(table.rows):,} rows "
            f"and {table.width:,} columns"
        )
    table, size = square.table, len(square.table.rows)
    require_dense_matrix(size)
    for row in table.find_long_rows(square.columns.stop):
        if len(table.split_row(row)) > square.columns.stop:
            raise InputError(f"{table.locate_row(row)} has more values than the matrix has columns")
    values = table.parse_numbers(square.columns)
    if (gaps := np.isnan(values)).any():
        table.state.warn(f"{int(gaps.sum()):,} empty or NaN cells were read as no edge")
        values[gaps] = 0

    across = table.header[-size:] if len(table.header) >= size else []
    down = (
        [clean_cell(cells[0]) for cells in split_cells(table.rows, table.delimiter)]
        if square.has_row_names
        else []
    )
    if across and down and across != down:
        values = _reorder_columns(values, across, down, table)
    return build_from_matrix(values, down or across or None, table.state)


def _reorder_columns(values: np.ndarray, across: list[str], down: list[str], table: Table) -> np.ndarray:
    """Puts the columns in the order of the rows' names, or warns if the two sets of names differ."""
    for key in (str, lambda name: normalise_name(name).casefold()):
        position = {key(name): column for column, name in enumerate(across)}
        if len(position) == len(across) and position.keys() == set(map(key, down)):
            return values[:, [position[key(name)] for name in down]]
    row, column = next(pair for pair in zip(down, across, strict=True) if pair[0] != pair[1])
    table.state.warn(
        f"rows and columns are named differently ({quote_text(row)}, {quote_text(column)}); "
        "they were taken to be the same nodes in the same order"
    )
    return values
