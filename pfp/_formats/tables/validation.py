"""Validates that text without known column names is a table, and not another format.

Every line must be a title, a count, a header or a row. Column names such as x and y say what a table is, so a
table that has them needs none of these checks.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile
from typing import NoReturn

import numpy as np

from pfp._core.errors import InputError
from pfp._formats.errors import quote_text
from pfp._formats.tables.dialect import is_word
from pfp._formats.tables.header import is_number
from pfp._formats.tables.lines import EMPTY_ROW_CHARACTERS, locate_line
from pfp._formats.tables.table import Table

_MAX_TITLES = 8
_WORDS = re.compile(r'[\s,;|"]+')
# Such as $Nodes, *Element, @data, NODE_COORD_SECTION, _cell_length, a tag, or a bracket that stays open.
_KEYWORD = re.compile(r"[$*@\\<_][\w<](?!.*[*_]$)|[A-Z]+(?:_[A-Z]+)+\s*(?::|$)|.*[\[{(]$|[\[\]{}]+$")
_ASSIGNMENT = re.compile(r"[A-Z][A-Z ]*=")
_NOT_A_NAME = re.compile(r"[-=<>:&|~]+|.*:|-+>.*|(?:\d{4}-\d\d-\d\d[T ]?)?(?:\d\d?:\d\d:\d\d[\d.,+Z]*)?")
_UNCLOSED = re.compile(r"[\[{][^\]}]*$")
_SYNTAX = re.compile(r"[={}]")


def reject_line(line: str, table: Table, why: str) -> NoReturn:
    """Raises the InputError for a line which shows that the text is not a table."""
    raise InputError(
        f"not a table, nor in a format that FastPFP reads: {locate_line(line, table.text)}, "
        f"{quote_text(line)}, {why}"
    )


def check_titles(lines: Sequence[str], table: Table) -> None:
    """Checks that the lines above the rows are titles, or one count.

    A person's titles are prose or `name: value`; a program's are keywords.
    """
    counts = declarations = 0
    for index, line in enumerate(lines):
        text = line.strip(EMPTY_ROW_CHARACTERS)
        words = _WORDS.split(text)
        numbers = sum(map(is_number, words))
        if numbers == len(words):
            counts += 1
            is_count = len(words) == 1 and text.isdecimal()
            if counts > 1 or not (is_count or words == [str(len(table.rows)), str(table.width)]):
                reject_line(line, table, "has numbers that belong to no row")
        # Such as "ncols 4", "12 atoms" or "ZONE I=12". One alone is a title: "Scan 12".
        is_pair = numbers < len(words) and any(map(is_number, words[:2])) and not re.search(r"[:,;|\t]", text)
        if is_pair or _ASSIGNMENT.match(text):
            declarations += 1
        is_mostly_numbers = len(words) > numbers > 2 * (len(words) - numbers)
        if _KEYWORD.match(text) or is_mostly_numbers or declarations > 1 or index >= _MAX_TITLES:
            reject_line(line, table, "is neither a title nor a row")


def check_first_row(table: Table) -> None:
    """Rejects a first row that gives the sizes of what follows, as in a mesh or a solver's input."""
    first, rest = table.split_row(0), table.sample[1:]
    if table.header or len(rest) < 4 or len(first) < 2 or not all(map(str.isdecimal, first)):
        return
    sizes, remaining = list(map(int, first)), len(table.rows) - 1
    if len(sizes) == 2 < table.width and min(sizes) > 2 and sum(sizes) == remaining:
        reject_line(table.rows[0], table, "counts the vertices and faces of a mesh")
    if sizes[0] != remaining:
        return
    is_indexed = table.split_row(1)[0] in ("0", "1") and table.split_row(-1)[0] in (
        str(remaining - 1),
        first[0],
    )
    if is_indexed and len(first) == 4 and sizes[1] in (2, 3) and sizes[3] < 2:
        reject_line(table.rows[0], table, "gives sizes, as in the meshes of Triangle and TetGen")
    if table.delimiter is None and int(table.widths[1:].sum()) == 2 * sizes[1] and _is_adjacency_list(table):
        reject_line(table.rows[0], table, "gives sizes above lists of neighbours, as for METIS")


def _is_adjacency_list(table: Table) -> bool:
    """Tells whether row i lists the neighbours of node i in an undirected graph."""
    links = {(str(node), other) for node, row in enumerate(table.rows[1:], 1) for other in row.split()}
    return all(a != b and (b, a) in links for a, b in links)


