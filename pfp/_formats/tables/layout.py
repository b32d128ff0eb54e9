"""Text to a table: its separator, what stands above its rows, and which name heads which column."""

from __future__ import annotations

import re
from dataclasses import replace

from pfp._core.errors import InputError
from pfp._formats.reading import Reading
from pfp._formats.refusals import counted, quoted
from pfp._formats.tables.accounting import check_first_row, check_titles
from pfp._formats.tables.dialect import find_separator, is_word
from pfp._formats.tables.header import Row, find_top, is_value, names_columns
from pfp._formats.tables.lines import table_lines, without_trailing_comments
from pfp._formats.tables.names import axis_columns, end_columns
from pfp._formats.tables.table import Table, leading, spread, trimmed

_DETACHED_UNIT = re.compile(r"\s+(?=[(\[])")


def parse_table(text: str, reading: Reading) -> Table:
    rows, remarks, separator = table_lines(text, reading)
    if not rows:
        raise InputError("the file holds no data, only comments or empty rows")
    rows = without_trailing_comments(rows, text)
    separator = separator or find_separator(leading(rows), spread(rows))
    if separator is None and any(row.rstrip().endswith((";", ",")) for row in spread(rows)):
        rows = [row.rstrip(" \t;,") for row in rows]  # as MATLAB ends them
    head = [_header_cells(row, separator) for row in leading(rows)]
    start, header_row = find_top(head, trimmed(spread(rows), separator), len(rows))

    header = [] if header_row is None else head[header_row]
    above = head[: start if header_row is None else header_row]
    count = next((int(row[0]) for row in reversed(above) if len(row) == 1 and row[0].isdecimal()), None)
    titles = [line for line, row in zip(rows, above, strict=False) if not all(c.isdecimal() for c in row)]
    if titles:
        reading.note(f"skipped {counted(len(titles), 'line')} above the table, from {quoted(titles[0])}")
    body = rows[start:]
    if header_row is not None and (axis_columns(header) or end_columns(header)):
        body = [row for row in body if row != rows[header_row]]  # files joined end to end repeat it
    if not body or (len(body) == 1 and (axis_columns(head[-1]) or end_columns(head[-1]))):
        raise InputError("the table has a header but no rows")
    table = Table(body, separator, header, count, remarks, text, reading)
    if _has_title_for_header(table):
        reading.note(f"skipped the line {quoted(' '.join(header))} as a title")
        table, header = replace(table, header=[]), []
    if not (axis_columns(header) or end_columns(header) or (separator and len(header) == table.width)):
        # Between blanks, a word followed by numbers is a declaration, unless they name a matrix's nodes.
        is_mixed = any(map(is_value, header)) and is_word(header[0]) and len(header) < len(body)
        is_header = header and (separator or not is_mixed)
        check_titles(rows[: header_row if is_header else start], table)
        check_first_row(table)
    table = _names_first(table)
    return _aligned(table if header else replace(table, header=_header_in(remarks, table)))


def _header_cells(line: str, separator: str | None) -> Row:
    """A line's cells. Above blank-separated numbers, "x (m)" is one name and "x,y" is two."""
    if separator is None and len(line) < 2000:
        names = trimmed([_DETACHED_UNIT.sub("", line)], "," if "," in line else None)[0]
        if axis_columns(names):
            return names
    return trimmed([line], separator)[0]


def _has_title_for_header(table: Table) -> bool:
    """Where blanks separate the cells, any sentence splits into what could be column names."""
    widest = max(map(len, table.sample))
    named = axis_columns(table.header) or end_columns(table.header)
    return table.separator is None and len(table.header) > widest and (not named or max(named) >= widest)


def _header_in(remarks: list[str], table: Table) -> Row:
    """NumPy, CloudCompare and SNAP write the column names as a comment."""
    for remark in reversed(remarks[-5:]):
        for separator in (table.separator, ",", None):
            names = _header_cells(re.sub(r"(?i)^(columns|fields|format)\s*[:=]\s*", "", remark), separator)
            if len(names) == table.width and names_columns(names, table.sample):
                return names
    return []


def _names_first(table: Table) -> Table:
    """A matrix may have its row names on the right."""
    names, mark, last = set(table.sampled(table.width - 1)), table.separator, table.width - 1
    repeats_header = len(names) > 2 and names <= set(table.header) and not table.is_numeric(last)
    if not (mark and repeats_header and table.is_numeric(0)):
        return table
    rows = [mark.join(reversed(row.rpartition(mark)[::2])) for row in table.rows]
    return replace(table, rows=rows, header=["", *table.header[:last]])


def _aligned(table: Table) -> Table:
    """R leaves the column of row names out of the header."""
    if not table.header or any(len(row) <= len(table.header) for row in table.sample[:3]):
        return table
    if len(table.header) != table.width - 1:
        return table
    has_row_names = not table.is_numeric(0) or table.rows[0].startswith('"') or table.counts_rows(0)
    if has_row_names or table.sample[0][0] in table.header:
        return replace(table, header=["", *table.header])
    return table if axis_columns(table.header) or end_columns(table.header) else replace(table, header=[])
