"""The Matrix Market exchange format.

SciPy 1.17's `mmread` is faster, but crashes the process on a file that ends in "2.5e" or "2.5 ". It also
silently reads 2,5 as 2 and 2.5D+02 as 2.5, and accepts a symmetric array that is cut short.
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
    build_from_matrix,
    require_dense_matrix,
    require_finite_entries,
)
from pfp._formats.numbers import parse_rows
from pfp._formats.parsed import ParsedGraph, ReadState
from pfp._formats.text import split_nonblank_lines

SIGNATURE = re.compile(r"\s*%+[ \t]*MatrixMarket\b([^\n]*)", re.IGNORECASE)


def read_mtx(text: str, state: ReadState) -> ParsedGraph:
    """Reads a real square matrix, in coordinate or array layout, as a graph."""
    banner = SIGNATURE.match(text)
    assert banner
    match banner[1].lower().split():
        case [_, _, "complex", *_]:
            raise InputError("the matrix is complex; edge weights must be real numbers")
        case [
            "matrix",
            "coordinate" | "array" as layout,
            field,
            "general" | "symmetric" | "skew-symmetric" as mirror,
            *_,
        ]:
            pass
        case _:
            raise InputError("the first line is not a Matrix Market banner for a real matrix")
    lines = split_nonblank_lines(text, comment="%")
    sizes = lines.pop(0).split() if lines else []
    if len(sizes) != (3 if layout == "coordinate" else 2) or not all(size.isdecimal() for size in sizes):
        raise InputError("the file is damaged or truncated: the line with the matrix's size is missing")
    size, columns = int(sizes[0]), int(sizes[1])
    if size != columns:
        raise InputError(f"an adjacency matrix must be square, not {size:,} x {columns:,}")
    if layout == "array":
        return build_from_matrix(_parse_dense_matrix(lines, size, mirror), None, state)

    require_graph(size, int(sizes[2]))
    width = 2 if field == "pattern" else 3
    entries = _parse_entries(lines, int(sizes[2]), width)
    if lines and len(lines[0].split()) > width:
        state.warn(f"the banner says {quote_text(field)}, so only {width} numbers of each entry were read")
    ends = entries[:, :2] - 1
    for row in np.flatnonzero(~((ends >= 0) & (ends < size) & (ends % 1 == 0)).all(axis=1))[:1]:
        raise InputError(f"entry {row + 1:,} lies outside the matrix, whose rows are numbered 1 to {size:,}")
    require_finite_entries(entries)
    weights = entries[:, 2] if width == 3 else None
    if mirror == "skew-symmetric" and weights is not None:
        ends, weights = np.r_[ends, ends[:, ::-1]], np.r_[weights, -weights]
    return build_from_edges(
        EdgeList(range(size), ends[:, 0], ends[:, 1], weights, mirror != "symmetric"), state
    )


def _parse_entries(lines: list[str], count: int, width: int) -> np.ndarray:
    require_exactly(count, len(lines), "entries")
    return parse_rows(lines, range(width), "entry")


def _parse_dense_matrix(lines: list[str], size: int, mirror: str) -> np.ndarray:
    """Parses the array layout: column by column, and of a symmetric matrix only the lower triangle."""
    require_dense_matrix(size)
    if mirror == "general":
        return _parse_entries(lines, size * size, 1).reshape(size, size).T
    skew = mirror == "skew-symmetric"
    count = size * (size - 1) // 2 if skew else size * (size + 1) // 2  # a skew matrix has no diagonal
    values = _parse_entries(lines, count, 1)[:, 0]
    columns, rows = np.triu_indices(size, 1 if skew else 0)
    matrix = np.zeros((size, size))
    matrix[columns, rows] = -values if skew else values
    matrix[rows, columns] = values
    return matrix
