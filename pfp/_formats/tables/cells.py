"""Reads a table as text cells for the caller to interpret: node attributes, known pairs, a batch's files."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from pfp._core.errors import InputError
from pfp._formats.arrays.archives import format_arrays
from pfp._formats.errors import format_count, prefix_errors, quote_text, translate_errors
from pfp._formats.numbers import is_missing, split_cells
from pfp._formats.parsed import ReadState
from pfp._formats.prose import describe_prose, is_prose
from pfp._formats.sources import Source, get_source_name, read_bytes
from pfp._formats.tables.dialect import DELIMITERS, is_word, sniff_delimiter
from pfp._formats.tables.edges import simplify_labels
from pfp._formats.tables.header import Row, is_number
from pfp._formats.tables.lines import (
    COMMENT_MARKS,
    EMPTY_ROW_CHARACTERS,
    quote_tuples,
    split_records,
    strip_delimiter_line,
    strip_trailing_comments,
)
from pfp._formats.tables.table import SUMMARY, Table, sample_rows, split_rows, take_head
from pfp._formats.tables.workbook import is_workbook, read_sheets
from pfp._formats.text import decode_text
from pfp._formats.unsupported import reject_documents

_MARKERS = ("#", "%", "//")


@dataclass(frozen=True, eq=False)
class Cells:
    """A table's cells. Rows and columns count from 0, and the header is not a row."""

    _table: Table
    width: int

    def __len__(self) -> int:
        return len(self._table.rows)

    @property
    def name(self) -> str:
        return self._table.state.name

    @property
    def notices(self) -> tuple[str, ...]:
        """The notices so far. Ask last: parsing numbers may add one."""
        return tuple(self._table.state.notices)

    @property
    def header(self) -> Row:
        """A name for each column, or nothing."""
        header = self._table.header
        return header + [""] * (self.width - len(header)) if header else []

    @property
    def preamble(self) -> list[str]:
        """The comments and titles above the rows, without their markers."""
        return self._table.preamble

    def locate_row(self, row: int) -> str:
        """Names a row for a message, such as "line 12"."""
        return self._table.locate_row(row)

    def get_texts(self, column: int) -> list[str]:
        """Returns a column as written, without quotes and padding; "" where a cell is empty."""
        return self._columns[column]

    def get_labels(self, column: int) -> list[str]:
        """Returns a column as node labels, as an edge list gives them. Compare them by `normalise_name`."""
        return simplify_labels(self.get_texts(column))

    def is_numeric(self, column: int) -> bool:
        """Tells whether every cell of a column is a number or marks a missing one."""
        return not any(map(is_word, set(self.get_texts(column))))

    def parse_numbers(self, columns: Sequence[int]) -> np.ndarray:
        """Parses (rows, columns) of float64, NaN where missing. A word is refused with its line."""
        with prefix_errors(self.name), translate_errors("table"):
            return (
                self._table.pad_rows(self.width).parse_numbers(columns)
                if columns
                else np.empty((len(self), 0))
            )

    @cached_property
    def _columns(self) -> list[list[str]]:
        with prefix_errors(self.name), translate_errors("table"):
            return self._table.extract_columns(range(self.width))


def read_cells(
    source: Source,
    *,
    is_header: Callable[[Row], bool] = lambda row: False,
    columns: Sequence[str] = (),
    sheet: Sequence[str] = (),
    name: str = "the table",
) -> Cells:
    """Reads a table in any dialect.

    `is_header` tells whether the first row is a header.
    `columns` are names that the header must have, in any case and order.
    Of several sheets, the one with those columns is read, or the one with a word of `sheet` in its name.
    `name` is for a nameless stream.
    """
    state = ReadState(get_source_name(source, name))
    with prefix_errors(state.name), translate_errors("table"):
        data = read_bytes(source)
        reject_documents(data)
        text = _select_sheet(data, sheet, columns, state) if is_workbook(data) else decode_text(data, state)
        if text is None:
            raise InputError("not a table; save it as CSV or XLSX")
        body, declared = strip_delimiter_line(text)
        lines = [line for line in split_records(quote_tuples(body)) if line.strip(EMPTY_ROW_CHARACTERS)]
        table = Table(lines, declared, [], None, [], text, state)
        table = _find_named_header(table, columns) if columns else _find_any_header(table, is_header)
        if not table.rows:
            raise InputError("the table has a header but no rows")
        width = len(table.header) or table.width
        for row in table.find_long_rows(width):
            if len(table.split_row(row)) > width:
                if is_prose(text):
                    raise InputError(f"{describe_prose(text)}; give a table, as CSV or XLSX")
                raise InputError(
                    f"{table.locate_row(row)} has more values than the table has columns; "
                    "put a value that holds the delimiter in quotes"
                )
        return Cells(table, width)


