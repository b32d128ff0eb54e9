"""Pajek's NET and PAJ files.

NetworkX 3.6 refuses unlisted vertices, and gives edges a direction when they follow a section of arcs.
"""

from __future__ import annotations

import re

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_graph
from pfp._formats.errors import quote_text, require_exactly
from pfp._formats.graphs.building import (
    EdgeList,
    build_from_edges,
    convert_one_based,
    require_dense_matrix,
    require_finite_entries,
)
from pfp._formats.numbers import parse_number, parse_rows, split_cells
from pfp._formats.parsed import ParsedGraph, ReadState
from pfp._formats.text import split_nonblank_lines

_SECTION = re.compile(r"^[ \t]*\*([a-z]+)([^\n]*)", re.MULTILINE | re.IGNORECASE)


def is_pajek(text: str) -> bool:
    return bool(re.search(r"^[ \t]*\*vertices\s+\d", text[:20_000], re.MULTILINE | re.IGNORECASE))


def read_pajek(text: str, state: ReadState) -> ParsedGraph:
    """Reads the first network of a Pajek file, in which arcs are directed and edges are not."""
    parts = _SECTION.split(re.sub(r"(?m)^[ \t]*[%#].*", "", text))[1:]
    labels: list[str] = []
    first_mode = 0
    blocks = []  # rows of source, target, weight (NaN where none is given) and direction
    for title, arguments, body in zip(parts[0::3], parts[1::3], parts[2::3], strict=True):
        section, lines = title.lower(), split_nonblank_lines(body)
        if section == "vertices" and not labels:
            count, *modes = arguments.split()
            labels = _parse_labels(int(count), lines)
            first_mode = int(modes[0]) if modes and modes[0].isdecimal() else 0
        elif section == "matrix" and 0 < first_mode < len(labels) != len(lines):
            # Two modes: a row for each vertex of the first, and a column for each of the second.
            rows = _parse_matrix_edges(lines, first_mode, len(labels) - first_mode)
            blocks.append(np.column_stack([rows + np.array([0, first_mode, 0]), np.zeros(len(rows))]))
        elif section in ("edges", "arcs", "edgeslist", "arcslist", "matrix"):
            rows = _parse_section(section, lines, len(labels))
            blocks.append(np.column_stack([rows, np.full(len(rows), not section.startswith("edges"))]))
        elif labels and section in ("network", "vertices", "partition", "vector", "permutation", "cluster"):
            state.warn(f"only the first network was read, and nothing from {quote_text('*' + title)} on")
            break
        elif labels:
            raise InputError(f"the Pajek file has an unknown section, {quote_text('*' + title)}")
    if not blocks:
        raise InputError("the Pajek file is truncated: it has no *Edges, *Arcs or *Matrix section")
    if len(relations := {found[1] for each in parts[1::3] if (found := re.match(r"\s*:(\d+)", each))}) > 1:
        state.note(f"its {len(relations)} relations were read as one graph")
    edges = np.concatenate(blocks)
    (sources, targets) = convert_one_based(edges[:, :2], len(labels))
    given = edges[:, 2]
    weights = None if np.isnan(given).all() else given
    return build_from_edges(EdgeList(labels, sources, targets, weights, edges[:, 3]), state)


def _parse_labels(count: int, lines: list[str]) -> list[str]:
    """Returns a label for each vertex: the one that is listed, or else its number."""
    require_graph(count, 0)
    labels = [str(number) for number in range(1, count + 1)]
    for number, *rest in split_cells(lines, None):
        if not number.isdecimal() or not 1 <= int(number) <= count:
            raise InputError(
                f"there is a vertex {quote_text(number)}, but the header numbers them 1 to {count:,}"
            )
        if rest:
            labels[int(number) - 1] = rest[0]
    return labels


def _parse_matrix_edges(lines: list[str], rows: int, columns: int) -> np.ndarray:
    """Returns a matrix's nonzero entries as (m, 3) rows of source, target and weight, numbered from 1."""
    require_dense_matrix(min(rows, columns))
    require_exactly(rows, len(lines), "matrix rows")
    matrix = parse_rows(lines, range(columns), "matrix row", width=columns)
    require_finite_entries(matrix)
    sources, targets = np.nonzero(matrix)
    return np.column_stack([sources + 1, targets + 1, matrix[sources, targets]])


def _parse_section(section: str, lines: list[str], count: int) -> np.ndarray:
    """Returns a section's edges as (m, 3) rows of source, target and weight, which is NaN if not given."""
    if section == "matrix":
        return _parse_matrix_edges(lines, count, count)
    if section.endswith("list"):
        require_graph(count, sum(len(line.split()) - 1 for line in lines))
        pairs = [(int(first), int(other)) for first, *others in map(str.split, lines) for other in others]
        return np.column_stack([np.reshape(pairs, (-1, 2)), np.full(len(pairs), np.nan)])
    # A third word that is not a number starts the drawing options: 1 2 c Blue.
    thirds = (words[2] if len(words) > 2 else "" for words in map(str.split, lines))
    weights = np.array(
        [parse_number(word.replace(",", ".")) if word else None for word in thirds], np.float64
    )
    return np.column_stack([parse_rows(lines, range(2), "edge"), weights])
