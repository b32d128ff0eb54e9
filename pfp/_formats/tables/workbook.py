"""Excel's XLSX. A sheet becomes the CSV that it would be saved as, and is read as one.

calamine 0.36 ends the process if it cannot allocate a sheet's rectangle, or a copy of a text for each cell
that shares it. Foreseeing that takes reading every cell. openpyxl 3.1 either streams a sheet and misses its
merged cells, or makes an object of every cell that is merged.
"""

from __future__ import annotations

import io
import re
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache, partial
from itertools import product
from xml.etree.ElementTree import Element, iterparse

from pfp._core.errors import InputError
from pfp._core.limits import require_memory
from pfp._formats.arrays.npy import ZIP_MAGIC, LazyArray
from pfp._formats.errors import format_count, quote_text
from pfp._formats.numbers import parse_number
from pfp._formats.parsed import ReadState

Sheet = dict[int, dict[int, str]]  # the cells that hold something, by row and column from 1

_NEEDS_QUOTES = re.compile(r'[\s,;|"#%]|//')
_DATE_FORMATS = {str(number): "d" for number in (*range(14, 23), *range(27, 37), 45, 47, *range(50, 59))}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')  # in a number format, as is [Red]


def is_workbook(data: bytes) -> bool:
    return data.startswith(ZIP_MAGIC) and b"xl/workbook.xml" in data


def read_sheets(data: bytes, state: ReadState) -> dict[str, LazyArray]:
    """Returns the visible sheets that hold a table, as a column of notes does not. Each loads as CSV text."""
    book, found = _Workbook(data), {}
    for name, part in book.list_visible_sheets():
        cells, merged, valueless = book.read_sheet(part)
        if used := set().union(*cells.values()):
            shape = max(cells) - min(cells) + 1, max(used) - min(used) + 1
            load = partial(_format_csv, cells, sorted(used), merged, valueless, state)
            found[name] = LazyArray(shape, True, load)
    if not found:
        raise InputError("the workbook is empty, or holds only formulas that were never calculated")
    return {name: sheet for name, sheet in found.items() if sheet.shape[1] > 1} or found


class _Workbook:
    """An XLSX archive, with the shared strings and date styles that its sheets refer to."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._members = {_normalise_path(m.filename): m for m in self._archive.infolist()}
        self._texts = list(map(_join_rich_text, self._iter_elements("sharedStrings.xml", "si")))
        codes = {
            each.get("numFmtId"): _LITERAL.sub("", each.get("formatCode", "").lower())
            for formats in self._iter_elements("styles.xml", "numFmts")
            for each in formats
        }
        self._date_styles = {
            str(index)
            for styles in self._iter_elements("styles.xml", "cellXfs")
            for index, number in enumerate(style.get("numFmtId", "") for style in styles)
            if re.match(r"[^\[]*?[dmyhs]", codes.get(number, _DATE_FORMATS.get(number, "")))
        }
        settings = self._iter_elements("workbook.xml", "workbookPr")
        self._is_from_1904 = any(each.get("date1904") in ("1", "true") for each in settings)

    def _iter_elements(self, part: str, *tags: str) -> Iterator[Element]:
        """Streams the elements of a part that have these tags, in any namespace. A missing part has none."""
        if member := self._members.get(_normalise_path(part)):
            require_memory(8 * member.file_size, "unpacking the workbook")
            endings = tuple(f"}}{tag}" for tag in tags)
            with self._archive.open(member) as stream:
                for _, element in iterparse(stream):
                    if element.tag.endswith(endings) or element.tag in tags:
                        yield element
                        element.clear()

    def list_visible_sheets(self) -> Iterator[tuple[str, str]]:
        """Yields the name of each visible sheet, and the part of the archive that holds it."""
        links = self._iter_elements("_rels/workbook.xml.rels", "Relationship")
        parts = {link.get("Id"): link.attrib["Target"] for link in links}
        for sheet in self._iter_elements("workbook.xml", "sheet"):
            if sheet.get("state", "visible") == "visible":
                yield sheet.attrib["name"], parts[next(v for k, v in sheet.items() if k.endswith("}id"))]

    def read_sheet(self, part: str) -> tuple[Sheet, list[str], int]:
        """Reads a sheet's cells and merged ranges, and counts the errors and formulas with no value."""
        cells: Sheet = {}
        merged, valueless, row = [], 0, 0
        if _normalise_path(part) not in self._members:
            raise InputError(f"the workbook is damaged: it lacks the sheet {quote_text(part)}")
        for element in self._iter_elements(part, "row", "mergeCell"):
            if not element.tag.endswith("row"):
                merged.append(element.attrib["ref"])
                continue
            row, column, space = int(element.get("r") or row + 1), 0, element.tag[:-3]
            for cell in element.findall(f"{space}c"):
                kind, value, place = cell.get("t", "n"), cell.findtext(f"{space}v"), cell.get("r", "")
                letters = place.rstrip("0123456789")  # a cell need not say where it is
                row, column = (
                    (int(place[len(letters) :]), _parse_column_letters(letters))
                    if letters
                    else (row, column + 1)
                )
                if kind == "e" or (not value and kind != "str" and cell.find(f"{space}f") is not None):
                    valueless += 1
                elif text := self._format_cell(cell, kind, value):
                    cells.setdefault(row, {})[column] = text
        if min(cells, default=1) < 1:
            raise InputError("the workbook is damaged: its rows are not numbered from 1")
        return cells, merged, valueless

    def _format_cell(self, cell: Element, kind: str, value: str | None) -> str:
        """Returns a cell's value as a CSV file would hold it."""
        if not value:
            return "".join(map(_join_rich_text, cell))
        if kind == "s":
            return self._texts[int(value)]
        if kind == "b":
            return "FALSE" if value.strip() in ("0", "false") else "TRUE"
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
        return str(moment.time()) if 0 <= days < 1 else str(moment).removesuffix(" 00:00:00")


