"""Excel's XLSX. A sheet becomes the CSV that it would be saved as, and is read as one.

calamine 0.36 ends the process if it cannot allocate a sheet's rectangle, or a copy of a text for each cell
that shares it. Foreseeing that takes reading every cell. openpyxl 3.1 either streams a sheet and misses its
merged cells, or makes an object of every cell that is merged.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from functools import cache, partial
from itertools import product
from xml.etree.ElementTree import Element

from pfp._core.errors import InputError
from pfp._core.limits import MAX_SHEET_COLUMNS, MAX_SHEET_ROWS, MAX_WORKBOOK_ELEMENTS, require_memory
from pfp._formats.arrays.npy import ZIP_MAGIC, LazyArray
from pfp._formats.errors import format_count, quote_text
from pfp._formats.numbers import parse_number
from pfp._formats.parsed import ReadState
from pfp._formats.tables.workbook_parts import Parts, make_width_error

Grid = dict[int, dict[int, str]]  # the cells that hold something, by row and column from 1

_NEEDS_QUOTES = re.compile(r'[\s,;|"#%]|//')
_DATE_FORMATS = {str(number): "d" for number in (*range(14, 23), *range(27, 37), 45, 47, *range(50, 59))}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')  # in a number format, as is [Red]


@dataclass
class _Sheet:
    """What one sheet holds."""

    cells: Grid = field(default_factory=dict)
    merged: list[str] = field(default_factory=list)  # ranges, such as A1:C1
    valueless: int = 0  # errors, and formulas that were never calculated
    doubtful: int = 0  # formulas whose 0 may be a result or a placeholder


def is_workbook(data: bytes) -> bool:
    return data.startswith(ZIP_MAGIC) and b"xl/workbook.xml" in data


def read_sheets(data: bytes, state: ReadState) -> dict[str, LazyArray]:
    """Returns the visible sheets that hold a table, as a column of notes does not. Each loads as CSV text."""
    book, found = _Workbook(data), {}
    for name, part in book.list_visible_sheets():
        sheet = book.read_sheet(part)
        if used := set().union(*sheet.cells.values()):
            shape = max(sheet.cells) - min(sheet.cells) + 1, max(used) - min(used) + 1
            found[name] = LazyArray(shape, True, partial(_format_csv, sheet, sorted(used), state))
    if not found:
        raise InputError(
            "the workbook is empty, or holds only formulas that were never calculated; "
            "save it from a spreadsheet program"
        )
    return {name: sheet for name, sheet in found.items() if sheet.shape[1] > 1} or found


class _Workbook:
    """An XLSX archive, with the shared strings and date styles that its sheets refer to."""

    def __init__(self, data: bytes) -> None:
        self._parts = Parts(data)
        self._parts.require_size(
            ["workbook.xml", "_rels/workbook.xml.rels", "styles.xml", "sharedStrings.xml"]
        )
        self._parts.require_size(part for _, part in self.list_visible_sheets())
        self._texts = list(map(_join_rich_text, self._parts.iter_elements("sharedStrings.xml", "si")))
        codes = {
            each.get("numFmtId"): _LITERAL.sub("", each.get("formatCode", "").lower())
            for formats in self._parts.iter_elements("styles.xml", "numFmts")
            for each in formats
        }
        self._date_styles = {
            str(index)
            for styles in self._parts.iter_elements("styles.xml", "cellXfs")
            for index, number in enumerate(style.get("numFmtId", "") for style in styles)
            if re.match(r"[^\[]*?[dmyhs]", codes.get(number, _DATE_FORMATS.get(number, "")))
        }
        settings = self._parts.iter_elements("workbook.xml", "workbookPr")
        self._is_from_1904 = any(each.get("date1904") in ("1", "true") for each in settings)
        settings = self._parts.iter_elements("workbook.xml", "calcPr")
        self._awaits_calculation = any(each.get("fullCalcOnLoad") in ("1", "true") for each in settings)

    def list_visible_sheets(self) -> Iterator[tuple[str, str]]:
        """Yields the name of each visible sheet, and the part of the archive that holds it."""
        links = self._parts.iter_elements("_rels/workbook.xml.rels", "Relationship")
        parts = {link.get("Id"): link.attrib["Target"] for link in links}
        for sheet in self._parts.iter_elements("workbook.xml", "sheet"):
            if sheet.get("state", "visible") == "visible":
                yield sheet.attrib["name"], parts[next(v for k, v in sheet.items() if k.endswith("}id"))]

    def read_sheet(self, part: str) -> _Sheet:
        """Reads a sheet's cells and merged ranges, and counts the errors and formulas with no value."""
        if part not in self._parts:
            raise InputError(f"the workbook is damaged: it lacks the sheet {quote_text(part)}")
        sheet, row, count = _Sheet(), 0, 0
        formulas: list[tuple[int, int, str]] = []  # the row, the column and, of an array formula, the range
        for element in self._parts.iter_elements(part, "row", "mergeCell"):
            if not element.tag.endswith("row"):
                sheet.merged.append(element.attrib["ref"])
                continue
            row, column, space = int(element.get("r") or row + 1), 0, element.tag[:-3]
            for cell in element.findall(f"{space}c"):
                kind = cell.get("t", "n")
                value = cell.findtext(f"{space}v")
                place = cell.get("r", "")
                letters = place.rstrip("0123456789")  # a cell need not say where it is
                row, column = (
                    (int(place[len(letters) :]), _parse_column_letters(letters))
                    if letters
                    else (row, column + 1)
                )
                if column > MAX_SHEET_COLUMNS:
                    raise make_width_error()
                formula = cell.find(f"{space}f")
                if kind == "e" or (not value and kind != "str" and formula is not None):
                    sheet.valueless += 1
                elif text := self._format_cell(cell, kind, value):
                    sheet.cells.setdefault(row, {})[column] = text
                    if formula is not None and self._awaits_calculation:
                        spill = formula.get("ref", "") if formula.get("t") == "array" else ""
                        formulas.append((row, column, spill))
                        if kind == "n" and value == "0":  # whatever its style would make of it
                            sheet.cells[row][column] = "0"
            count += 1
            if max(row, count) > MAX_SHEET_ROWS:
                raise InputError(f"a sheet is over Excel's own limit of {MAX_SHEET_ROWS:,} rows")
        if min(sheet.cells, default=1) < 1:
            raise InputError("the workbook is damaged: its rows are not numbered from 1")
        _drop_placeholders(sheet, formulas)
        return sheet

    def _format_cell(self, cell: Element, kind: str, value: str | None) -> str:
        """Returns a cell's value as a CSV file would hold it."""
        if not value:
            return "".join(map(_join_rich_text, cell))
        if kind == "s":
            return self._texts[int(value)]
        if kind == "b":
            return "FALSE" if value.strip() in ("0", "false") else "TRUE"
        if kind == "d":
            with suppress(ValueError):
                return _format_moment(datetime.fromisoformat(value.strip()))
            with suppress(ValueError):
                return str(time.fromisoformat(value.strip()).replace(tzinfo=None))
        if kind == "n":
            try:
                if cell.get("s") in self._date_styles:
                    return self._format_date(float(value))
                return value if value.isdecimal() else repr(float(value)).removesuffix(".0")  # node 7.0 is 7
            except (ValueError, OverflowError):
                pass
        return _unescape_text(value)

    def _format_date(self, days: float) -> str:
        """Formats a serial date as ISO 8601, or as a time of day if it is below 1."""
        start = datetime(1904, 1, 1) if self._is_from_1904 else datetime(1899, 12, 31 if days < 60 else 30)
        moment = start + timedelta(seconds=round(days * 86400, 3))  # Excel counts a 29 February 1900
        return str(moment.time()) if 0 <= days < 1 else _format_moment(moment)