def check_coordinates(table: Table, columns: Sequence[int]) -> None:
    """Checks that unnamed coordinates stand side by side, after a number and a name at most."""
    if table.header:
        return
    words = [
        column
        for column in range(table.width)
        if table.sample_column(column) and not table.is_numeric(column)
    ]
    is_split = any(before < word < after for before, after in pairwise(columns[:3]) for word in words)
    first = table.sample[0]
    is_code = any(_SYNTAX.search(cell) for cell in first[: columns[0]])
    is_keyed = _is_tag(table, 0) or (first[0].endswith(":") and first[0][:-1].isdecimal())
    is_record = is_keyed and table.is_integer(1) and (table.width > 4 or all(map(table.is_integer, columns)))
    is_late = sum(word < columns[0] for word in words) > 2
    if is_split or is_code or is_record or is_late or _has_leading_class_or_time(table, columns):
        reject_line(
            table.rows[0], table, "does not show which numbers are the coordinates; add a header x, y, z"
        )


def _has_leading_class_or_time(table: Table, columns: Sequence[int]) -> bool:
    """Tells whether the first numbers are an atom's type or a timestamp, with coordinates after them."""
    if len(columns) > 3 and all(re.match(r"1\d{9}", cell) for cell in table.sample_column(columns[0])):
        return True
    whole = list(takewhile(table.is_integer, columns[:3]))
    following = columns[len(whole) : len(whole) + 3]
    if not whole or len(following) < 3 or not all(map(table.has_fractions, following)):
        return False
    classes = table.sample_column(whole[-1])
    is_grid = len(whole) > 1 and len(set(table.sample_column(whole[0]))) < len(classes)
    return not is_grid and 2 * len(set(classes)) <= len(classes) and set(classes) != {"0"}


def _is_tag(table: Table, column: int) -> bool:
    """Tells whether a column has the same word on every line, which marks a type of record."""
    cells = table.sample_column(column)
    return len(cells) > 3 and len(set(cells)) == 1 and is_word(cells[0])


def check_edges(table: Table, ends: Sequence[int], labels: Sequence[str], nodes: np.ndarray) -> None:
    """Checks that the rows of an undeclared edge list are edges.

    `nodes` is (rows, 2): each row's indices in `labels`, and -1 for an empty cell.
    """
    typical = table.rows[len(table.rows) // 2]
    advice = "; if it is an edge, add a header source, target"
    for end in ends:
        cells = table.sample_column(end)
        if 2 * sum(bool(_NOT_A_NAME.fullmatch(cell)) for cell in cells) > len(cells):
            reject_line(typical, table, f"has a sign or a time where a node should be{advice}")
    if table.width > 2 and _is_tag(table, ends[0]) and (table.is_numeric(ends[1]) or _is_tag(table, ends[1])):
        reject_line(typical, table, f"starts with the same word as every other line{advice}")
    if not table.header and table.delimiter is None and table.width > 4:
        for row in np.flatnonzero((table.widths > 1) & (table.widths < table.width - 1))[:1]:
            reject_line(
                table.rows[row], table, f"lacks most of the {table.width} values that other lines have"
            )
    for node in (node for node, label in enumerate(labels) if "[" in label or "{" in label):
        if _UNCLOSED.search(labels[node]):
            reject_line(table.rows[np.argwhere(nodes == node)[0, 0]], table, f"leaves a bracket open{advice}")

    is_name = np.array([not label.isdecimal() and is_word(label) for label in labels])
    uses = np.bincount(nodes[nodes >= 0], minlength=len(labels))
    if is_name.any() and len(nodes) > 2 and uses.max() == 1 and not table.header:
        reject_line(table.rows[0], table, f"shares no name with any other line{advice}")
    # Among numbered nodes, a line of words that no edge mentions is a heading or a keyword.
    is_heading = np.r_[is_name & (uses == 1), True][nodes].all(axis=1) & (nodes >= 0).any(axis=1)
    is_numbered = ~np.r_[is_name, False][nodes].any(axis=1)
    if is_numbered.mean() > 0.75:
        for row in np.flatnonzero(is_heading)[:1]:
            reject_line(table.rows[row], table, "is not an edge between numbered nodes, as the others are")
