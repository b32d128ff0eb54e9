"""Sniffs a table's header: where the data starts, and whether titles, a count or names stand above it."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import dropwhile
from typing import NamedTuple

from pfp._formats.numbers import is_missing
from pfp._formats.tables.column_names import (
    find_axis_columns,
    find_endpoint_columns,
    find_weight_column,
    is_index,
    is_node_word,
    is_numbered_pair,
    is_unnamed,
    split_words,
)
from pfp._formats.tables.dialect import is_word, parse_any_number
from pfp._formats.tables.lines import normalise_name

Row = list[str]  # trimmed cells, without the empty ones at the end
_DECORATED_NUMBER = re.compile(r"[(\[]+-?[\d.]+|-?[\d.]+[)\]]+|-?\d+\.\d+ ?(?:[mckµn]?m|ft|in|px|°)")
_MAX_SNIFF_CELLS = 40  # cells of a row


class HeaderPosition(NamedTuple):
    """The indices of a table's first row of data, and of its header if it has one."""

    start: int  # the first row of data
    header_row: int | None


def is_number(cell: str) -> bool:
    """Tells whether a cell holds a number, and not a word or a missing value."""
    number = parse_any_number(cell)
    return number is not None and not math.isnan(number)


def is_decorated_number(cell: str) -> bool:
    """Tells whether a cell is a number with a bracket or a unit, such as `(1.5` or `2.5 mm`.

    It is meant as a number, so it must be refused and not passed over as a name.
    """
    return bool(_DECORATED_NUMBER.fullmatch(cell))


def sniff_header(head: Sequence[Row], sample: Sequence[Row], total: int) -> HeaderPosition:
    """Finds the header and the first row of data.

    `head` is the first rows, and `sample` is spread over all `total` of them.
    """
    return _find_header_by_names(head, total) or _find_header_by_types(head, sample, total)


def _find_header_by_names(head: Sequence[Row], total: int) -> HeaderPosition | None:
    """Finds a header that names coordinates, an edge's endpoints or a matrix's nodes."""
    data_rows = 0
    for index, row in enumerate(head):
        below = head[index + 1 :]
        if is_known_header(row, below):
            has_units = bool(find_axis_columns(row)) and _is_units_row(below[0])
            return HeaderPosition(index + 2 if has_units else index + 1, index)
        if _is_matrix_header(row, below, total - index - 1):
            return HeaderPosition(index + 1, index)
        # Further down, "head tail" would be one more edge, and taking it for a header would lose those above.
        is_numbers = sum(map(is_number, row[:_MAX_SNIFF_CELLS])) >= max(2, len(row[:_MAX_SNIFF_CELLS]) - 1)
        is_edge = len(row) > 1 and any(c and is_word(c) and c in r[:2] for c in row[:2] for r in below[1:])
        if is_numbers or is_edge:
            data_rows += 1
        if data_rows > 1 or (is_edge and all(len(other) == len(row) for other in below[:3])):
            break
    return None


def _find_header_by_types(head: Sequence[Row], sample: Sequence[Row], total: int) -> HeaderPosition:
    """Finds the first row whose cell types are typical of the data. The row above may be its header."""
    typical = _find_typical_types(sample)
    for index, row in enumerate(head):
        others = [other for other in [*head[index + 1 :], *sample] if other != row]
        if _is_header_above_index(row, head[index + 1 :]) or _is_column_numbering(row, others):
            return HeaderPosition(index + 1, index)
        if _is_data(row, typical, others, total - index - 1):
            if _is_generic_header(row, others):
                return HeaderPosition(index + 1, index)
            above = head[index - 1] if index else []
            is_header = len(above) >= max(2, len(row) - 1) and not all(map(is_number, above))
            return HeaderPosition(index, index - 1 if is_header else None)
    return HeaderPosition(0, None)


def is_known_header(row: Row, below: Sequence[Row]) -> bool:
    """Tells whether a row is a header such as x y z, or source and target.

    It is not where those are nodes, nor in a title that mentions them.
    """
    if not below or len(row) > 1000:
        return False
    widest = max(map(len, below))
    if axes := find_axis_columns(row):
        numeric = sum(
            len(r) > min(axes) and not any(is_word(r[a]) for a in axes[:2] if a < len(r)) for r in below
        )
        plausible = len(row) <= widest or not any(find_axis_columns(other) for other in below[:3])
        return plausible and numeric >= len(below) / 2 and not any(map(is_number, row))
    ends = find_endpoint_columns(row)
    if not ends or any(find_endpoint_columns(other) for other in below[:1] if other != row):
        return False
    recurs = any(row[end] in other for end in ends for other in below if other != row)
    return not any(map(is_number, row)) and (not recurs or row[ends[0]].lower() in ("source", "from"))


