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
from pfp._formats.arrays.npy import ZIP_MAGIC, Stored
from pfp._formats.numbers import to_number
from pfp._formats.reading import Reading
from pfp._formats.refusals import counted, quoted

Sheet = dict[int, dict[int, str]]  # the cells that hold something, by row and column from 1

_NEEDS_QUOTES = re.compile(r'[\s,;|"#%]|//')
_DATE_FORMATS = {str(number): "d" for number in (*range(14, 23), *range(27, 37), 45, 47, *range(50, 59))}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')  # in a number format, as is [Red]


def is_workbook(data: bytes) -> bool:
    return data.startswith(ZIP_MAGIC) and b"xl/workbook.xml" in data


def sheets(data: bytes, reading: Reading) -> dict[str, Stored]:
    """The visible sheets that hold a table, as a column of notes does not. Each loads as text."""
    book, found = _Book(data), {}
    for name, part in book.visible_sheets():
        cells, merged, valueless = book.sheet(part)
        if used := set().union(*cells.values()):
            shape = max(cells) - min(cells) + 1, max(used) - min(used) + 1
            load = partial(_as_csv, cells, sorted(used), merged, valueless, reading)
            found[name] = Stored(shape, True, load)
    if not found:
        raise InputError("the workbook is empty, or holds only formulas that were never calculated")
    return {name: sheet for name, sheet in found.items() if sheet.shape[1] > 1} or found


class _Book:
    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._members = {_path(m.filename): m for m in self._archive.infolist()}
        self._texts = list(map(_rich_text, self._elements("sharedStrings.xml", "si")))
        codes = {
            each.get("numFmtId"): _LITERAL.sub("", each.get("formatCode", "").lower())
            for formats in self._elements("styles.xml", "numFmts")
            for each in formats
        }
        self._date_styles = {
            str(index)
            for styles in self._elements("styles.xml", "cellXfs")
            for index, number in enumerate(style.get("numFmtId", "") for style in styles)
            if re.match(r"[^\[]*?[dmyhs]", codes.get(number, _DATE_FORMATS.get(number, "")))
        }
        settings = self._elements("workbook.xml", "workbookPr")
        self._is_from_1904 = any(each.get("date1904") in ("1", "true") for each in settings)

    def _elements(self, part: str, *tags: str) -> Iterator[Element]:
        """One at a time, in any namespace. A part that is not there has none."""
        if member := self._members.get(_path(part)):
            require_memory(8 * member.file_size, "unpacking the workbook")
            endings = tuple(f"}}{tag}" for tag in tags)
            with self._archive.open(member) as stream:
                for _, element in iterparse(stream):
                    if element.tag.endswith(endings) or element.tag in tags:
                        yield element
                        element.clear()

    def visible_sheets(self) -> Iterator[tuple[str, str]]:
        links = self._elements("_rels/workbook.xml.rels", "Relationship")
        parts = {link.get("Id"): link.attrib["Target"] for link in links}
        for sheet in self._elements("workbook.xml", "sheet"):
            if sheet.get("state", "visible") == "visible":
                yield sheet.attrib["name"], parts[next(v for k, v in sheet.items() if k.endswith("}id"))]

    def sheet(self, part: str) -> tuple[Sheet, list[str], int]:
        """Its cells, its merged ranges, and how many cells have an error or a formula with no value."""
        cells: Sheet = {}
        merged, valueless, row = [], 0, 0
        if _path(part) not in self._members:
            raise InputError(f"the workbook is damaged: it lacks the sheet {quoted(part)}")
        for element in self._elements(part, "row", "mergeCell"):
            if not element.tag.endswith("row"):
                merged.append(element.attrib["ref"])
                continue
            row, column, space = int(element.get("r") or row + 1), 0, element.tag[:-3]
            for cell in element.findall(f"{space}c"):
                kind, value, place = cell.get("t", "n"), cell.findtext(f"{space}v"), cell.get("r", "")
                letters = place.rstrip("0123456789")  # a cell need not say where it is
                row, column = (int(place[len(letters) :]), _column(letters)) if letters else (row, column + 1)
                if kind == "e" or (not value and kind != "str" and cell.find(f"{space}f") is not None):
                    valueless += 1
                elif text := self._text(cell, kind, value):
                    cells.setdefault(row, {})[column] = text
        if min(cells, default=1) < 1:
            raise InputError("the workbook is damaged: its rows are not numbered from 1")
        return cells, merged, valueless

    def _text(self, cell: Element, kind: str, value: str | None) -> str:
        if not value:
            return "".join(map(_rich_text, cell))
        if kind == "s":
            return self._texts[int(value)]
        if kind == "b":
            return "FALSE" if value.strip() in ("0", "false") else "TRUE"
        if kind == "n":
            try:
                if cell.get("s") in self._date_styles:
                    return self._date(float(value))
                return value if value.isdecimal() else repr(float(value)).removesuffix(".0")  # node 7.0 is 7
            except (ValueError, OverflowError):
                pass
        return _unescaped(value)

    def _date(self, days: float) -> str:
        start = datetime(1904, 1, 1) if self._is_from_1904 else datetime(1899, 12, 30 + (days < 60))
        moment = start + timedelta(seconds=round(days * 86400, 3))  # Excel counts a 29 February 1900
        return str(moment.time()) if 0 <= days < 1 else str(moment).removesuffix(" 00:00:00")