def _normalise_path(part: str) -> str:
    """Normalises a part's name, which writers give from the root or the workbook's folder, in any case."""
    return part.lower().replace("\\", "/").lstrip("./").removeprefix("xl/")


def _join_rich_text(owner: Element) -> str:
    """Returns a string that is plain or in runs, without the phonetic guide that Japanese names carry."""
    pieces = (piece for child in owner if not child.tag.endswith("rPh") for piece in child.iter())
    return _unescape_text(
        "".join(piece.text or "" for piece in pieces if piece.tag.rpartition("}")[2] == "t")
    )


def _unescape_text(text: str) -> str:
    text = re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text)
    return text.replace("\r\n", "\n").replace("\0", "")


@cache
def _parse_column_letters(letters: str) -> int:
    """Converts a column's letters to its number: A is 1, and AA is 27."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"no column is called {quote_text(letters)}")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _format_csv(cells: Sheet, used: list[int], merged: list[str], valueless: int, state: ReadState) -> str:
    """Writes a sheet as CSV in which line n is row n.

    Text in a single column is left bare, as it may be a CSV that was pasted in.
    """
    top, bottom, columns = min(cells), max(cells), range(used[0], used[-1] + 1)
    require_memory(16 * bottom * len(columns), f"a sheet of {bottom:,} rows and {len(columns):,} columns")
    if filled := _fill_merged(cells, used, merged):
        state.note(f"{format_count(filled, 'cell')} took the value of a cell merged with them")
    if valueless:
        state.warn(
            f"the sheet has {format_count(valueless, 'cell')} with an error or a formula that was never "
            "calculated; such cells are read as empty"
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


def _fill_merged(cells: Sheet, columns: list[int], merged: list[str]) -> int:
    """Copies each merged value to the rows and columns that it spans, and returns how many cells it filled.

    Only rows and columns with cells of their own are filled. A text that starts its row is a title or a
    total, and is not repeated along it.
    """
    rows, filled = sorted(cells), 0
    for ends in (re.findall(r"([A-Za-z]+)\$?(\d+)", each) for each in merged):
        (left, top), (right, bottom) = (
            (_parse_column_letters(letters), int(row)) for letters, row in (ends[0], ends[-1])
        )
        if value := cells.get(top, {}).get(left):
            right = left if left == min(cells[top]) and parse_number(value) is None else right
            down = rows[bisect_left(rows, top) : bisect_right(rows, bottom)]
            across = columns[bisect_left(columns, left) : bisect_right(columns, right)]
            filled += len(down) * len(across) - 1
            require_memory(100 * filled, "filling the merged cells")
            for row, column in product(down, across):
                cells[row][column] = value
    return filled
