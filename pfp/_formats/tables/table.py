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
from pfp._formats.errors import format_count, quote_text
from pfp._formats.numbers import is_missing, parse_numbers, split_cells
from pfp._formats.parsed import ReadState
from pfp._formats.tables.dialect import is_word, parse_any_number, sniff_decimal_mark
from pfp._formats.tables.header import (
    Row,
    is_decorated_number,
    is_number,
    is_range_header,
)
from pfp._formats.tables.lines import clean_cell, locate_line

_SAMPLE_ROWS, _HEAD_ROWS, _SAMPLE_CHARACTERS = 200, 100, 100_000
SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|count)\b:?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """A table's unsplit rows, with its delimiter and header. Column types are sniffed from a sample."""

    rows: list[str] = field(repr=False)
    delimiter: str | None
    header: Row  # empty where there is none
    count: int | None  # the number that stood alone above the rows, if one did
    preamble: list[str]
    text: str = field(repr=False)
    state: ReadState

    def split_row(self, row: int) -> Row:
        """Splits one row into trimmed cells."""
        return split_rows([self.rows[row]], self.delimiter)[0]

    def locate_row(self, row: int) -> str:
        """Names a row for a message, by its line in the file."""
        return locate_line(self.rows[row], self.text)

    @cached_property
    def sample(self) -> list[Row]:
        """The cells of some rows, spread evenly over the table."""
        return split_rows(sample_rows(self.rows), self.delimiter)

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
            counts: Iterable[int] = map(len, split_cells(self.rows, self.delimiter))
        elif self.delimiter is None:
            counts = map(len, map(str.split, self.rows))
        else:
            return np.fromiter(map(str.count, self.rows, repeat(self.delimiter)), np.int64) + 1
        return np.fromiter(counts, np.int64)

    def find_long_rows(self, width: int) -> list[int]:
        """Returns the rows that may fill more than `width` cells."""
        rows = np.flatnonzero(self.widths > width).tolist()
        if mark := self.delimiter:  # a cheap test first: every row may end in delimiters
            rows = [row for row in rows if self.rows[row].rstrip(f"{mark} ").count(mark) >= width]
        return rows

    def extract_columns(self, wanted: Sequence[int | None]) -> list[list[str]]:
        """Returns whole columns as text, with "" where a row is too short. None gives an empty list."""
        require_memory(len(self.text) + 100 * int(self.widths.sum()), "reading the table")
        width, delimiter = int(self.widths.max()), self.delimiter
        if self.has_quotes or self.widths.min() < width:
            rows = list(split_cells(self.rows, delimiter))
            return [
                [] if c is None else [clean_cell(r[c]) if c < len(r) else "" for r in rows] for c in wanted
            ]
        flat = (delimiter or " ").join(self.rows).split(delimiter)
        gaps = [""] * len(self.rows)
        return [
            [] if c is None else gaps if c >= width else list(map(str.strip, flat[c::width])) for c in wanted
        ]

    def pad_rows(self, width: int) -> Table:
        """Returns the table with empty cells added to the rows that have fewer than `width`."""
        if not self.delimiter or self.widths.min() >= width:
            return self
        lacking = (width - self.widths).tolist()
        return replace(
            self, rows=[row + self.delimiter * n for row, n in zip(self.rows, lacking, strict=True)]
        )

    def sample_column(self, column: int) -> list[str]:
        """Returns a column's cells in the sampled rows, leaving out the empty ones."""
        return [row[column] for row in self.sample if len(row) > column and row[column]]

    def is_numeric(self, column: int) -> bool:
        """Tells by majority whether a column is numeric, so that a bad cell shifts no column."""
        cells = self.sample_column(column)
        values = [cell for cell in cells if is_number(cell) or is_decorated_number(cell)]
        has_fractions = any(not cell.lstrip("+-").isdecimal() for cell in values)
        words = sum(is_word(cell) and not is_decorated_number(cell) for cell in cells)
        return bool(cells) and words <= len(values) * (2 if has_fractions else 1)

    def is_integer(self, column: int) -> bool:
        return all(cell.isdecimal() for cell in self.sample_column(column))

    def has_fractions(self, column: int) -> bool:
        return self.is_numeric(column) and any(
            (parse_any_number(c) or 0) % 1 > 0 for c in self.sample_column(column)
        )

    def is_row_counter(self, column: int) -> bool:
        """Tells whether a column goes 0, 1, 2 or 1, 2, 3."""
        head = split_rows(take_head(self.rows), self.delimiter)
        cells = [row[column] if len(row) > column else "" for row in head]
        return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))

    def warn_range_header(self) -> None:
        """Warns if the first row is 0,1,2: above integers, nothing tells pandas' header from data."""
        if self.delimiter and not self.header and is_range_header(self.split_row(0)):
            self.state.warn(
                f"the first row, {quote_text(self.rows[0])}, was read as data; "
                "if it numbers the columns, delete it"
            )

    def parse_numbers(self, columns: Sequence[int]) -> np.ndarray:
        """Parses (rows, columns) of float64, with NaN where a value is missing."""
        return parse_numbers(
            self.rows, columns, self.locate_row, self.delimiter, self.sniff_decimal_mark(columns)
        )

    def sniff_decimal_mark(self, columns: Sequence[int]) -> str:
        """Sniffs the decimal mark of the given columns."""
        sign = '"' if self.delimiter == "," else ","
        if sign not in self.text:
            return "."
        marked = list(islice((row for row in self.rows if sign in row), _SAMPLE_ROWS))
        rows = self.sample + split_rows(take_head(marked), self.delimiter)
        return sniff_decimal_mark(
            [r[c] for r in rows for c in columns if c < len(r)], self.delimiter, self.state
        )

    @cached_property
    def footer_start(self) -> int:
        """The index of the first closing row, or the number of rows if there is none."""
        end = len(self.rows)
        while end > max(1, len(self.rows) - 10) and self._is_footer(self.split_row(end - 1)):
            end -= 1
        return end

    def drop_footer(self) -> Table:
        """Drops closing rows such as a total or "End of file" from a table of numbers."""
        end = self.footer_start
        if end == len(self.rows):
            return self
        self.state.note(
            f"skipped {format_count(len(self.rows) - end, 'closing line')}: {quote_text(self.rows[end])}"
        )
        return replace(self, rows=self.rows[:end])

    def _is_footer(self, row: Row) -> bool:
        """Tells whether a row is a summary or a closing remark, and not data."""
        filled = [cell for cell in row if cell]
        if not filled or SUMMARY.fullmatch(filled[0]):
            return True
        if (
            self.is_numeric(0)
            and is_word(filled[0])
            and re.match(r"[^\W\d]{2}|[(=*-]{2}|\(?\d+ \w", filled[0])
        ):
            return sum(map(is_number, filled)) <= (0 if len(row) == self.width else 1)
        return (
            not any(map(is_number, filled))
            and len(row) < self.width
            and not all(map(is_missing, row[1:] or row))
        )


def split_rows(rows: Sequence[str], delimiter: str | None) -> list[Row]:
    """Splits rows into stripped cells, without the empty ones at the end."""
    result = []
    for cells in split_cells(rows, delimiter):
        row = [clean_cell(cell) for cell in cells] or [""]
        while len(row) > 1 and not row[-1]:
            row.pop()
        result.append(row)
    return result


def _limit_sample_size(rows: list[str], most: int) -> int:
    """Returns how many rows to sniff: `most`, or fewer where each is very long."""
    longest = max(len(rows[-1]), len(rows[len(rows) // 2])) if rows else 1
    return max(8, min(most, _SAMPLE_CHARACTERS // longest))


def take_head(rows: list[str]) -> list[str]:
    """Returns the first rows, among which a header is looked for."""
    return rows[: _limit_sample_size(rows, _HEAD_ROWS)]


def sample_rows(rows: list[str]) -> list[str]:
    """Returns rows spread evenly from the first to the last."""
    count = min(len(rows), _limit_sample_size(rows, _SAMPLE_ROWS))
    return [rows[i] for i in np.linspace(0, len(rows) - 1, count).round().astype(int)]
