"""Splits text into a table's lines: no comments, no empty rows, and no quoted cell split over two."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from pfp._core.errors import InputError
from pfp._core.limits import MAX_POINTS
from pfp._formats.errors import LINE_BREAK, format_count, quote_text
from pfp._formats.numbers import is_missing, parse_number
from pfp._formats.parsed import ReadState
from pfp._formats.text import split_lines

EMPTY_ROW_CHARACTERS = ' \t,;|"\u00a0'  # all that a spreadsheet's empty row is made of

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


class Lines(NamedTuple):
    """A table's lines, before its header is known."""

    rows: list[str]
    preamble: list[str]  # the comments above the first row, without their markers
    delimiter: str | None  # where the file declares it, as Excel's sep=;


def split_table_lines(text: str, state: ReadState) -> Lines:
    """Splits text into rows and leading comments. Of NetworkX's edge attributes, the weight is kept."""
    if (count := text.count("\n")) > MAX_POINTS + 1000:
        raise InputError(
            f"{count:,} rows is over the limit of {MAX_POINTS:,} points or edges; use a sample or a part"
        )
    text, delimiter = strip_delimiter_line(text)
    if "{" in text:  # NetworkX's default: a b {'weight': 2}
        text = _ATTRIBUTES.sub(lambda found: "".join(_WEIGHT_ATTRIBUTE.findall(found[0])), text)
    rows = [line for line in split_records(quote_tuples(text)) if line.strip(EMPTY_ROW_CHARACTERS)]
    if not any(marker in text for marker in COMMENT_MARKS):
        return Lines(rows, [], delimiter)
    comments = _find_comments(rows, state)
    first = next((i for i in range(len(rows)) if i not in comments), len(rows))
    preamble = [row.lstrip(' \t"#%/') for row in rows[:first]]
    return Lines([row for i, row in enumerate(rows) if i not in comments], preamble, delimiter)


def quote_tuples(text: str) -> str:
    """Quotes the nodes of NetworkX's grids, as in (0, 0) (0, 1), so that each is one cell."""
    return _TUPLE_ENDS.sub(r'"\1"\2"\3"', text) if "(" in text else text


def has_edge_attributes(text: str) -> bool:
    """Tells whether the last row ends in a dict of attributes, as NetworkX writes them."""
    return bool(_ATTRIBUTES.search(text[-2000:].rstrip().rpartition("\n")[2]))


def strip_delimiter_line(text: str) -> tuple[str, str | None]:
    """Removes a first line such as Excel's `sep=;`, and returns the rest with the declared delimiter."""
    declared = _DECLARED.match(text)
    return (text[declared.end() :], declared[1]) if declared else (text, None)


def split_records(text: str) -> list[str]:
    """Splits text at the line breaks that are not inside a quoted cell."""
    if "```" in text:  # pasted from a chat or a Markdown page
        text = re.sub(r"(?m)^```\w*$", "", text)
    lines = split_lines(text)
    if '"' in text and any(line.count('"') % 2 for line in lines):
        return split_lines(_QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", LINE_BREAK), text))
    return lines


def clean_cell(cell: str) -> str:
    """Strips a cell's padding and restores the line breaks inside it."""
    return cell.replace(LINE_BREAK, "\n").strip()


def normalise_name(name: str) -> str:
    """Returns a key that is equal for names that look the same (Unicode NFC, with plain spaces).

    macOS splits accents off, and web pages have no-break spaces.
    """
    return unicodedata.normalize("NFC", name).replace("\u00a0", " ")


def locate_line(row: str, text: str) -> str:
    """Names a row for a message, by its line in the file."""
    position = f"\n{text}\n".find(f"\n{row}\n".replace(LINE_BREAK, "\n"))
    if position < 0:  # the row has been tidied since
        return f"the row {quote_text(row)}"
    line = text.count("\n", 0, position) + 1
    return f"line {line:,}"


def _find_comments(rows: list[str], state: ReadState) -> set[int]:
    """Returns the indices of the comments.

    A line that starts with a marker is one, unless it shows itself to be a row, as #tag,bob may.
    """
    marked = {i for i, row in enumerate(rows) if row.lstrip().startswith(COMMENT_MARKS)}
    tight = [i for i in sorted(marked) if _TIGHT_MARK.match(rows[i])]
    if not tight:
        return marked
    plain = [i for i in range(len(rows)) if i not in marked]
    typical = rows[plain[-1]] if plain else ""
    names_nodes = any(parse_number(cell.strip('"')) is None for cell in _BREAK.split(typical.strip())[1:2])
    marked_names = {name for row in rows if "#" in row or "%" in row for name in _MARKED_CELL.findall(row)}
    plain_names = {cell for i in plain for cell in _BREAK.split(rows[i])} if names_nodes else set()
    ambiguous = []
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
            ambiguous.append(row)
    if ambiguous:
        state.note(
            f"skipped {format_count(len(ambiguous), 'line')} such as {quote_text(ambiguous[0])} as comments; "
            "put a name in quotes if it starts with # or %"
        )
    return marked


def strip_trailing_comments(rows: list[str], text: str) -> list[str]:
    """Drops `# comment` after numbers, and after whitespace-delimited names, which cannot be a bare #."""
    if not any(f"{blank}{marker}" in text for blank in " \t" for marker in ("#", "%", "//")):
        return rows
    return [_strip_comment(row) if "#" in row or "%" in row or "//" in row else row for row in rows]


def _strip_comment(row: str) -> str:
    """Removes a row's trailing comment, unless its marker could be part of a cell."""
    found = _TRAILING_COMMENT.search(row)
    before = row[: found.start()] if found else ""
    if not found or not before.strip() or '"' in before:
        return row
    mark = found[0].split()[0]
    cells = _BREAK.split(before.strip())
    after_numbers = (
        len(cells) > 1 and all(parse_number(cell) is not None for cell in cells) and not is_missing(mark)
    )
    after_names = mark in ("#", "%", "//") and len(cells) > 1 and not re.search(r"[,;\t|]", before)
    return before if after_numbers or after_names else row