def _format_moment(moment: datetime) -> str:
    """Formats a moment as ISO 8601, and midnight as its date alone. A spreadsheet has no time zones."""
    return str(moment.replace(tzinfo=None)).removesuffix(" 00:00:00")


def _drop_placeholders(sheet: _Sheet, formulas: list[tuple[int, int, str]]) -> None:
    """Empties the formulas of each column in which all have the result 0, in a workbook yet to be calculated.

    XlsxWriter, and so pandas, stores 0 where it is given no result. Beside other results a 0 may be true.
    """
    if not formulas:
        return
    rows, columns = sorted(sheet.cells), sorted(set().union(*sheet.cells.values()))
    by_column: dict[int, set[int]] = {}
    visited = 0
    for row, column, spill in formulas:
        down, across = _find_span(spill, rows, columns) if spill else ([row], [column])
        if (visited := visited + len(down) * len(across)) > MAX_WORKBOOK_ELEMENTS:
            raise InputError("the workbook is damaged: its array formulas overlap")
        for each in across:
            by_column.setdefault(each, set()).update(r for r in down if each in sheet.cells[r])
    for column, own in by_column.items():
        zeros = [row for row in own if sheet.cells[row][column] == "0"]
        if len(zeros) < len(own):
            sheet.doubtful += len(zeros)
            continue
        sheet.valueless += len(zeros)
        for row in zeros:
            del sheet.cells[row][column]
    sheet.cells = {number: row for number, row in sheet.cells.items() if row}


