"""Parses lines of text as numbers: with NumPy's parser where it can, and otherwise cell by cell."""

from __future__ import annotations

import csv
import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_memory
from pfp._formats.errors import LINE_BREAK, quote_text

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "<na>", "null", "none", "nil", "-", "--", "–", "—", "?", ".", "missing"}
    | {"#n/a", "#num!", "#div/0!", "#value!", "#ref!", "nan(ind)", "-nan(ind)"}
)
_WINDOWS_NAN = re.compile(r"-?1[.,]#(qnan|snan|ind|inf)\d*")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,'’\s]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.'’\s]\d{3})+(?:,\d*)?"),
}
_FORTRAN = re.compile(r"[+-]?\d*\.\d*[dD][+-]?\d+")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_TYPOGRAPHY = str.maketrans("−－．", "--.")
_BLOCK_CELLS = 100_000


def split_cells(lines: Sequence[str], delimiter: str | None) -> Iterator[list[str]]:
    """Yields each line's cells, unquoted. A delimiter of None is any run of whitespace."""
    if delimiter and len(lines) > 1 and not any(line.count('"') % 2 for line in lines):
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return _split_each_line(lines, delimiter)


def _split_each_line(lines: Sequence[str], delimiter: str | None) -> Iterator[list[str]]:
    """Splits each line on its own, so that a stray quote, as in 5" disk, cannot swallow those after it."""
    for line in lines:
        if '"' not in line:
            yield line.split(delimiter)
        elif delimiter is None:
            yield [bare or inside.replace('""', '"') for inside, bare in _WORD.findall(line)]
        else:
            yield next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def is_missing(cell: str) -> bool:
    """Tells whether a cell marks a missing value, as an empty one, NA or #N/A does."""
    cell = cell.strip().lower()
    return cell in _MISSING or bool(_WINDOWS_NAN.fullmatch(cell))


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """Returns the number in a cell, NaN where it marks a missing value, and None where it is other text."""
    cell = cell.strip().removeprefix("'")  # a spreadsheet's text marker
    if not cell.isascii():
        cell = cell.translate(_TYPOGRAPHY)
    if decimal == "." and "_" not in cell:  # float() would read 1_2 as twelve
        try:
            return float(cell)
        except ValueError:
            pass
    if is_missing(cell):
        return math.nan
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^\d+\-{decimal}]", "", cell)
    elif "_" in cell or (decimal == "," and "." in cell):
        return None
    elif _FORTRAN.fullmatch(cell):
        cell = cell.lower().replace("d", "e")
    try:
        return float(cell.replace(decimal, "."))
    except ValueError:
        return None


def parse_numbers(
    lines: Sequence[str],
    columns: Sequence[int],
    locate: Callable[[int], str],
    delimiter: str | None = None,
    decimal: str = ".",
) -> np.ndarray:
    """Parses the given columns as (rows, columns) float64, with NaN where a value is missing.

    `locate` names a row for an error, and `decimal` is the decimal mark.
    """
    require_memory(8 * len(lines) * len(columns), "reading the numbers")
    values = np.empty((len(lines), len(columns)))
    step = max(1, _BLOCK_CELLS // len(columns))
    for start in range(0, len(lines), step):
        block = lines[start : start + step]
        try:
            values[start : start + step] = _parse_with_numpy(block, columns, delimiter, decimal)
        except ValueError:
            rows = enumerate(split_cells(block, delimiter), start)
            values[start : start + step] = [
                _parse_row(cells, columns, decimal, locate, i) for i, cells in rows
            ]
    return values


def _parse_with_numpy(
    lines: Sequence[str], columns: Sequence[int], delimiter: str | None, decimal: str
) -> np.ndarray:
    """Parses a block of lines with `numpy.loadtxt`. Raises ValueError if any cell needs more care."""
    count = len(lines)
    if decimal == ",":
        if delimiter == ",":
            lines, delimiter = list(map("\t".join, split_cells(lines, ","))), "\t"
        # Points become commas, so that a stray one fails here and is looked at properly.
        lines = "\n".join(lines).translate(str.maketrans(",.", ".,")).split("\n")

    def load(rows: Sequence[str]) -> np.ndarray:
        values = np.loadtxt(rows, delimiter=delimiter, usecols=columns, comments=None, quotechar='"', ndmin=2)
        if len(values) != count:
            raise ValueError("an open quote joined some rows")
        return values

    try:
        return load(lines)
    except ValueError:
        return load(_fill_missing(lines, delimiter))


def _fill_missing(lines: Sequence[str], delimiter: str | None) -> list[str]:
    """Writes nan for the commonest missing values, in bulk: a depth scan has some in every block."""
    mark = delimiter or " "
    text = mark + f"{mark}\n{mark}".join(lines) + mark
    for gap in ("NA", "") if delimiter else ("NA",):
        for _ in range(2):  # neighbouring gaps share a delimiter
            text = text.replace(mark + gap + mark, f"{mark}nan{mark}")
    return text[1:-1].split(f"{mark}\n{mark}")


def _parse_row(
    cells: list[str], columns: Sequence[int], decimal: str, locate: Callable[[int], str], row: int
) -> list[float]:
    """Parses one row cell by cell. Raises InputError for a cell that is absent or not a number."""
    numbers = []
    for column in columns:
        if column >= len(cells):
            raise InputError(f"{locate(row)} has too few values; the file is truncated or damaged")
        number = parse_number(cells[column], decimal)
        if number is None:
            raise InputError(f"{locate(row)} has {quote_text(cells[column])} where a number should be")
        numbers.append(number)
    return numbers


def parse_rows(lines: Sequence[str], columns: Sequence[int], noun: str, width: int = 0) -> np.ndarray:
    """Parses columns of a format's whitespace-delimited rows, as (rows, columns) float64.

    `noun` is what an error calls a row. `width` is how many values each must have, if that is known.
    """
    if width:
        widths = np.fromiter(map(len, map(str.split, lines)), np.int64, len(lines))
        for row in np.flatnonzero(widths != width)[:1]:
            raise InputError(
                f"{noun} {row + 1:,} has {widths[row]} values where the header promises {width}; "
                "the file is truncated or damaged"
            )
    # Exporters that follow the computer's language write decimal commas even here.
    sample = " ".join(lines[:: max(1, len(lines) // 1000)])
    decimal = "," if "," in sample and "." not in sample else "."
    return parse_numbers(lines, columns, lambda row: f"{noun} {row + 1:,}", None, decimal)


def parse_extra_columns(
    lines: Sequence[str],
    columns: Sequence[int],
    numbers: Callable[[Sequence[int]], np.ndarray] | None = None,
    delimiter: str | None = None,
) -> list[np.ndarray]:
    """Parses each column as numbers if it can be, and otherwise as text, so that none refuses a file."""
    try:
        return list((numbers(columns) if numbers else parse_rows(lines, columns, "row")).T) if columns else []
    except InputError:
        if len(columns) > 1:
            return [parse_extra_columns(lines, [column], numbers, delimiter)[0] for column in columns]
    cells = (
        row[columns[0]].replace(LINE_BREAK, "\n").strip() if columns[0] < len(row) else ""
        for row in split_cells(lines, delimiter)
    )
    return [np.fromiter(map(sys.intern, cells), object, len(lines))]
