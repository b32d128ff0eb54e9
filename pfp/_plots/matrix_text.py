"""A matrix as text, for the page, the HTML export and the matrix files."""

from __future__ import annotations

import numpy as np


def format_matrix(matrix: np.ndarray, *, padded: bool = False) -> str:
    """Format a matrix without loss, one row a line. With `padded`, the columns line up.

    Each entry has the fewest digits that read back as the same double. Map coordinates need them all: the
    rotation multiplies millions of metres, so six digits move a point by metres.
    """
    cells = [[repr(value) for value in row] for row in matrix.tolist()]
    widths = [max(map(len, column)) + 1 if padded else 0 for column in zip(*cells, strict=True)]
    return "".join(" ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in cells)