def _path(part: str) -> str:
    """Writers name a part from the archive's root or from the workbook's folder, in any case."""
    return part.lower().replace("\\", "/").lstrip("./").removeprefix("xl/")


def _rich_text(owner: Element) -> str:
    """Plain or in runs, without the phonetic guide that Japanese names carry."""
    pieces = (piece for child in owner if not child.tag.endswith("rPh") for piece in child.iter())
    return _unescaped("".join(piece.text or "" for piece in pieces if piece.tag.rpartition("}")[2] == "t"))


def _unescaped(text: str) -> str:
    text = re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text)
    return text.replace("\r\n", "\n").replace("\0", "")


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"no column is called {quoted(letters)}")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _as_csv(cells: Sheet, used: list[int], merged: list[str], valueless: int, reading: Reading) -> str:
    """Line n is row n. Text in a single column is left bare, as it may be a CSV that was pasted in."""
    top, bottom, columns = min(cells), max(cells), range(used[0], used[-1] + 1)
    require_memory(16 * bottom * len(columns), f"a sheet of {bottom:,} rows and {len(columns):,} columns")
    if filled := _fill_merged(cells, used, merged):
        reading.note(f"{counted(filled, 'cell')} took the value of a cell merged with them")
    if valueless:
        reading.warn(
            f"the sheet has {counted(valueless, 'cell')} with an error or a formula that was never "
            "calculated; such cells are read as empty"
        )
    size = sum(sum(map(len, row.values())) for row in cells.values())
    require_memory(8 * size, f"a sheet whose cells hold {size:,} characters")

    def written(text: str) -> str:
        return (
            '"' + text.replace('"', '""') + '"' if len(columns) > 1 and _NEEDS_QUOTES.search(text) else text
        )

    lines = [""] * (top - 1) + ["," * (len(columns) - 1)] * (bottom - top + 1)
    for number, row in cells.items():
        lines[number - 1] = ",".join([written(row[column]) if column in row else "" for column in columns])
    return "\n".join(lines) + "\n"


def _fill_merged(cells: Sheet, columns: list[int], merged: list[str]) -> int:
    """A merged value holds for each row and column that it spans, if those have cells of their own.

    A text that starts its row is a title or a total, and is not repeated along it.
    """
    rows, filled = sorted(cells), 0
    for ends in (re.findall(r"([A-Za-z]+)\$?(\d+)", each) for each in merged):
        (left, top), (right, bottom) = ((_column(letters), int(row)) for letters, row in (ends[0], ends[-1]))
        if value := cells.get(top, {}).get(left):
            right = left if left == min(cells[top]) and to_number(value) is None else right
            down = rows[bisect_left(rows, top) : bisect_right(rows, bottom)]
            across = columns[bisect_left(columns, left) : bisect_right(columns, right)]
            filled += len(down) * len(across) - 1
            require_memory(100 * filled, "filling the merged cells")
            for row, column in product(down, across):
                cells[row][column] = value
    return filled
