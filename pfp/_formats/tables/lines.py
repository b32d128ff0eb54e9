"""Text to the lines of a table: no comments, no empty rows, and a quoted cell never split over two."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from pfp._core.errors import InputError
from pfp._core.limits import MAX_POINTS
from pfp._formats.numbers import is_missing, to_number
from pfp._formats.reading import Reading
from pfp._formats.refusals import counted, quoted
from pfp._formats.text import split_lines

FILLER = ' \t,;|"\u00a0'  # all that a spreadsheet's empty row is made of

COMMENT_MARKS = ("#", "%", "//", '"# ')
_DECLARED = re.compile(r'\s*"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)
_QUOTED_CELL = re.compile(r'(?<![^\n,;\t|])"(?:[^"]++|"")*+"(?![^\n,;\t|])')
_TIGHT_MARK = re.compile(r"\s*(?:#|%|//)([^\s#%/][^\s,;|]*)")
_MARKED_CELL = re.compile(r'[,;\t| ]"?([#%][^\s,;|"#%]+)')
_BREAK = re.compile(r"[,;|\s]+")
_TRAILING_COMMENT = re.compile(r"[ \t]+(?:#|%|//).*")
_ATTRIBUTES = re.compile(r"\"?\{(?:'.*)?\}\"?[ \t]*$", re.MULTILINE)
_WEIGHT_ATTRIBUTE = re.compile(r"'weight': (?:np\.\w+\()?([^,})]+)")
_TUPLE = r"(\(-?\d+(?:, -?\d+)+\))"
_TUPLE_ENDS = re.compile(rf"^{_TUPLE}([ ,;]){_TUPLE}", re.MULTILINE)
_LINE_BREAK = "\0"  # stands for one inside a cell; decoding has left no others


class Lines(NamedTuple):
    rows: list[str]
    remarks: list[str]  # the comments above the first row, without their markers
    separator: str | None  # where the file declares it, as Excel's sep=;


def table_lines(text: str, reading: Reading) -> Lines:
    if (count := text.count("\n")) > MAX_POINTS + 1000:
        raise InputError(
            f"{count:,} rows is over the limit of {MAX_POINTS:,} points or edges; use a sample or a part"
        )
    text, separator = without_declaration(text)
    if "{" in text:  # NetworkX's default: a b {'weight': 2}
        text = _ATTRIBUTES.sub(lambda found: "".join(_WEIGHT_ATTRIBUTE.findall(found[0])), text)
    rows = [line for line in logical_lines(with_tuples_quoted(text)) if line.strip(FILLER)]
    if not any(marker in text for marker in COMMENT_MARKS):
        return Lines(rows, [], separator)
    comments = _comment_rows(rows, reading)
    first = next((i for i in range(len(rows)) if i not in comments), len(rows))
    remarks = [row.lstrip(' \t"#%/') for row in rows[:first]]
    return Lines([row for i, row in enumerate(rows) if i not in comments], remarks, separator)


def with_tuples_quoted(text: str) -> str:
    """The nodes of NetworkX's grids: (0, 0) (0, 1)."""
    return _TUPLE_ENDS.sub(r'"\1"\2"\3"', text) if "(" in text else text


def has_edge_attributes(text: str) -> bool:
    """True where the last row ends as NetworkX's do."""
    return bool(_ATTRIBUTES.search(text[-2000:].rstrip().rpartition("\n")[2]))


def without_declaration(text: str) -> tuple[str, str | None]:
    declared = _DECLARED.match(text)
    return (text[declared.end() :], declared[1]) if declared else (text, None)


def logical_lines(text: str) -> list[str]:
    if "```" in text:  # pasted from a chat or a Markdown page
        text = re.sub(r"(?m)^```\w*$", "", text)
    lines = split_lines(text)
    if '"' in text and any(line.count('"') % 2 for line in lines):
        return split_lines(_QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", _LINE_BREAK), text))
    return lines


def cell_text(cell: str) -> str:
    return cell.replace(_LINE_BREAK, "\n").strip()


def name_key(name: str) -> str:
    """Equal for names that look the same: macOS splits accents off, and web pages have no-break spaces."""
    return unicodedata.normalize("NFC", name).replace("\u00a0", " ")


def place_of(row: str, text: str) -> str:
    """Names a row for a message, by its line in the file."""
    position = f"\n{text}\n".find(f"\n{row}\n")
    if position < 0:  # the row has been tidied since
        return f"the row {quoted(row)}"
    line = text.count("\n", 0, position) + 1
    return f"line {line:,}"


def _comment_rows(rows: list[str], reading: Reading) -> set[int]:
    """A line that starts with a marker is a comment, unless it shows itself to be a row, as #tag,bob may."""
    marked = {i for i, row in enumerate(rows) if row.lstrip().startswith(COMMENT_MARKS)}
    tight = [i for i in sorted(marked) if _TIGHT_MARK.match(rows[i])]
    if not tight:
        return marked
    plain = [i for i in range(len(rows)) if i not in marked]
    typical = rows[plain[-1]] if plain else ""
    names_nodes = any(to_number(cell.strip('"')) is None for cell in _BREAK.split(typical.strip())[1:2])
    marked_names = {name for row in rows if "#" in row or "%" in row for name in _MARKED_CELL.findall(row)}
    plain_names = {cell for i in plain for cell in _BREAK.split(rows[i])} if names_nodes else set()
    doubtful = []
    for i in tight:
        row = rows[i].strip()
        first, *others = _BREAK.split(row)
        shaped = ", " not in row and any(0 < row.count(mark) == typical.count(mark) for mark in ",;\t|")
        in_body = bool(plain) and i > plain[0]
        is_row = (
            is_missing(first)
            or first in marked_names
            or (0 < len(others) < 3 and others[0] in marked_names)
            or (shaped and in_body and names_nodes and first.lstrip("#%/") not in plain_names)
        )
        if is_row:
            marked.remove(i)
        elif in_body and len(others) + 1 == len(_BREAK.split(typical.strip())):
            doubtful.append(row)
    if doubtful:
        reading.note(
            f"skipped {counted(len(doubtful), 'line')} such as {quoted(doubtful[0])} as comments; "
            "put a name in quotes if it starts with # or %"
        )
    return marked


def without_trailing_comments(rows: list[str], text: str) -> list[str]:
    """Drops `# remark` after numbers, and after blank-separated names, which cannot be a bare #."""
    if not any(f"{blank}{marker}" in text for blank in " \t" for marker in ("#", "%", "//")):
        return rows
    return [_uncommented(row) if "#" in row or "%" in row or "//" in row else row for row in rows]


def _uncommented(row: str) -> str:
    found = _TRAILING_COMMENT.search(row)
    before = row[: found.start()] if found else ""
    if not found or not before.strip() or '"' in before:
        return row
    mark = found[0].split()[0]
    cells = _BREAK.split(before.strip())
    after_numbers = (
        len(cells) > 1 and all(to_number(cell) is not None for cell in cells) and not is_missing(mark)
    )
    after_names = mark in ("#", "%", "//") and len(cells) > 1 and not re.search(r"[,;\t|]", before)
    return before if after_numbers or after_names else row
