"""A table of text cells whose meaning the caller knows: node attributes, known pairs, a batch's files."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from pfp._core.errors import InputError
from pfp._formats.arrays.archives import listed
from pfp._formats.numbers import is_missing, split_cells
from pfp._formats.prose import describe_prose, is_prose
from pfp._formats.reading import Reading
from pfp._formats.refusals import counted, naming, parsing, quoted
from pfp._formats.sources import Source, bytes_of, name_of
from pfp._formats.tables.dialect import SEPARATORS, find_separator, is_word
from pfp._formats.tables.edges import plain_labels
from pfp._formats.tables.header import Row, is_value
from pfp._formats.tables.lines import (
    COMMENT_MARKS,
    FILLER,
    logical_lines,
    with_tuples_quoted,
    without_declaration,
    without_trailing_comments,
)
from pfp._formats.tables.table import SUMMARY, Table, leading, spread, trimmed
from pfp._formats.tables.workbook import is_workbook, sheets
from pfp._formats.text import decode
from pfp._formats.unsupported import reject_documents

_MARKERS = ("#", "%", "//")


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows and columns count from 0, and the header is not a row."""

    _table: Table
    width: int

    def __len__(self) -> int:
        return len(self._table.rows)

    @property
    def name(self) -> str:
        return self._table.reading.name

    @property
    def notices(self) -> tuple[str, ...]:
        """Ask last: reading numbers may add one."""
        return tuple(self._table.reading.notices)

    @property
    def header(self) -> Row:
        """A name for each column, or nothing."""
        header = self._table.header
        return header + [""] * (self.width - len(header)) if header else []

    @property
    def remarks(self) -> list[str]:
        """The comments and titles above the rows, without their markers."""
        return self._table.remarks

    def place(self, row: int) -> str:
        """Such as "line 12", for a message."""
        return self._table.place(row)

    def texts(self, column: int) -> list[str]:
        """As written, less quotes and padding; "" where a cell is empty."""
        return self._columns[column]

    def labels(self, column: int) -> list[str]:
        """Node names as an edge list gives them. Compare them by `name_key`."""
        return plain_labels(self.texts(column))

    def is_numeric(self, column: int) -> bool:
        """True if every cell is a number or marks a missing one."""
        return not any(map(is_word, set(self.texts(column))))

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """(rows, columns) of float64, NaN where a value is missing. A word is refused with its line."""
        with naming(self.name), parsing("table"):
            return self._table.padded(self.width).numbers(columns) if columns else np.empty((len(self), 0))

    @cached_property
    def _columns(self) -> list[list[str]]:
        with naming(self.name), parsing("table"):
            return self._table.columns(range(self.width))


def read_cells(
    source: Source,
    *,
    is_header: Callable[[Row], bool] = lambda row: False,
    columns: Sequence[str] = (),
    sheet: Sequence[str] = (),
    name: str = "the table",
) -> Cells:
    """Reads a table in any dialect.

    `is_header` judges the first row.
    `columns` are names that the header must have, in any case and order.
    Of several sheets, the one with those columns is read, or the one with a word of `sheet` in its name.
    `name` is for a nameless stream.
    """
    reading = Reading(name_of(source, name))
    with naming(reading.name), parsing("table"):
        data = bytes_of(source)
        reject_documents(data)
        text = _sheet_text(data, sheet, columns, reading) if is_workbook(data) else decode(data, reading)
        if text is None:
            raise InputError("not a table; save it as CSV or XLSX")
        body, declared = without_declaration(text)
        lines = [line for line in logical_lines(with_tuples_quoted(body)) if line.strip(FILLER)]
        table = Table(lines, declared, [], None, [], text, reading)
        table = _under_names(table, columns) if columns else _under_any_header(table, is_header)
        if not table.rows:
            raise InputError("the table has a header but no rows")
        width = len(table.header) or table.width
        for row in table.longer_than(width):
            if len(table.cells(row)) > width:
                if is_prose(text):
                    raise InputError(f"{describe_prose(text)}; give a table, as CSV or XLSX")
                raise InputError(
                    f"{table.place(row)} has more values than the table has columns; "
                    "put a value that holds the separator in quotes"
                )
        return Cells(table, width)