def _is_matrix_header(row: Row, below: Sequence[Row], remaining: int) -> bool:
    """Tells whether a row repeats the first column below it, as a matrix's header does.

    So does a symmetric matrix's first row, corner and all, which is not a header.
    """
    if remaining < 2 or not below or not remaining - 2 <= len(row) <= remaining + 2:
        return False
    has_corner = len(row) >= max(map(len, below))
    if has_corner and (is_number(row[0]) or (row[0] and is_missing(row[0]))):
        return False
    names = [normalise_name(name).casefold() for name in (row[1:] if has_corner else row)]
    if len(names) < 2 or len(below[0]) < 2:
        return False
    if all(map(is_number, names[:_MAX_SNIFF_CELLS])):
        # Perhaps the first row of a matrix whose diagonal is left blank.
        counts = names in ([str(first + i) for i in range(len(names))] for first in (0, 1))
        if not counts and (is_missing(below[0][1]) or not all(map(str.isdecimal, names))):
            return False
    down = {normalise_name(other[0]).casefold() for other in below[: min(len(names), remaining)]}
    numeric = not any(
        is_word(cell) for other in below[:5] for cell in other[1 : min(len(names), _MAX_SNIFF_CELLS)]
    )
    is_square = len(names) == remaining and not any(
        is_word(other[-1]) for other in below[:5] if len(other) > 1
    )
    distinct = len(down) == min(len(names), len(below))
    return numeric and distinct and down <= set(names) and (is_square or len(down) > 2)


def _is_units_row(row: Row) -> bool:
    """Tells whether a row below the header holds units or a rule, and not a point of NaNs."""
    is_nan_point = all(is_missing(cell) or cell.lower().lstrip("+-") in ("nan", "inf") for cell in row)
    is_rule = all(set(cell) <= set("-=") for cell in row)
    return not any(character.isdigit() for cell in row for character in cell) and (
        is_rule or not is_nan_point
    )


def _classify_cells(row: Row) -> tuple[int, tuple[bool, ...]]:
    """Returns a row's width, and for each cell whether it is a word."""
    return len(row), tuple(map(is_word, row[:_MAX_SNIFF_CELLS]))


def _find_typical_types(sample: Sequence[Row]) -> tuple[int, tuple[bool, ...]]:
    """Returns the commonest width and pattern of words; among equals, that of the later rows."""
    rows = [row for row in sample if len(row) > 1] or sample
    numeric = [row for row in rows if len(row) > 2 and not any(map(is_word, row[:_MAX_SNIFF_CELLS]))]
    return Counter(map(_classify_cells, reversed(numeric if len(numeric) > 2 else rows))).most_common(1)[0][0]


def _is_data(row: Row, typical: tuple[int, tuple[bool, ...]], others: list[Row], remaining: int) -> bool:
    """Tells whether a row is data, by comparing its cell types and its names with the other rows'."""
    width, words = typical
    own = _classify_cells(row)[1]
    if len(row) == 1 and row[0].isdecimal():  # a count, unless nodes are listed one to a line
        return any(len(other) == 1 and other[0].isdecimal() for other in others[:1]) and width <= 3
    if not any(own):
        return not _is_size_line(row, width, others, remaining)
    if len(row) == width and (own == words or any(map(is_number, row[:_MAX_SNIFF_CELLS]))):
        return True
    if len(row) > max(map(len, others), default=0):
        return False
    if any(is_word(cell) and cell in other[:2] for cell in row[:2] for other in others):
        return True  # it names a node that other rows name too
    if len(row) == 1:
        return (
            all(words[:2])
            and " " not in row[0]
            and not (others and _is_generic_header(others[0], others[1:]))
        )
    return own == words[: len(own)] and any(len(other) == len(row) for other in others)


def _is_size_line(row: Row, width: int, others: list[Row], remaining: int) -> bool:
    """Tells whether a row gives the table's size, as `500 3` does above 500 rows of three numbers."""
    return row == [str(remaining), str(width)] and (width != 2 or _has_fractions(others))


def is_range_header(row: Row) -> bool:
    """Tells whether a row is what pandas writes for unnamed columns: 0,1,2 or, with an index, ,0,1,2."""
    numbers = list(dropwhile(is_unnamed, row))
    return len(numbers) > 1 and numbers == [str(n) for n in range(len(numbers))]


def _is_column_numbering(row: Row, others: list[Row]) -> bool:
    """Tells whether a row such as 0,1,2 is a header, because the other rows are unlike it."""
    if not is_range_header(row):
        return False
    if is_unnamed(row[0]):
        return all(other[0] for other in others)
    only_names = bool(others) and all(is_word(cell) for other in others for cell in other[:2])
    return only_names or _has_fractions(others, everywhere=True)


def _is_header_above_index(row: Row, below: Sequence[Row]) -> bool:
    """Tells a header by the row numbers 0, 1, 2 below its empty first cell, whatever else those rows hold."""
    is_names = is_range_header(row) or all(map(is_word, row[1:]))
    return len(row) > 2 and is_unnamed(row[0]) and is_names and [r[0] for r in below[:3]] == ["0", "1", "2"]


def _has_fractions(rows: list[Row], everywhere: bool = False) -> bool:
    marked = ["." in cell or "," in cell for row in rows for cell in row[:2]]
    return bool(marked) and (all(marked) if everywhere else any(marked))


def _is_generic_header(row: Row, others: list[Row]) -> bool:
    """Tells a header above names by its own words: node1 and node2, or anything followed by weight."""
    if len(row) < 2 or any(map(is_number, row)):
        return False
    names = [name for name in row if name] if row[0] == "" or is_index(row[0]) else row
    if row[0] == "" and all(other[0].isdecimal() for other in others):
        return True
    if len(row) > 2 and find_weight_column(row, range(2, len(row))) is not None:
        return not any(cell in other for cell in row[2:] for other in others)
    stem = split_words(row[0])[:1]
    used = any(cell in row[:2] or split_words(cell)[:1] == stem for other in others for cell in other[:2])
    return len(names) > 1 and (is_numbered_pair(*names[:2]) or is_node_word(names[0])) and not used
