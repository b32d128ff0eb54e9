"""Parses text as a table: its delimiter, what stands above its rows, and which name heads which column."""

from __future__ import annotations

import re
from dataclasses import replace

from pfp._core.errors import InputError
from pfp._formats.errors import format_count, quote_text
from pfp._formats.parsed import ReadState
from pfp._formats.tables.column_names import find_axis_columns, find_endpoint_columns
from pfp._formats.tables.dialect import is_word, sniff_delimiter
from pfp._formats.tables.header import Row, is_known_header, is_number, sniff_header
from pfp._formats.tables.lines import split_table_lines, strip_trailing_comments
from pfp._formats.tables.table import Table, sample_rows, split_rows, take_head
from pfp._formats.tables.validation import check_first_row, check_titles

_DETACHED_UNIT = re.compile(r"\s+(?=[(\[])")


def parse_table(text: str, state: ReadState) -> Table:
    """Sniffs the delimiter and the header, and returns the table. Raises InputError if the text is none."""
    rows, preamble, delimiter = split_table_lines(text, state)
    if not rows:
        raise InputError("the file holds no data, only comments or empty rows")
    rows = strip_trailing_comments(rows, text)
    delimiter = delimiter or sniff_delimiter(take_head(rows), sample_rows(rows))
    if delimiter is None and any(row.rstrip().endswith((";", ",")) for row in sample_rows(rows)):
        rows = [row.rstrip(" \t;,") for row in rows]  # as MATLAB ends them
    head = [_split_header(row, delimiter) for row in take_head(rows)]
    start, header_row = sniff_header(head, split_rows(sample_rows(rows), delimiter), len(rows))

    header = [] if header_row is None else head[header_row]
    above = head[: start if header_row is None else header_row]
    count = next((int(row[0]) for row in reversed(above) if len(row) == 1 and row[0].isdecimal()), None)
    titles = [line for line, row in zip(rows, above, strict=False) if not all(c.isdecimal() for c in row)]
    if titles:
        state.note(
            f"skipped {format_count(len(titles), 'line')} above the table, from {quote_text(titles[0])}"
        )
    body = rows[start:]
    if header_row is not None and (find_axis_columns(header) or find_endpoint_columns(header)):
        body = [row for row in body if row != rows[header_row]]  # files joined end to end repeat it
    if not body or (len(body) == 1 and (find_axis_columns(head[-1]) or find_endpoint_columns(head[-1]))):
        raise InputError("the table has a header but no rows")
    table = Table(body, delimiter, header, count, preamble, text, state)
    if _has_title_for_header(table):
        state.note(f"skipped the line {quote_text(' '.join(header))} as a title")
        table, header = replace(table, header=[]), []
    if not (
        find_axis_columns(header)
        or find_endpoint_columns(header)
        or (delimiter and len(header) == table.width)
    ):
        # Split at whitespace, a word and numbers are a declaration, unless they name a matrix's nodes.
        is_mixed = any(map(is_number, header)) and is_word(header[0]) and len(header) < len(body)
        is_header = header and (delimiter or not is_mixed)
        check_titles(rows[: header_row if is_header else start], table)
        check_first_row(table)
    table = _move_row_names_first(table)
    return _align_header(
        table if header else replace(table, header=_find_header_in_comments(preamble, table))
    )


def _split_header(line: str, delimiter: str | None) -> Row:
    """Splits a line that may be a header. Without a delimiter, "x (m)" is one name and "x,y" is two."""
    if delimiter is None and len(line) < 2000:
        names = split_rows([_DETACHED_UNIT.sub("", line)], "," if "," in line else None)[0]
        if find_axis_columns(names):
            return names
    return split_rows([line], delimiter)[0]


def _has_title_for_header(table: Table) -> bool:
    """Tells whether the supposed header is a title, being wider than any row.

    With whitespace as the delimiter, any sentence splits into what could be column names.
    """
    widest = max(map(len, table.sample))
    named = find_axis_columns(table.header) or find_endpoint_columns(table.header)
    return table.delimiter is None and len(table.header) > widest and (not named or max(named) >= widest)


def _find_header_in_comments(preamble: list[str], table: Table) -> Row:
    """Returns the column names in a comment, where NumPy, CloudCompare and SNAP write them, or nothing."""
    for comment in reversed(preamble[-5:]):
        for delimiter in (table.delimiter, ",", None):
            names = _split_header(re.sub(r"(?i)^(columns|fields|format)\s*[:=]\s*", "", comment), delimiter)
            if len(names) == table.width and is_known_header(names, table.sample):
                return names
    return []


def _move_row_names_first(table: Table) -> Table:
    """Moves a matrix's row names to the first column, if they stand on the right."""
    names = set(table.sample_column(table.width - 1))
    mark = table.delimiter
    last = table.width - 1
    repeats_header = len(names) > 2 and names <= set(table.header) and not table.is_numeric(last)
    if not (mark and repeats_header and table.is_numeric(0)):
        return table
    rows = [mark.join(reversed(row.rpartition(mark)[::2])) for row in table.rows]
    return replace(table, rows=rows, header=["", *table.header[:last]])


def _align_header(table: Table) -> Table:
    """Pads a header that is one name short, since R leaves out the column of row names, or drops it."""
    if not table.header or any(len(row) <= len(table.header) for row in table.sample[:3]):
        return table
    if len(table.header) != table.width - 1:
        return table
    has_row_names = not table.is_numeric(0) or table.rows[0].startswith('"') or table.is_row_counter(0)
    if has_row_names or table.sample[0][0] in table.header:
        return replace(table, header=["", *table.header])
    return (
        table
        if find_axis_columns(table.header) or find_endpoint_columns(table.header)
        else replace(table, header=[])
    )
