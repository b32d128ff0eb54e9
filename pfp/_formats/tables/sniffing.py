"""Sniffs whether a table is a cloud, an edge list or a matrix, and whether that is ambiguous."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import MIN_POINTS
from pfp._formats.arrays.sniffing import sniff_array
from pfp._formats.errors import quote_text, suggest_kind
from pfp._formats.graphs.sniffing import looks_like_adjacency, looks_like_edges
from pfp._formats.parsed import Content, KindGuess, ParsedCloud, ParsedGraph, ReadState
from pfp._formats.registry import CLOUD_TABLES, EDGE_TABLES, get_format_name
from pfp._formats.tables.column_names import (
    find_axis_columns,
    find_endpoint_columns,
    find_weight_column,
    is_numbered_pair,
)
from pfp._formats.tables.dialect import is_word, parse_any_number
from pfp._formats.tables.edges import EXPONENT_FORM, choose_endpoint_columns, read_edge_table
from pfp._formats.tables.header import is_decorated_number, is_range_header
from pfp._formats.tables.identifiers import read_index
from pfp._formats.tables.lines import has_edge_attributes, normalise_name
from pfp._formats.tables.matrix import SquareTable, convert_booleans, find_square, read_matrix_table
from pfp._formats.tables.parser import parse_table
from pfp._formats.tables.points import read_point_table
from pfp._formats.tables.table import Table

_MAX_SNIFF_ROWS = 200_000


def sniff_table(text: str, extension: str, state: ReadState) -> Content:
    """Parses text as a table, and returns its readers and a guess at which of them is meant."""
    table = parse_table(convert_booleans(text), state)
    guess = cache(lambda: _guess_kind(table, extension))
    if not find_axis_columns(table.header):
        choose_endpoint_columns(table)  # refuses a single column, which can be nothing

    if get_format_name(extension) and not (table.header or table.is_numeric(1)):
        # Any few words are an edge list, so under another format's name they prove nothing.
        raise InputError(f"it starts with {quote_text(table.rows[0])}")

    def is_declared() -> bool:
        return state.kind == "edges" or extension in EDGE_TABLES or has_edge_attributes(text)

    def read_points() -> Any:
        if (
            not state.coordinates
            and table.width > 3
            and find_square(table)
            and guess() == KindGuess("matrix")
        ):
            raise InputError(
                "this is an adjacency matrix, not a point cloud; if not, name the columns x, y, z"
            )
        return read_point_table(table)

    readers = {
        "cloud": read_points,
        "graph": lambda: _read_graph(table, guess(), is_declared()),
        "edges": lambda: read_edge_table(table, is_declared()),
        "matrix": lambda: read_matrix_table(table),
    }
    return Content("a text table", guess, readers)


def sniff_data_frame(frame: Any, state: ReadState) -> Content:
    """Returns the readers of a pandas DataFrame, which goes by its column names as its CSV would."""
    if all(isinstance(name, int) for name in frame.columns) and not frame.index.equals(frame.columns):
        return sniff_array(frame.to_numpy(), state)
    is_labelled_square = set(frame.index) == set(frame.columns)
    content = sniff_table(
        frame.to_csv(index=is_labelled_square, na_rep="nan", lineterminator="\n"), "", state
    )

    def read_points() -> ParsedCloud:
        cloud: ParsedCloud = content.readers["cloud"]()
        if len(cloud.points) != len(frame):  # it was transposed, or had a total
            return cloud
        return cloud._replace(ids={**read_index(frame), **cloud.ids})

    return replace(content, readers={**content.readers, "cloud": read_points})


def _read_graph(table: Table, guess: KindGuess, is_declared: bool) -> ParsedGraph:
    """Reads a table as a matrix or an edge list, whichever fits. One that is clearly a cloud is refused."""
    square = find_square(table)
    if guess == KindGuess("cloud") and (
        not square or (find_axis_columns(table.header) and not _guess_square(square))
    ):
        raise InputError(f"this is a point cloud, not a graph; to read it as one, {suggest_kind('edges')}")
    if not square and guess.kind == "cloud" and not table.header and _is_non_square_matrix(table):
        return read_matrix_table(table)  # to be refused as one
    as_matrix = guess.kind == "matrix" or (
        guess.kind == "cloud" and square and (guess.sure or not _has_integer_endpoints(table))
    )
    if square and not guess.sure:
        chosen, other = ("an adjacency matrix", "edges") if as_matrix else ("an edge list", "matrix")
        if not any("to override" in notice for notice in table.state.notices):
            table.state.note(f"read as {chosen}; to override, {suggest_kind(other)}")
    return read_matrix_table(table) if as_matrix else read_edge_table(table, is_declared)


def _is_non_square_matrix(table: Table) -> bool:
    """Tells whether a table that is not square is too wide for an edge list."""
    only_flags = all(set(row) <= {"0", "1"} for row in table.sample)
    return table.width > (2 if only_flags else 4)


def _guess_kind(table: Table, extension: str) -> KindGuess:
    """Guesses the kind from any chosen coordinates, then the header, the extension and the numbers."""
    if table.state.coordinates:
        return KindGuess("cloud")
    square = find_square(table)
    if _has_matching_row_names(table) and (len(table.header) > 3 or (square and square.has_row_names)):
        return KindGuess("matrix")
    if find_axis_columns(table.header):
        return KindGuess("cloud")
    if find_endpoint_columns(table.header) or extension in EDGE_TABLES or has_edge_attributes(table.text):
        return KindGuess("edges")
    numeric = [column for column in range(min(table.width, 30)) if table.is_numeric(column)]
    if extension in CLOUD_TABLES and len(numeric) > 1:
        return KindGuess("cloud")
    if square and (guess := _guess_square(square)):
        return guess
    if len(numeric) == 30 or (len(numeric) > 12 and len(table.rows) < table.width):
        # A matrix cut short is refused as one.
        return KindGuess("cloud" if len(table.rows) <= 3 else "matrix")
    return _guess_list(table, numeric)


def _has_matching_row_names(table: Table) -> bool:
    """Tells whether the first cells of the rows repeat the header's names, as in a matrix."""
    if len(table.header) <= 4 and is_range_header(table.header):  # pandas numbers a few points so too
        return False
    names = {normalise_name(name).casefold() for name in table.header[1:]}
    first_cells = {
        normalise_name(table.split_row(row)[0]).casefold() for row in range(min(3, len(table.rows)))
    }
    return len(first_cells) > 1 and first_cells <= names and len(table.rows) <= len(table.header) + 1


