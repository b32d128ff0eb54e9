"""A table's rows and header, before it is known whether they are points, edges or a matrix."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, repeat

import numpy as np

from pfp._core.limits import require_memory
from pfp._formats.numbers import is_missing, parse_numbers, split_cells
from pfp._formats.reading import Reading
from pfp._formats.refusals import counted, quoted
from pfp._formats.tables.dialect import either_number, find_decimal, is_word
from pfp._formats.tables.header import (
    Row,
    is_dressed_number,
    is_value,
    numbers_columns,
)
from pfp._formats.tables.lines import cell_text, place_of

_SAMPLE_ROWS, _HEAD_ROWS, _SAMPLE_CHARACTERS = 200, 100, 100_000
SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|count)\b:?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    rows: list[str] = field(repr=False)
    separator: str | None
    header: Row  # empty where there is none
    count: int | None  # the number that stood alone above the rows, if one did
    remarks: list[str]
    text: str = field(repr=False)
    reading: Reading

    def cells(self, row: int) -> Row:
        return trimmed([self.rows[row]], self.separator)[0]

    def place(self, row: int) -> str:
        return place_of(self.rows[row], self.text)

    @cached_property
    def sample(self) -> list[Row]:
        return trimmed(spread(self.rows), self.separator)

    @cached_property
    def width(self) -> int:
        """How many cells most rows fill."""
        widths = Counter(len(row) for row in self.sample)
        return max(widths, key=lambda width: (width > 1, widths[width], width))

    @cached_property
    def has_quotes(self) -> bool:
        return any('"' in row for row in self.rows)

    @cached_property
    def widths(self) -> np.ndarray:
        """How many cells each row has, counting empty ones."""
        if self.has_quotes:
            counts: Iterable[int] = map(len, split_cells(self.rows, self.separator))
        elif self.separator is None:
            counts = map(len, map(str.split, self.rows))
        else:
            return np.fromiter(map(str.count, self.rows, repeat(self.separator)), np.int64) + 1
        return np.fromiter(counts, np.int64)

    def longer_than(self, width: int) -> list[int]:
        """The rows that may fill more than `width` cells."""
        rows = np.flatnonzero(self.widths > width).tolist()
        if mark := self.separator:  # a quick look first: every row may end in separators
            rows = [row for row in rows if self.rows[row].rstrip(f"{mark} ").count(mark) >= width]
        return rows

    def columns(self, wanted: Sequence[int | None]) -> list[list[str]]:
        """Whole columns as text, with "" where a row is too short; None gives an empty list."""
        require_memory(len(self.text) + 100 * int(self.widths.sum()), "reading the table")
        width, separator = int(self.widths.max()), self.separator
        if self.has_quotes or self.widths.min() < width:
            rows = list(split_cells(self.rows, separator))
            return [
                [] if c is None else [cell_text(r[c]) if c < len(r) else "" for r in rows] for c in wanted
            ]
        flat, gaps = (separator or " ").join(self.rows).split(separator), [""] * len(self.rows)
        return [
            [] if c is None else gaps if c >= width else list(map(str.strip, flat[c::width])) for c in wanted
        ]

    def padded(self, width: int) -> Table:
        """With empty cells where a row has left off its last ones."""
        if not self.separator or self.widths.min() >= width:
            return self
        lacking = (width - self.widths).tolist()
        return replace(
            self, rows=[row + self.separator * n for row, n in zip(self.rows, lacking, strict=True)]
        )

    def sampled(self, column: int) -> list[str]:
        """Some of a column's cells, leaving out the empty ones."""
        return [row[column] for row in self.sample if len(row) > column and row[column]]

    def is_numeric(self, column: int) -> bool:
        """By majority, so that a slip in one cell is reported and does not shift the columns."""
        cells = self.sampled(column)
        values = [cell for cell in cells if is_value(cell) or is_dressed_number(cell)]
        has_fractions = any(not cell.lstrip("+-").isdecimal() for cell in values)
        words = sum(is_word(cell) and not is_dressed_number(cell) for cell in cells)
        return bool(cells) and words <= len(values) * (2 if has_fractions else 1)

    def is_whole(self, column: int) -> bool:
        return all(cell.isdecimal() for cell in self.sampled(column))

    def has_fractions(self, column: int) -> bool:
        return self.is_numeric(column) and any((either_number(c) or 0) % 1 > 0 for c in self.sampled(column))

    def counts_rows(self, column: int) -> bool:
        """True for a column that goes 0, 1, 2 or 1, 2, 3."""
        head = trimmed(leading(self.rows), self.separator)
        cells = [row[column] if len(row) > column else "" for row in head]
        return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))

    def doubt_column_numbers(self) -> None:
        """Above whole numbers, nothing tells pandas' header 0,1,2 from a row of data."""
        if self.separator and not self.header and numbers_columns(self.cells(0)):
            self.reading.warn(
                f"the first row, {quoted(self.rows[0])}, was read as data; "
                "if it numbers the columns, delete it"
            )

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        return parse_numbers(self.rows, columns, self.place, self.separator, self.decimal(columns))

    def decimal(self, columns: Sequence[int]) -> str:
        sign = '"' if self.separator == "," else ","
        if sign not in self.text:
            return "."
        marked = list(islice((row for row in self.rows if sign in row), _SAMPLE_ROWS))
        rows = self.sample + trimmed(leading(marked), self.separator)
        return find_decimal([r[c] for r in rows for c in columns if c < len(r)], self.separator, self.reading)

    @cached_property
    def footer_start(self) -> int:
        end = len(self.rows)
        while end > max(1, len(self.rows) - 10) and self._is_footer(self.cells(end - 1)):
            end -= 1
        return end

    def without_footer(self) -> Table:
        """For tables of numbers: drops closing rows such as a total or "End of file"."""
        end = self.footer_start
        if end == len(self.rows):
            return self
        self.reading.note(
            f"skipped {counted(len(self.rows) - end, 'closing line')}: {quoted(self.rows[end])}"
        )
        return replace(self, rows=self.rows[:end])

    def _is_footer(self, row: Row) -> bool:
        filled = [cell for cell in row if cell]
        if not filled or SUMMARY.fullmatch(filled[0]):
            return True
        if (
            self.is_numeric(0)
            and is_word(filled[0])
            and re.match(r"[^\W\d]{2}|[(=*-]{2}|\(?\d+ \w", filled[0])
        ):
            return sum(map(is_value, filled)) <= (len(row) != self.width)
        return (
            not any(map(is_value, filled))
            and len(row) < self.width
            and not all(map(is_missing, row[1:] or row))
        )


def trimmed(rows: Sequence[str], separator: str | None) -> list[Row]:
    result = []
    for cells in split_cells(rows, separator):
        row = [cell_text(cell) for cell in cells] or [""]
        while len(row) > 1 and not row[-1]:
            row.pop()
        result.append(row)
    return result


def _affordable(rows: list[str], most: int) -> int:
    """Fewer rows are looked at where each is very long."""
    longest = max(len(rows[-1]), len(rows[len(rows) // 2])) if rows else 1
    return max(8, min(most, _SAMPLE_CHARACTERS // longest))


def leading(rows: list[str]) -> list[str]:
    return rows[: _affordable(rows, _HEAD_ROWS)]


def spread(rows: list[str]) -> list[str]:
    count = min(len(rows), _affordable(rows, _SAMPLE_ROWS))
    return [rows[i] for i in np.linspace(0, len(rows) - 1, count).round().astype(int)]
