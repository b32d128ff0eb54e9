"""Whether a table is a cloud, an edge list or a matrix, and how sure that is."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import MIN_POINTS
from pfp._formats.arrays.meaning import array_content
from pfp._formats.formats import CLOUD_TABLES, EDGE_TABLES, format_name
from pfp._formats.graphs.likeness import looks_like_adjacency, looks_like_edges
from pfp._formats.reading import Content, KindGuess, Network, Reading
from pfp._formats.refusals import quoted, set_the_kind
from pfp._formats.tables.dialect import either_number, is_word
from pfp._formats.tables.edges import EXPONENT_FORM, end_positions, table_edges
from pfp._formats.tables.header import is_dressed_number, numbers_columns
from pfp._formats.tables.layout import parse_table
from pfp._formats.tables.lines import has_edge_attributes, name_key
from pfp._formats.tables.matrix import Square, find_square, table_matrix
from pfp._formats.tables.names import axis_columns, end_columns, is_numbered_pair, weight_column
from pfp._formats.tables.points import table_points
from pfp._formats.tables.table import Table

_ROWS_TO_JUDGE_BY = 200_000


def table_content(text: str, extension: str, reading: Reading) -> Content:
    table = parse_table(text, reading)
    guess = cache(lambda: _guess(table, extension))
    if not axis_columns(table.header):
        end_positions(table)  # refuses a single column, which can be nothing

    if format_name(extension) and not (table.header or table.is_numeric(1)):
        # Any few words are an edge list, so under another format's name they prove nothing.
        raise InputError(f"it starts with {quoted(table.rows[0])}")

    def is_declared() -> bool:
        return reading.kind == "edges" or extension in EDGE_TABLES or has_edge_attributes(text)

    def points() -> Any:
        if table.width > 3 and find_square(table) and guess() == KindGuess("matrix"):
            raise InputError(
                "this is an adjacency matrix, not a point cloud; if not, name the columns x, y, z"
            )
        return table_points(table)

    readers = {
        "cloud": points,
        "graph": lambda: _graph(table, guess(), is_declared()),
        "edges": lambda: table_edges(table, is_declared()),
        "matrix": lambda: table_matrix(table),
    }
    return Content("a text table", guess, readers)


def frame_content(frame: Any, reading: Reading) -> Content:
    """A pandas DataFrame goes by its column names, as its CSV would."""
    if all(isinstance(name, int) for name in frame.columns) and not frame.index.equals(frame.columns):
        return array_content(frame.to_numpy(), reading)
    is_labelled_square = set(frame.index) == set(frame.columns)
    return table_content(
        frame.to_csv(index=is_labelled_square, na_rep="nan", lineterminator="\n"), "", reading
    )


def _graph(table: Table, guess: KindGuess, is_declared: bool) -> Network:
    square = find_square(table)
    if guess == KindGuess("cloud") and (
        not square or (axis_columns(table.header) and not _guess_square(square))
    ):
        raise InputError(f"this is a point cloud, not a graph; to read it as one, {set_the_kind('edges')}")
    if not square and guess.kind == "cloud" and not table.header and _is_lopsided_matrix(table):
        return table_matrix(table)  # to be refused as one
    as_matrix = guess.kind == "matrix" or (
        guess.kind == "cloud" and square and (guess.sure or not _ends_are_whole(table))
    )
    if square and not guess.sure:
        chosen, other = ("an adjacency matrix", "edges") if as_matrix else ("an edge list", "matrix")
        if not any("to override" in notice for notice in table.reading.notices):
            table.reading.note(f"read as {chosen}; to override, {set_the_kind(other)}")
    return table_matrix(table) if as_matrix else table_edges(table, is_declared)


def _is_lopsided_matrix(table: Table) -> bool:
    only_flags = all(set(row) <= {"0", "1"} for row in table.sample)
    return table.width > (2 if only_flags else 4)


def _guess(table: Table, extension: str) -> KindGuess:
    square = find_square(table)
    if _header_names_rows(table) and (len(table.header) > 3 or (square and square.has_row_names)):
        return KindGuess("matrix")
    if axis_columns(table.header):
        return KindGuess("cloud")
    if end_columns(table.header) or extension in EDGE_TABLES or has_edge_attributes(table.text):
        return KindGuess("edges")
    numeric = [column for column in range(min(table.width, 30)) if table.is_numeric(column)]
    if extension in CLOUD_TABLES and len(numeric) > 1:
        return KindGuess("cloud")
    if square and (guess := _guess_square(square)):
        return guess
    if len(numeric) == 30 or (len(numeric) > 12 and len(table.rows) < table.width):
        return KindGuess(
            "cloud" if len(table.rows) <= 3 else "matrix"
        )  # a matrix cut short is refused as one
    return _guess_list(table, numeric)


def _header_names_rows(table: Table) -> bool:
    if len(table.header) <= 4 and numbers_columns(table.header):  # pandas numbers a few points so too
        return False
    names = {name_key(name).casefold() for name in table.header[1:]}
    first_cells = {name_key(table.cells(row)[0]).casefold() for row in range(min(3, len(table.rows)))}
    return len(first_cells) > 1 and first_cells <= names and len(table.rows) <= len(table.header) + 1


def _guess_square(square: Square) -> KindGuess | None:
    size = len(square.table.rows)
    corner = [square.table.cells(row)[square.has_row_names :][:12] for row in range(min(size, 12))]
    values = np.zeros((len(corner), len(corner)))
    for row, cells in enumerate(corner):
        values[row, : len(cells)] = [either_number(cell) or 0 for cell in cells[: len(corner)]]
    if looks_like_adjacency(values) or np.isin(values, (0, 1)).all():
        return KindGuess("matrix", sure=size > 3)
    return KindGuess("matrix", sure=size > 12) if size > 3 else None


def _guess_list(table: Table, numeric: list[int]) -> KindGuess:
    ends = end_positions(table)
    header = table.header
    if len(numeric) < 2:
        return KindGuess("edges")
    if len(header) > ends[1] and is_numbered_pair(*(header[end] for end in ends)):
        if len(header[ends[0]]) > 1:
            return KindGuess("edges")
        if _ends_are_whole(table):  # u, v and i, j also name pixels
            return KindGuess("edges", sure=False)
    cells = [cell for end in ends for cell in table.sampled(end)]
    if any(map(is_dressed_number, cells)) and len(numeric) == table.width:
        return KindGuess("cloud", sure=False)
    if any(is_word(cell) for cell in cells) and not any(table.has_fractions(end) for end in ends):
        # Names, then numbers: edges with several attributes, or points that have names.
        names = table.sampled(ends[0])
        is_edges = len(set(names)) < len(names) or bool(set(names) & set(table.sampled(ends[1])))
        return KindGuess("edges" if is_edges or ends[0] in numeric else "cloud", sure=False)
    if not _ends_are_whole(table):
        return KindGuess("cloud", sure=len(table.rows) != table.width)
    is_weighted = len(header) > 2 and weight_column(header, range(2, len(header))) is not None
    is_padded = any(len(cell) > 1 and cell[0] == "0" and cell.isdecimal() for cell in cells)
    if is_weighted or is_padded:
        return KindGuess("edges", sure=False)
    could_be_ids = table.width <= 4 and not any("." in c and not EXPONENT_FORM.fullmatch(c) for c in cells)
    return KindGuess("edges" if could_be_ids and _ids_behave_as_nodes(table, ends) else "cloud", sure=False)


def _ends_are_whole(table: Table) -> bool:
    return not any(table.has_fractions(end) for end in end_positions(table))


def _ids_behave_as_nodes(table: Table, ends: list[int]) -> bool:
    part = replace(table, rows=table.rows[:_ROWS_TO_JUDGE_BY])
    pairs = replace(
        part, rows=[row for row, width in zip(part.rows, part.widths, strict=True) if width > ends[1]]
    )
    if len(pairs.rows) < max(MIN_POINTS, len(part.rows) - 1):
        return True  # too few for a cloud, or rows with one number, which are isolated nodes
    third = [either_number(cell) for cell in table.sampled(ends[1] + 1)]
    if third.count(0) > len(third) / 5:
        return False  # edges seldom weigh nothing
    try:
        values = pairs.numbers(ends)
    except InputError:
        return True  # a name among the numbers
    return looks_like_edges(values[values[:, 1] == values[:, 1]])
