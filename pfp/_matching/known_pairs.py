"""Reads known pairs, pins and landmarks. A header sets the columns' order, or is refused."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Input
from pfp._formats import Cells, read_cells
from pfp._formats.errors import format_count, prefix_errors, quote_text
from pfp._formats.sources import is_file
from pfp._formats.tables.column_names import find_axis_columns, is_unnamed, split_words
from pfp._formats.tables.dialect import is_word
from pfp._formats.tables.header import is_number, is_range_header

NODES, PIXELS = ("",), ("x", "y")  # the columns that each input has: a label or a row, or two coordinates

# What the first input and the second may be called, the surest first.
_SIDES = re.findall(
    r"(\w+)/(\w+)",
    "a/b source/target source/destination src/dst src/dest src/tgt first/second from/to left/right "
    "old/new before/after 0/1 1/2 p/q",
)
_LETTERS = (("i", "j"), ("u", "v"))  # two nodes; among pixels they are the axes
_AXES = {"x": "x", "u": "x", "col": "x", "column": "x", "y": "y", "v": "y", "row": "y"}
_NAPARI = {"axis-0": "y", "axis-1": "x"}
_GLUED = re.compile(r"\b(?:([xy])([ab])|([ab])([xy])|(row|node|id|label|index|point)([ab]))\b", re.IGNORECASE)
_REPEATED = re.compile(r"\.1$|['′]$")  # pandas' second x is x.1, and a mathematician's x'
_PLAIN = {"row", "node", "id", "label", "point"}


class PairTable(NamedTuple):
    """A table of known pairs, and which of its columns belong to each input."""

    cells: Cells
    columns: list[int]  # the first input's, then the second's
    notices: tuple[str, ...]


def read_pairs(
    source: Any, a: Input, b: Input, axes: Sequence[str], is_entry: Callable[[str], bool] = is_number
) -> PairTable:
    """Reads a file of known pairs or pins, and finds its columns.

    `axes` is `NODES` or `PIXELS`. `is_entry` says whether a cell could be data: a number, or a node's label.
    """
    width, noun = 2 * len(axes), "the pins" if axes == PIXELS else "the seeds"

    def is_header(row: list[str]) -> bool:
        if is_unnamed(row[0]) or (is_range_header(row) and len(row) > 2):  # pandas' index and names
            return len(row) > 2
        if not any(map(is_entry, row)):
            return any(map(is_word, row))
        return (len(row) > width or not all(map(is_entry, row))) and _is_bare_header(row[:width])

    def read(test: Callable[[list[str]], bool]) -> Cells:
        return read_cells(source, is_header=test, sheet=("seed", "known", "pin", "pair"), name=noun)

    cells, ambiguities = read(is_header), []
    if not cells.header and _is_bare_header(top := [cells.get_texts(k)[0] for k in range(cells.width)]):
        # "a,b" or "0,1" may also name two nodes. It shows itself as a header if one is named again below.
        if any(cell in cells.get_texts(k)[1:] for k, cell in enumerate(top)):
            cells = read(lambda row: row == top)
        elif is_word(top[0]):
            ambiguities.append(
                f"took {quote_text(','.join(top))} for a pair and not a header, as it names two nodes"
            )
    with prefix_errors(cells.name):
        if header := cells.header:
            columns = find_pair_columns(header, a, b, axes)
            named = cells.width - 1 if is_unnamed(header[0]) else cells.width
            if named > width:
                ambiguities.append(
                    f"took the known pairs from {quote_text(','.join(header[k] for k in columns))}"
                )
            elif all(name[-1:].isdigit() and is_word(name) for name in header):
                ambiguities.append(f"took {quote_text(','.join(header))} for a header, as it names no nodes")
        elif not (columns := _find_by_comment(cells, a, b, axes)):
            if cells.width != width:
                raise InputError(
                    f"{noun} need {'two' if width == 2 else 'four'} columns, or a header that names "
                    f"{_describe_columns(axes)}; this table has {format_count(cells.width, 'column')}"
                )
            columns = list(range(width))
    return PairTable(cells, columns, cells.notices + tuple(f"{cells.name}: {text}" for text in ambiguities))


def order_columns(value: Any, a: Input, b: Input, axes: Sequence[str]) -> Any:
    """Orders a data frame's columns by their names, the first input's first. Anything else stays as it is."""
    if not hasattr(value, "columns"):
        return value
    titles = list(value.columns)
    with prefix_errors("seeds"):
        return value[[titles[k] for k in find_pair_columns(list(map(str, titles)), a, b, axes)]]


def read_numeric_pairs(value: Any, a: Input, b: Input, axes: Sequence[str]) -> Any:
    """Reads pairs of rows or pins, with the first input's columns first. The caller checks their values."""
    if not is_file(value):
        return order_columns(value, a, b, axes)
    cells, columns, _ = read_pairs(value, a, b, axes)
    numbers = cells.parse_numbers(columns)
    for row in np.flatnonzero(np.isnan(numbers).any(axis=1))[:1]:
        raise InputError(
            f"{cells.name}: {cells.locate_row(row)} lacks a number for one of {_describe_columns(axes)}"
        )
    return numbers


def find_pair_columns(header: Sequence[str], a: Input, b: Input, axes: Sequence[str]) -> list[int]:
    """Returns the first input's columns and then the second's. Raises InputError if they are unclear."""
    columns = (
        _find_by_side_names(header, a, b, axes)
        or _find_by_repeated_names(header, axes)
        or _find_by_position(header, 2 * len(axes))
    )
    if not columns:
        raise _make_header_error(header, _describe_columns(axes))
    return columns