def read_records(
    source: Source, columns: Sequence[str], optional: Sequence[str] = (), numeric: Sequence[str] = ()
) -> list[dict[str, str]]:
    """Reads each row as a dict of `columns`, and of those in `optional` that the header has.

    In the `numeric` ones a decimal comma becomes a point.
    """
    cells = read_cells(source, columns=columns, sheet=("pairs",))
    header = [name.casefold() for name in cells.header]
    names = [name for name in (*columns, *optional) if name.casefold() in header]
    with prefix_errors(cells.name):
        if repeated := [name for name in names if header.count(name.casefold()) > 1]:
            raise InputError(f"the header has two columns named {quote_text(repeated[0])}")
    texts = [cells.get_texts(header.index(name.casefold())) for name in names]
    # 1,000 may be a thousand, except between semicolons.
    fraction = re.compile(r"\d+,\d+" if cells._table.delimiter == ";" else r"(?![1-9]\d{0,2},\d{3}$)\d+,\d+")
    for column in (texts[k] for k, name in enumerate(names) if name in numeric):
        column[:] = [cell.replace(",", ".") if fraction.match(cell) else cell for cell in column]
    return [dict(zip(names, row, strict=True)) for row in zip(*texts, strict=True)]


def _select_sheet(data: bytes, words: Sequence[str], columns: Sequence[str], state: ReadState) -> str:
    """Returns as CSV the only sheet, or that with one of `words` in its name, or that with `columns`."""
    found = read_sheets(data, state)
    if len(found) == 1:
        return next(iter(found.values())).load()
    fitting = [name for name in found if any(word in name.casefold() for word in words)]
    if columns and len(fitting) != 1:
        fitting = [name for name, sheet in found.items() if _has_columns(sheet.load(), columns)]
    if len(fitting) != 1:
        how = f"name only the right one {quote_text(words[0])}, or " if words else ""
        raise InputError(
            f"it holds several sheets: {format_arrays(found)}; {how}save the right one in its own file"
        )
    state.note(f"the sheet {quote_text(fitting[0])} was read")
    return found[fitting[0]].load()


def _has_columns(text: str, columns: Sequence[str]) -> bool:
    wanted = {column.casefold() for column in columns}
    return any(wanted <= set(row) for row in split_rows(text.casefold().split("\n", 100)[:100], ","))


def _find_named_header(table: Table, columns: Sequence[str]) -> Table:
    """Finds the header that has all of `columns`, which also settles the delimiter."""
    lines, declared = table.rows, table.delimiter
    wanted = [column.casefold() for column in columns]
    # Whitespace and comments come last, or a title such as "a and b" would pass for the header.
    for delimiters, marks in (
        ([declared] if declared else DELIMITERS, ""),
        (DELIMITERS, "# "),
        ([None], "# "),
    ):
        for index, line in enumerate(lines[:100]):
            for delimiter in delimiters:
                header = [cell.strip() for cell in next(split_cells([line.lstrip(marks)], delimiter))]
                folded = [name.casefold() for name in header]
                if set(wanted) <= set(folded):
                    needed = list(map(folded.index, wanted))
                    body = (row for row in lines[index + 1 :] if row != line)
                    rows = [row for row in body if not _is_comment(row, delimiter, needed)]
                    return replace(table, rows=rows, delimiter=delimiter, header=header)
    first = f"; the first line is {quote_text(lines[0])}" if lines else ""
    raise InputError(f"the table needs a header with the columns {' and '.join(columns)}{first}")


def _is_comment(line: str, delimiter: str | None, needed: Sequence[int]) -> bool:
    """Tells a comment from a row whose first name starts with #: a row also fills the needed columns."""
    if not line.lstrip(' \t"').startswith("#"):
        return False
    cells = split_rows([line], delimiter)[0]
    return line.split()[0] == "#" or not all(column < len(cells) and cells[column] for column in needed)