def read_records(
    source: Source, columns: Sequence[str], optional: Sequence[str] = (), numeric: Sequence[str] = ()
) -> list[dict[str, str]]:
    """Each row's cells under `columns`, and under those of `optional` that the header has.

    In the `numeric` ones a decimal comma becomes a point.
    """
    cells = read_cells(source, columns=columns, sheet=("pairs",))
    header = [name.casefold() for name in cells.header]
    names = [name for name in (*columns, *optional) if name.casefold() in header]
    with naming(cells.name):
        if repeated := [name for name in names if header.count(name.casefold()) > 1]:
            raise InputError(f"the header has two columns named {quoted(repeated[0])}")
    texts = [cells.texts(header.index(name.casefold())) for name in names]
    # 1,000 may be a thousand, except between semicolons.
    fraction = re.compile(r"\d+,\d+" if cells._table.separator == ";" else r"(?![1-9]\d{0,2},\d{3}$)\d+,\d+")
    for column in (texts[k] for k, name in enumerate(names) if name in numeric):
        column[:] = [cell.replace(",", ".") if fraction.match(cell) else cell for cell in column]
    return [dict(zip(names, row, strict=True)) for row in zip(*texts, strict=True)]


def _sheet_text(data: bytes, words: Sequence[str], columns: Sequence[str], reading: Reading) -> str:
    found = sheets(data, reading)
    if len(found) == 1:
        return next(iter(found.values())).load()
    fitting = [name for name in found if any(word in name.casefold() for word in words)]
    if columns and len(fitting) != 1:
        fitting = [name for name, sheet in found.items() if _has_columns(sheet.load(), columns)]
    if len(fitting) != 1:
        how = f"name only the right one {quoted(words[0])}, or " if words else ""
        raise InputError(f"it holds several sheets: {listed(found)}; {how}save the right one in its own file")
    reading.note(f"the sheet {quoted(fitting[0])} was read")
    return found[fitting[0]].load()


def _has_columns(text: str, columns: Sequence[str]) -> bool:
    wanted = {column.casefold() for column in columns}
    return any(wanted <= set(row) for row in trimmed(text.casefold().split("\n", 100)[:100], ","))


def _under_names(table: Table, columns: Sequence[str]) -> Table:
    lines, declared = table.rows, table.separator
    wanted = [column.casefold() for column in columns]
    # Blanks and comments come last, or a title such as "a and b" would pass for the header.
    for separators, marks in (
        ([declared] if declared else SEPARATORS, ""),
        (SEPARATORS, "# "),
        ([None], "# "),
    ):
        for index, line in enumerate(lines[:100]):
            for separator in separators:
                header = [cell.strip() for cell in next(split_cells([line.lstrip(marks)], separator))]
                folded = [name.casefold() for name in header]
                if set(wanted) <= set(folded):
                    needed = list(map(folded.index, wanted))
                    body = (row for row in lines[index + 1 :] if row != line)
                    rows = [row for row in body if not _is_comment(row, separator, needed)]
                    return replace(table, rows=rows, separator=separator, header=header)
    first = f"; the first line is {quoted(lines[0])}" if lines else ""
    raise InputError(f"the table needs a header with the columns {' and '.join(columns)}{first}")


def _is_comment(line: str, separator: str | None, needed: Sequence[int]) -> bool:
    """A name may start with #, so that alone does not make a comment: a row also fills its columns."""
    if not line.lstrip(' \t"').startswith("#"):
        return False
    cells = trimmed([line], separator)[0]
    return line.split()[0] == "#" or not all(column < len(cells) and cells[column] for column in needed)