def _parse_range(text: str) -> tuple[int, int, int, int]:
    """Returns the left, top, right and bottom of a range such as A1:C5."""
    ends = re.findall(r"([A-Za-z]+)\$?(\d+)", text)
    (left, top), (right, bottom) = ends[0], ends[-1]
    return _parse_column_letters(left), int(top), _parse_column_letters(right), int(bottom)


def _find_span(text: str, rows: list[int], columns: list[int]) -> tuple[list[int], list[int]]:
    """Returns those of the sorted rows and columns that lie in a range such as A1:C5."""
    left, top, right, bottom = _parse_range(text)
    return (
        rows[bisect_left(rows, top) : bisect_right(rows, bottom)],
        columns[bisect_left(columns, left) : bisect_right(columns, right)],
    )


def _join_rich_text(owner: Element) -> str:
    """Returns a string that is plain or in runs, without the phonetic guide that Japanese names carry."""
    pieces = (piece for child in owner if not child.tag.endswith("rPh") for piece in child.iter())
    return _unescape_text(
        "".join(piece.text or "" for piece in pieces if piece.tag.rpartition("}")[2] == "t")
    )


def _unescape_text(text: str) -> str:
    """Decodes the escapes _xHHHH_. Each is a UTF-16 code unit, so an emoji takes two."""
    if "_x" in text:
        text = re.sub(r"_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
        text = text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
    return text.replace("\r\n", "\n").replace("\0", "")


@cache
def _parse_column_letters(letters: str) -> int:
    """Converts a column's letters to its number: A is 1, and AA is 27."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"no column is called {quote_text(letters)}")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _format_csv(sheet: _Sheet, used: list[int], state: ReadState) -> str:
    """Writes a sheet as CSV in which line n is row n.

    Text in a single column is left bare, as it may be a CSV that was pasted in.
    """
    cells = sheet.cells
    top, bottom, columns = min(cells), max(cells), range(used[0], used[-1] + 1)
    require_memory(16 * bottom * len(columns), f"a sheet of {bottom:,} rows and {len(columns):,} columns")
    if filled := _fill_merged(cells, used, sheet.merged):
        state.note(f"{format_count(filled, 'cell')} took the value of a cell merged with them")
    if sheet.valueless:
        state.warn(
            f"the sheet has {format_count(sheet.valueless, 'cell')} with an error or a formula that "
            "was never calculated; such cells are read as empty"
        )
    if sheet.doubtful:
        state.warn(
            f"the sheet has {format_count(sheet.doubtful, 'formula')} with the result 0, which may never "
            "have been calculated; to be sure, save the workbook from a spreadsheet program"
        )
    size = sum(sum(map(len, row.values())) for row in cells.values())
    require_memory(8 * size, f"a sheet whose cells hold {size:,} characters")

    def quote_cell(text: str) -> str:
        return (
            '"' + text.replace('"', '""') + '"' if len(columns) > 1 and _NEEDS_QUOTES.search(text) else text
        )

    lines = [""] * (top - 1) + ["," * (len(columns) - 1)] * (bottom - top + 1)
    for number, row in cells.items():
        lines[number - 1] = ",".join([quote_cell(row[column]) if column in row else "" for column in columns])
    return "\n".join(lines) + "\n"


def _fill_merged(cells: Grid, columns: list[int], merged: list[str]) -> int:
    """Copies each merged value to the rows and columns that it spans, and returns how many cells it filled.

    Only rows and columns with cells of their own are filled. A text that starts its row is a title or a
    total, and is not repeated along it.
    """
    rows, filled = sorted(cells), 0
    for span in merged:
        left, top, _, _ = _parse_range(span)
        if value := cells.get(top, {}).get(left):
            down, across = _find_span(span, rows, columns)
            if left == min(cells[top]) and parse_number(value) is None:
                across = [left]
            filled += len(down) * len(across) - 1
            require_memory(100 * filled, "filling the merged cells")
            for row, column in product(down, across):
                cells[row][column] = value
    return filled
