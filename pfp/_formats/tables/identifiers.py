"""Finds the columns that identify a table's rows, so that results can be joined back to the table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pfp._formats.numbers import split_cells
from pfp._formats.tables.column_names import is_extra, is_index, is_unnamed
from pfp._formats.tables.lines import clean_cell
from pfp._formats.tables.table import Table


def read_identifiers(table: Table, axes: Sequence[int], gaps: list[int]) -> dict[str, np.ndarray]:
    """Returns the identifying columns by name, as text exactly as written: `007` stays, as do 19 digits.

    Each has a value for every row. `gaps` are the rows before which an empty one is counted.
    """
    found: dict[str, np.ndarray] = {}
    for column in range(len(table.header) or table.width):
        if column in axes or not _is_identifier(table, column):
            continue
        rows = split_cells(table.rows, table.delimiter)
        cells = [clean_cell(row[column]) if column < len(row) else "" for row in rows]
        values = np.insert(np.array(cells, object), gaps, "")
        found.setdefault(_name_column(table, column), values)
    return found


def read_index(frame: Any) -> dict[str, np.ndarray]:
    """Returns a data frame's index as identifying columns, unless it only counts the rows from 0."""
    if frame.index.names == [None] and frame.index.tolist() == list(range(len(frame))):
        return {}
    return {
        str(name or "index"): np.array(list(map(str, frame.index.get_level_values(level))), object)
        for level, name in enumerate(frame.index.names)
    }


def _is_identifier(table: Table, column: int) -> bool:
    """Tells whether a column is named as an id, or has a different value in each row and is no measurement.

    Whole numbers under any other name count only in the first column.
    """
    name = table.header[column] if table.header else ""
    cells = table.sample_column(column)
    if not cells:
        return False
    if name[:1].isalpha() and is_index(name) and not is_unnamed(name):
        return True
    if len(set(cells)) < len(cells) or is_extra(name):
        return False
    return not table.is_numeric(column) or (column == 0 and table.is_integer(column))


def _name_column(table: Table, column: int) -> str:
    if not table.header:
        return f"column {column + 1}"
    return "index" if is_unnamed(table.header[column]) else table.header[column]