def _under_any_header(table: Table, is_header: Callable[[Row], bool]) -> Table:
    lines = without_trailing_comments(table.rows, table.text)
    plain = [line for line in lines if not line.lstrip(' \t"').startswith(_MARKERS)]
    plain = plain or [line for line in lines if not line.lstrip().startswith(COMMENT_MARKS)]
    if not plain:
        raise InputError("the file holds no data, only comments or empty rows")
    separator = table.separator or find_separator(leading(plain), spread(plain))
    table = replace(table, rows=plain, separator=separator)
    if len(plain) < len(lines):
        rows = [line for line in lines if _is_row(line, table)]
        remarks = [line.strip(' \t"#%/') for line in takewhile(lambda line: line not in rows[:1], lines)]
        table = replace(table, rows=rows or plain, remarks=remarks)

    head = trimmed(leading(table.rows), separator)
    start = next((i for i, row in enumerate(head) if not _is_title(row, table)), 0)
    if start:
        table.reading.note(f"skipped {counted(start, 'line')} above the table, from {quoted(table.rows[0])}")
        table = replace(table, remarks=table.remarks + table.rows[:start])
    first, below = head[start], replace(table, rows=table.rows[start + 1 :])
    if not is_header(first):
        return _without_total(replace(table, rows=table.rows[start:]))
    rows = [row for row in below.rows if row != table.rows[start]]  # files joined end to end repeat it
    lacks_corner = rows and all(len(row) == len(first) + 1 for row in below.sample)  # as R writes it
    table = replace(table, rows=rows, header=["", *first] if lacks_corner else first)
    if len(rows) <= 2:
        return table
    is_data = table.cells(0)[0] and not is_header(table.cells(0))
    return _without_total(table if is_data else _without_second_header(table))


def _is_row(line: str, plain: Table) -> bool:
    if not line.lstrip(' \t"').startswith(_MARKERS):
        return True
    cells = trimmed([line], plain.separator)[0]
    if len(cells) != plain.width or line.split()[0].lstrip('"') in _MARKERS:
        return False
    if line.lstrip().startswith('"') or not plain.is_numeric(0):
        return True
    if is_numbered := is_value(cells[0].lstrip("#%/")):
        plain.reading.note("lines that start with # or % were skipped as comments; put such a name in quotes")
    return not is_numbered and any(map(is_value, cells))


def _without_second_header(table: Table) -> Table:
    """Units below the names, or the names below a row that groups them."""
    second, below = table.cells(0), replace(table, rows=table.rows[1:])
    above_numbers = [cell for column, cell in enumerate(second) if below.is_numeric(column)]
    is_units = not second[0] or (len(above_numbers) > 1 and all(map(is_missing, second)))
    if not above_numbers or any(map(is_value, second)) or not (is_units or all(map(is_word, above_numbers))):
        return table
    table.reading.note(f"the row {quoted(table.rows[0])} was read as part of the header")
    has_names = len(set(filter(None, second))) > len(set(filter(None, table.header)))
    return replace(below, header=second if has_names else table.header)


def _without_total(table: Table) -> Table:
    """A node may be called Total, so the numbers must add up too."""
    last, above = table.cells(-1), replace(table, rows=table.rows[:-1])
    sums = [column for column, cell in enumerate(last) if is_value(cell)]
    if len(above.rows) < 2 or not sums or not SUMMARY.fullmatch(last[0]) or not above.is_numeric(sums[-1]):
        return table
    *parts, total = table.padded(len(last)).numbers(sums[-1:])[:, 0]
    return table.without_footer() if np.isclose(np.nansum(parts), total, rtol=1e-3) else table


def _is_title(row: Row, table: Table) -> bool:
    if table.separator is None and len(row) > table.width:
        return all(map(is_word, row[:2]))
    return len(row) == 1 < table.width and (table.width > 2 or " " in row[0] or table.is_numeric(0))