def _guess_square(square: SquareTable) -> KindGuess | None:
    """Guesses "matrix" if a square's size or its top left corner suggests one, and otherwise returns None."""
    size = len(square.table.rows)
    corner = [square.table.split_row(row)[square.columns.start :][:12] for row in range(min(size, 12))]
    values = np.zeros((len(corner), len(corner)))
    for row, cells in enumerate(corner):
        values[row, : len(cells)] = [parse_any_number(cell) or 0 for cell in cells[: len(corner)]]
    if looks_like_adjacency(values) or np.isin(values, (0, 1)).all():
        return KindGuess("matrix", sure=size > 3)
    return KindGuess("matrix", sure=size > 12) if size > 3 else None


def _guess_list(table: Table, numeric: list[int]) -> KindGuess:
    """Guesses whether the rows are edges or points. `numeric` lists the columns of numbers."""
    ends = choose_endpoint_columns(table)
    header = table.header
    if len(numeric) < 2:
        return KindGuess("edges")
    if len(header) > ends[1] and is_numbered_pair(*(header[end] for end in ends)):
        if len(header[ends[0]]) > 1:
            return KindGuess("edges")
        if _has_integer_endpoints(table):  # u, v and i, j also name pixels
            return KindGuess("edges", sure=False)
    cells = [cell for end in ends for cell in table.sample_column(end)]
    if any(map(is_decorated_number, cells)) and len(numeric) == table.width:
        return KindGuess("cloud", sure=False)
    if any(is_word(cell) for cell in cells) and not any(table.has_fractions(end) for end in ends):
        # Names, then numbers: edges with several attributes, or points that have names.
        names = table.sample_column(ends[0])
        is_edges = len(set(names)) < len(names) or bool(set(names) & set(table.sample_column(ends[1])))
        return KindGuess("edges" if is_edges or ends[0] in numeric else "cloud", sure=False)
    if not _has_integer_endpoints(table):
        return KindGuess("cloud", sure=len(table.rows) != table.width)
    is_weighted = len(header) > 2 and find_weight_column(header, range(2, len(header))) is not None
    is_padded = any(len(cell) > 1 and cell[0] == "0" and cell.isdecimal() for cell in cells)
    if is_weighted or is_padded:
        return KindGuess("edges", sure=False)
    could_be_ids = table.width <= 4 and not any("." in c and not EXPONENT_FORM.fullmatch(c) for c in cells)
    return KindGuess("edges" if could_be_ids and _has_node_ids(table, ends) else "cloud", sure=False)


def _has_integer_endpoints(table: Table) -> bool:
    return not any(table.has_fractions(end) for end in choose_endpoint_columns(table))


def _has_node_ids(table: Table, ends: list[int]) -> bool:
    """Tells whether the integers in the columns `ends` are node ids, and not coordinates."""
    part = replace(table, rows=table.rows[:_MAX_SNIFF_ROWS])
    pairs = replace(
        part, rows=[row for row, width in zip(part.rows, part.widths, strict=True) if width > ends[1]]
    )
    if len(pairs.rows) < max(MIN_POINTS, len(part.rows) - 1):
        return True  # too few for a cloud, or rows with one number, which are isolated nodes
    third = [parse_any_number(cell) for cell in table.sample_column(ends[1] + 1)]
    if third.count(0) > len(third) / 5:
        return False  # edges seldom weigh nothing
    try:
        values = pairs.parse_numbers(ends)
    except InputError:
        return True  # a name among the numbers
    return looks_like_edges(values[values[:, 1] == values[:, 1]])