def _find_any_header(table: Table, is_header: Callable[[Row], bool]) -> Table:
    """Sniffs the delimiter, skips comments and titles, and takes the first row as the header if it is one."""
    lines = strip_trailing_comments(table.rows, table.text)
    plain = [line for line in lines if not line.lstrip(' \t"').startswith(_MARKERS)]
    plain = plain or [line for line in lines if not line.lstrip().startswith(COMMENT_MARKS)]
    if not plain:
        raise InputError("the file holds no data, only comments or empty rows")
    delimiter = table.delimiter or sniff_delimiter(take_head(plain), sample_rows(plain))
    table = replace(table, rows=plain, delimiter=delimiter)
    if len(plain) < len(lines):
        rows = [line for line in lines if _is_row(line, table)]
        preamble = [line.strip(' \t"#%/') for line in takewhile(lambda line: line not in rows[:1], lines)]
        table = replace(table, rows=rows or plain, preamble=preamble)

    head = split_rows(take_head(table.rows), delimiter)
    start = next((i for i, row in enumerate(head) if not _is_title(row, table)), 0)
    if start:
        table.state.note(
            f"skipped {format_count(start, 'line')} above the table, from {quote_text(table.rows[0])}"
        )
        table = replace(table, preamble=table.preamble + table.rows[:start])
    first, below = head[start], replace(table, rows=table.rows[start + 1 :])
    if not is_header(first):
        return _drop_total(replace(table, rows=table.rows[start:]))
    rows = [row for row in below.rows if row != table.rows[start]]  # files joined end to end repeat it
    lacks_corner = rows and all(len(row) == len(first) + 1 for row in below.sample)  # as R writes it
    table = replace(table, rows=rows, header=["", *first] if lacks_corner else first)
    if len(rows) <= 2:
        return table
    is_data = table.split_row(0)[0] and not is_header(table.split_row(0))
    return _drop_total(table if is_data else _drop_second_header(table))


def _is_row(line: str, plain: Table) -> bool:
    """Tells whether a line is data. One with a comment marker is, if shaped like the rows in `plain`."""
    if not line.lstrip(' \t"').startswith(_MARKERS):
        return True
    cells = split_rows([line], plain.delimiter)[0]
    if len(cells) != plain.width or line.split()[0].lstrip('"') in _MARKERS:
        return False
    if line.lstrip().startswith('"') or not plain.is_numeric(0):
        return True
    if is_numbered := is_number(cells[0].lstrip("#%/")):
        plain.state.note("lines that start with # or % were skipped as comments; put such a name in quotes")
    return not is_numbered and any(map(is_number, cells))


def _drop_second_header(table: Table) -> Table:
    """Drops a header's second row: units below the names, or the names below a row that groups them."""
    second, below = table.split_row(0), replace(table, rows=table.rows[1:])
    above_numbers = [cell for column, cell in enumerate(second) if below.is_numeric(column)]
    is_units = not second[0] or (len(above_numbers) > 1 and all(map(is_missing, second)))
    if not above_numbers or any(map(is_number, second)) or not (is_units or all(map(is_word, above_numbers))):
        return table
    table.state.note(f"the row {quote_text(table.rows[0])} was read as part of the header")
    has_names = len(set(filter(None, second))) > len(set(filter(None, table.header)))
    return replace(below, header=second if has_names else table.header)


def _drop_total(table: Table) -> Table:
    """Drops a closing total. A node may be called Total, so the numbers must add up too."""
    last, above = table.split_row(-1), replace(table, rows=table.rows[:-1])
    sums = [column for column, cell in enumerate(last) if is_number(cell)]
    if len(above.rows) < 2 or not sums or not SUMMARY.fullmatch(last[0]) or not above.is_numeric(sums[-1]):
        return table
    *parts, total = table.pad_rows(len(last)).parse_numbers(sums[-1:])[:, 0]
    return table.drop_footer() if np.isclose(np.nansum(parts), total, rtol=1e-3) else table


def _is_title(row: Row, table: Table) -> bool:
    """Tells whether a row's width sets it apart from the table, as a title."""
    if table.delimiter is None and len(row) > table.width:
        return all(map(is_word, row[:2]))
    return len(row) == 1 < table.width and (table.width > 2 or " " in row[0] or table.is_numeric(0))