def find_landmark_columns(header: Sequence[str], a: Input, b: Input, side: int) -> list[int]:
    """Returns the columns of one image's x and y, in a table of its own or in one for both."""
    if both := _find_by_side_names(header, a, b, PIXELS):
        return both[2 * side : 2 * side + 2]
    axes = [_parse_name(title, PIXELS).axis for title in header]
    alone = [axes.index("x"), axes.index("y")] if axes.count("x") == axes.count("y") == 1 else []
    if not (columns := find_axis_columns(header) or alone or _find_by_position(header, 2)):
        raise _make_header_error(header, "x and y")
    return columns


def _describe_columns(axes: Sequence[str]) -> str:
    return "xa, ya, xb and yb" if axes == PIXELS else "a and b"


def _make_header_error(header: Sequence[str], usual: str) -> InputError:
    return InputError(
        f"the header {quote_text(','.join(header))} does not say which column is which; name them {usual}"
    )


def _is_bare_header(row: list[str]) -> bool:
    """Tells whether a row is just the names of the two sides, such as a,b or 0,1."""
    names = tuple(cell.casefold() for cell in row)
    return names == ("0", "1") or any(
        sorted(names) == sorted(sides) for sides in _SIDES if sides[0].isalpha()
    )


class _ColumnName(NamedTuple):
    """A column's name, as the axis that it names and its other words."""

    axis: str | None
    words: frozenset[str]  # the others


def _parse_name(title: str, axes: Sequence[str]) -> _ColumnName:
    """Splits a column's name into its axis, which is None if it fits none of `axes`, and its other words."""
    spaced = _GLUED.sub(
        lambda glued: " ".join(filter(None, glued.groups())), re.sub(r"[_()\[\]]", " ", title)
    )
    words = frozenset(split_words(_NAPARI.get(title, spaced)))
    found = words & _AXES.keys() if axes == PIXELS else words & {"x", "y", "z"}
    if axes == NODES:
        return _ColumnName(None if found else "", words)
    return _ColumnName(_AXES[min(found)] if len(found) == 1 else None, words - found)


def _find_by_side_names(header: Sequence[str], a: Input, b: Input, axes: Sequence[str]) -> list[int]:
    """Finds the columns whose names mark both sides: by the inputs' own names, or as a and b, 1 and 2..."""
    names = [_parse_name(title, axes) for title in header]
    sides = [*_SIDES, *_LETTERS] if axes == NODES else _SIDES
    usual = [({first}, {second}) for first, second in sides]
    for marks in [*_list_input_words(a, b), *usual]:
        marked = [
            (name.axis, side, name.words - marks[side], column)
            for column, name in enumerate(names)
            if name.axis is not None
            for side in (0, 1)
            if marks[side] <= name.words and not marks[side] < marks[1 - side] <= name.words
        ]
        for fits in (lambda rest: True, lambda rest: not rest, lambda rest: rest <= _PLAIN):  # not score_a
            found = [
                [column for axis, side, rest, column in marked if (side, axis) == wanted and fits(rest)]
                for wanted in product((0, 1), axes)
            ]
            if all(len(each) == 1 for each in found) and len({each[0] for each in found}) == len(found):
                return [each[0] for each in found]
    return []


def _list_input_words(a: Input, b: Input) -> list[tuple[set[str], set[str]]]:
    """Returns the words of the inputs' names, and those that differ. But a or 1 is always the first input."""
    first, second = (set(split_words(PurePath(each.name).name.partition(".")[0])) for each in (a, b))
    return [
        marks
        for marks in ((first, second), (first - second, second - first))
        if all(marks) and first != second and max(len("".join(mark)) for mark in marks) > 1
    ]


def _find_by_repeated_names(header: Sequence[str], axes: Sequence[str]) -> list[int]:
    """Finds the columns where the same names come twice, as in x,y,x,y, or with a mark, as in x,y,x2,y2."""
    names = [_parse_name(_REPEATED.sub("2", title), axes) for title in header]
    found = [[k for k, name in enumerate(names) if name.axis == axis and header[k]] for axis in axes]
    if any(len(each) != 2 or names[each[0]].words - {"2"} != names[each[1]].words - {"2"} for each in found):
        return []
    ordered = [sorted(each, key=lambda column: "2" in names[column].words) for each in found]
    return [each[side] for side in (0, 1) for each in ordered]


def _find_by_position(header: Sequence[str], width: int) -> list[int]:
    """Finds the columns under pandas' header 0,1,..., which are in the usual order."""
    named = [column for column, title in enumerate(header) if not is_unnamed(title)]
    return named if len(named) == width and is_range_header(list(header)) else []


def _find_by_comment(cells: Cells, a: Input, b: Input, axes: Sequence[str]) -> list[int]:
    """Finds the columns from a header in a comment, as NumPy writes it. Any other comment gives none."""
    marks = re.compile(r"[,;|\t]")
    headers = (marks.split(line) if marks.search(line) else line.split() for line in cells.preamble[::-1])
    orders = (
        _find_by_side_names(h, a, b, axes) or _find_by_repeated_names(h, axes)
        for h in headers
        if len(h) == cells.width
    )
    return next(filter(None, orders), [])
