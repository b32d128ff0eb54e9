"""Lines of text to numbers: NumPy's parser where it can, cell by cell only where it cannot."""

from __future__ import annotations

import csv
import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_memory
from pfp._formats.refusals import quoted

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
_CELLS_AT_ONCE = 100_000


def split_cells(lines: Sequence[str], separator: str | None) -> Iterator[list[str]]:
    """Each line's cells, unquoted. A separator of None is any run of white space."""
    if separator and len(lines) > 1 and not any(line.count('"') % 2 for line in lines):
        return csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return _split_singly(lines, separator)


def _split_singly(lines: Sequence[str], separator: str | None) -> Iterator[list[str]]:
    """So that a stray quote, as in 5" disk, cannot swallow the lines after it."""
    for line in lines:
        if '"' not in line:
            yield line.split(separator)
        elif separator is None:
            yield [bare or inside.replace('""', '"') for inside, bare in _WORD.findall(line)]
        else:
            yield next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def is_missing(cell: str) -> bool:
    cell = cell.strip().lower()
    return cell in _MISSING or bool(_WINDOWS_NAN.fullmatch(cell))


def to_number(cell: str, decimal: str = ".") -> float | None:
    """The number a cell spells, NaN where it marks a missing value, and None where it is other text."""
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
    separator: str | None = None,
    decimal: str = ".",
) -> np.ndarray:
    """The given columns as float64, NaN where a value is missing. `locate` names a row for a refusal."""
    require_memory(8 * len(lines) * len(columns), "reading the numbers")
    values = np.empty((len(lines), len(columns)))
    step = max(1, _CELLS_AT_ONCE // len(columns))
    for start in range(0, len(lines), step):
        block = lines[start : start + step]
        try:
            values[start : start + step] = _plain_numbers(block, columns, separator, decimal)
        except ValueError:
            rows = enumerate(split_cells(block, separator), start)
            values[start : start + step] = [_row(cells, columns, decimal, locate, i) for i, cells in rows]
    return values


def _plain_numbers(
    lines: Sequence[str], columns: Sequence[int], separator: str | None, decimal: str
) -> np.ndarray:
    count = len(lines)
    if decimal == ",":
        if separator == ",":
            lines, separator = list(map("\t".join, split_cells(lines, ","))), "\t"
        # Points become commas, so that a stray one fails here and is looked at properly.
        lines = "\n".join(lines).translate(str.maketrans(",.", ".,")).split("\n")

    def load(rows: Sequence[str]) -> np.ndarray:
        values = np.loadtxt(rows, delimiter=separator, usecols=columns, comments=None, quotechar='"', ndmin=2)
        if len(values) != count:
            raise ValueError("an open quote joined some rows")
        return values

    try:
        return load(lines)
    except ValueError:
        return load(_with_gaps_as_nan(lines, separator))


def _with_gaps_as_nan(lines: Sequence[str], separator: str | None) -> list[str]:
    """Fills the commonest gaps in bulk: a depth scan has some in every block."""
    mark = separator or " "
    text = mark + f"{mark}\n{mark}".join(lines) + mark
    for gap in ("NA", "") if separator else ("NA",):
        for _ in range(2):  # neighbouring gaps share a separator
            text = text.replace(mark + gap + mark, f"{mark}nan{mark}")
    return text[1:-1].split(f"{mark}\n{mark}")


def _row(
    cells: list[str], columns: Sequence[int], decimal: str, locate: Callable[[int], str], row: int
) -> list[float]:
    numbers = []
    for column in columns:
        if column >= len(cells):
            raise InputError(f"{locate(row)} has too few values; the file is truncated or damaged")
        number = to_number(cells[column], decimal)
        if number is None:
            raise InputError(f"{locate(row)} has {quoted(cells[column])} where a number should be")
        numbers.append(number)
    return numbers


def parse_rows(lines: Sequence[str], columns: Sequence[int], noun: str, width: int = 0) -> np.ndarray:
    """Numbers from the blank-separated rows of a format; `width` is how many each row must have, if known."""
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


def parse_extras(
    lines: Sequence[str],
    columns: Sequence[int],
    numbers: Callable[[Sequence[int]], np.ndarray] | None = None,
    separator: str | None = None,
) -> list[np.ndarray]:
    """Columns that refuse no file: each as numbers if it can be, and otherwise as texts."""
    try:
        return list((numbers(columns) if numbers else parse_rows(lines, columns, "row")).T) if columns else []
    except InputError:
        if len(columns) > 1:
            return [parse_extras(lines, [column], numbers, separator)[0] for column in columns]
    cells = (
        row[columns[0]].strip() if columns[0] < len(row) else "" for row in split_cells(lines, separator)
    )
    return [np.fromiter(map(sys.intern, cells), object, len(lines))]
