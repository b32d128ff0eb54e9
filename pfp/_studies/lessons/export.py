"""A lesson's matrices as CSV and as LaTeX, for handouts and slides."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pfp._formats.output import encode_csv
from pfp._studies.lessons.frames import Frame
from pfp._studies.lessons.toy import Toy

_LATEX_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


@dataclass(frozen=True, eq=False)
class Table:
    """A matrix with its labels."""

    name: str
    step: str  # empty for the problem's own matrices
    rows: Sequence[str]
    columns: Sequence[str]
    values: np.ndarray


def list_tables(problem: Toy, frames: Sequence[Frame], with_attributes: bool) -> Iterator[Table]:
    """Yield A, B and perhaps K, and then each matrix of the frames where it first appears."""
    a, b = problem.a.labels, problem.b.labels
    yield Table("A", "", a, a, problem.A)
    yield Table("B", "", b, b, problem.B)
    if with_attributes:
        yield Table("K", "", a, b, problem.K)
    shown: dict[str, np.ndarray] = {}
    for frame in frames:
        for name, values in frame.matrices.items():
            if values is not shown.get(name):
                rows, columns = problem.a.pad_labels(len(values)), problem.b.pad_labels(len(values.T))
                yield Table(name, frame.title, rows, columns, values)
        shown |= frame.matrices


def encode_tables_as_csv(tables: Sequence[Table]) -> bytes:
    """Encode the tables one below another, with an empty row between. A table's corner holds its name."""
    lines: list[list[object]] = []
    for table in tables:
        lines.append([f"{table.name} ({table.step})" if table.step else table.name, *table.columns])
        rounded = (table.values.round(10) + 0.0).tolist()  # adding 0 removes the sign of −0
        lines += [[label, *row] for label, row in zip(table.rows, rounded, strict=True)]
        lines.append([])
    return encode_csv(list(map(str, lines[0])), lines[1:-1])


def encode_tables_as_latex(tables: Sequence[Table]) -> bytes:
    """Encode the tables as displayed arrays, to paste or `\\input`. They need no package."""
    return "\n".join(map(_format_latex, tables)).encode(errors="replace")


def _format_latex(table: Table) -> str:
    """Format a matrix as a LaTeX array, with its labels escaped."""

    def escape(text: str) -> str:
        return re.sub(r"\s+", " ", "".join(_LATEX_ESCAPES.get(character, character) for character in text))

    def format_number(value: float) -> str:
        if not table.step and table.name != "K":  # a weight is exact
            return np.format_float_positional(value, trim="-")
        return np.format_float_positional(round(value, 4) + 0.0, trim="-")

    header = " & ".join([table.name, *(rf"\mbox{{{escape(label)}}}" for label in table.columns)])
    rows = [
        " & ".join([rf"\mbox{{{escape(label)}}}", *map(format_number, row)])
        for label, row in zip(table.rows, table.values.tolist(), strict=True)
    ]
    lines = [
        rf"\noindent {escape(table.step)}" if table.step else "",
        rf"\[ \begin{{array}}{{c|{'r' * len(table.columns)}}}",
        rf"{header} \\ \hline",
        " \\\\\n".join(rows),
        r"\end{array} \]",
    ]
    return "\n".join(filter(None, lines)) + "\n"
