"""Sniffs a table's dialect: its delimiter and its decimal mark."""

from __future__ import annotations

import re
from collections.abc import Sequence

from pfp._formats.errors import quote_text
from pfp._formats.numbers import parse_number, split_cells
from pfp._formats.parsed import ReadState
from pfp._formats.tables.column_names import find_axis_columns, find_endpoint_columns
from pfp._formats.tables.lines import EMPTY_ROW_CHARACTERS

DELIMITERS = ("\t", ";", ",", "|")

_QUOTED = re.compile(r'"[^"]*"')
_COMMA_NUMBER = re.compile(r"[+\-−]?[\d.'’\s]*,\d+(?:[eE][+-]?\d+)?")
_POINT_NUMBER = re.compile(r"[+\-−]?[\d,'’\s]*\.\d+(?:[eE][+-]?\d+)?")
_ONE_GROUP = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}")
_MANY_GROUPS = re.compile(r"[+\-−]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")
_MAX_SNIFF_LENGTH = 2000  # characters of a line


def sniff_delimiter(head: Sequence[str], sample: Sequence[str]) -> str | None:
    """Returns the delimiter, or None for any run of whitespace.

    `head` is the first rows, where a header may settle it, and `sample` is spread over all of them.
    """
    bare = [_QUOTED.sub("q", row[:_MAX_SNIFF_LENGTH]).strip(EMPTY_ROW_CHARACTERS) for row in sample]
    counts = {mark: sum(mark in row for row in bare) for mark in DELIMITERS}
    enough = max(1, 0.6 * max(counts.values()))
    candidates = [mark for mark in DELIMITERS if counts[mark] >= enough]
    spaced = sum(len(row.split()) > 1 for row in bare)
    candidates = [mark for mark in candidates if counts[mark] >= min(spaced, len(bare) / 2)]
    starts = [row[:_MAX_SNIFF_LENGTH] for row in head]
    for mark in candidates:
        named = any(
            find_axis_columns(cells) or find_endpoint_columns(cells) for cells in split_cells(starts, mark)
        )
        if named and not _is_whitespace_delimited(mark, bare):
            return mark
    for mark in candidates:
        padding = mark == "\t" and all(re.search(r"[,;]\t", row) for row in bare if mark in row)
        if not padding and not _is_whitespace_delimited(mark, bare):
            return mark
    return None


def _is_whitespace_delimited(mark: str, rows: list[str]) -> bool:
    """Tells whether whitespace delimits the rows, although they contain the candidate `mark`."""
    marked = [row for row in rows if mark in row]
    if mark == ",":  # 1,5 2,5
        return sum(map(_has_only_decimal_commas, marked)) > len(marked) / 2
    if mark == "|":  # sp|P04637 sp|Q00987
        return all(
            len(row.split()) in (2, 3) and all(mark in c.strip(mark) for c in row.split()[:2])
            for row in marked
        )
    if mark == "\t":  # tabs mixed with spaces, or doubled to line the columns up
        numeric = [row for row in rows if not any(map(is_word, row.split()[:20]))]
        mixed = any(is_word(cell) for row in numeric for cell in row.split(mark)[:20])
        uneven = len({row.count(mark) for row in numeric}) > 1 == len({len(row.split()) for row in numeric})
        return len(numeric) > len(rows) / 2 and (mixed or uneven)
    return False


def _has_only_decimal_commas(row: str) -> bool:
    words = row.replace("|", " ").split()[:20]
    enough = len(words) > 2 or (len(words) == 2 and not any(map(is_word, words)))
    return enough and all(_COMMA_NUMBER.fullmatch(word) for word in words if "," in word)


def is_word(cell: str) -> bool:
    """Tells whether a cell is text: neither a number nor the mark of a missing value."""
    return parse_any_number(cell) is None


def parse_any_number(cell: str) -> float | None:
    """Parses a cell with either decimal mark, for telling numbers from words."""
    number = parse_number(cell)
    return parse_number(cell, ",") if number is None else number


def sniff_decimal_mark(cells: Sequence[str], delimiter: str | None, state: ReadState) -> str:
    """Returns "." or ",", by a vote of the unambiguous cells. Warns if it has to guess."""
    cells = [cell.strip() for cell in cells]
    commas = [cell for cell in cells if _COMMA_NUMBER.fullmatch(cell)]
    points = [cell for cell in cells if _POINT_NUMBER.fullmatch(cell)]
    grouped = {found[1] for cell in cells if (found := _MANY_GROUPS.fullmatch(cell))}
    surely_comma = sum(not _ONE_GROUP.fullmatch(cell) for cell in commas)
    if "." in grouped:
        surely_comma += 1
    surely_point = sum(not _ONE_GROUP.fullmatch(cell) for cell in points)
    if "," in grouped:
        surely_point += 1
    if surely_comma or surely_point or not commas:
        return "," if surely_comma > surely_point else "."
    # All that is left is 1,234: a thousand and more in English, a little over one elsewhere.
    decimal = "," if delimiter == ";" or len(commas) > 0.9 * len(cells) else "."
    state.warn(
        f"{quote_text(commas[0])} was read as {parse_number(commas[0], decimal):g}; "
        "if that is wrong, save the numbers with decimal points and no thousands separators"
    )
    return decimal
