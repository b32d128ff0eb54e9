"""Reads a table as an edge list."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from itertools import chain, compress, count, takewhile

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_graph
from pfp._formats.errors import LINE_BREAK, format_count, quote_text
from pfp._formats.graphs.building import EdgeList, build_from_edges
from pfp._formats.numbers import parse_numbers
from pfp._formats.parsed import ParsedGraph
from pfp._formats.tables.column_names import (
    could_be_weight,
    find_endpoint_columns,
    find_weight_column,
    is_index,
    is_unnamed,
)
from pfp._formats.tables.dialect import is_word
from pfp._formats.tables.header import is_number
from pfp._formats.tables.lines import normalise_name
from pfp._formats.tables.table import Table
from pfp._formats.tables.validation import check_edges, reject_line

# How numpy.savetxt and MATLAB's save -ascii write even whole numbers.
EXPONENT_FORM = re.compile(r"[0-9]\.[0-9]{6,}e\+0?[01][0-9]")

_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,17}")
_SAYS_DIRECTED = re.compile(r"(directed graph|asym)\b", re.IGNORECASE)  # SNAP's and KONECT's first lines


def choose_endpoint_columns(table: Table) -> list[int]:
    """Returns the columns of the source and the target: the named ones, or the first two after any index."""
    if named := find_endpoint_columns(table.header):
        return named
    columns = [column for column in range(max(map(len, table.sample))) if table.sample_column(column)]
    if len(columns) < 2:
        raise InputError(
            f"not a cloud or a graph, whose rows have at least two values: {table.locate_row(0)} "
            f"is {quote_text(table.rows[0])}"
        )
    indexes = len(list(takewhile(is_unnamed, table.header)))
    if len(rest := [column for column in columns if column >= indexes]) > 1 and indexes:
        return rest[:2]
    if len(columns) > 2 and table.is_row_counter(columns[0]):
        named_so = bool(table.header) and is_index(table.header[columns[0]])
        if named_so or not (table.is_numeric(columns[1]) or table.is_numeric(columns[2])):
            return columns[1:3]
    return columns[:2]


def read_edge_table(table: Table, is_declared: bool) -> ParsedGraph:
    """Reads a table as an edge list. `is_declared` says that the user or the file's name calls it one."""
    require_graph(0, len(table.rows))
    if table.header[:2] == ["Id", "Label"] and not find_endpoint_columns(table.header):
        raise InputError("this is a table of nodes; export the table of edges, with Source and Target")
    table = _drop_total(_drop_size_line(table))
    ends = choose_endpoint_columns(table)
    if table.header[ends[1] :] and table.header[ends[1]].lower() == "weight":
        raise InputError(
            f"an edge list needs a source and a target, not {quote_text(', '.join(table.header))}"
        )
    _check_widths(table)
    weight = _choose_weight_column(table, ends)
    kind = _find_direction_column(table)
    sources, targets, weights, kinds = table.extract_columns([*ends, weight, kind])

    labels, nodes = _number_nodes(sources, targets, table)
    is_edge = nodes.min(axis=1) >= 0
    if not is_edge.any():
        raise InputError("the edge list has no row with both a source and a target")
    if not (is_declared or find_endpoint_columns(table.header)):
        check_edges(table, ends, labels, nodes)
    _note_ambiguities(table, labels, nodes)
    values = _parse_weights(table, weights, weight, is_edge) if weight is not None and any(weights) else None
    directed: list[bool] | bool | None = None
    if kind is not None:
        directed = [cell.lower() == "directed" for cell in compress(kinds, is_edge)]
    elif any(map(_SAYS_DIRECTED.match, table.preamble)):
        directed = True
    return build_from_edges(
        EdgeList(labels, nodes[is_edge, 0], nodes[is_edge, 1], values, directed), table.state
    )


def _drop_size_line(table: Table) -> Table:
    """Drops a first line `nodes edges`, or `nodes nodes edges`, if both numbers are right."""
    first = table.split_row(0)
    is_sizes = len(first) in (2, 3) and all(map(str.isdecimal, first)) and len(set(first[:-1])) == 1
    if table.header or not is_sizes or len(table.rows) < 2 or int(first[-1]) != len(table.rows) - 1:
        return table
    rest = replace(table, rows=table.rows[1:])
    nodes = set(chain(*rest.extract_columns([0, 1])))
    # In a list numbered from 1, such a line could as well be an edge between the last nodes.
    if int(first[0]) != len(nodes) or (len(first) == rest.width and nodes >= set(first[:2])):
        return table
    table.state.warn(
        f"the first line, {quote_text(table.rows[0])}, was read as the numbers of nodes and edges"
    )
    return rest


def _drop_total(table: Table) -> Table:
    last = table.split_row(-1)
    is_total = last[0].lower().rstrip(":") in ("total", "sum") and len(last) > 2 and not last[1]
    return table.drop_footer() if is_total else table


def _check_widths(table: Table) -> None:
    """Rejects a row with too many cells: a name with an unquoted delimiter in it would become two nodes."""
    expected = len(table.header) if table.header else table.width
    for row in table.find_long_rows(expected):
        cells = table.split_row(row)
        only_adds_weight = len(cells) == 3 and is_number(cells[2]) and not (table.header and table.delimiter)
        if len(cells) > expected and not only_adds_weight:
            raise InputError(
                f"{table.locate_row(row)} has {len(cells)} values where {expected} are expected: "
                f"{quote_text(table.rows[row])}; "
                "put names that hold the delimiter in quotes"
            )


def _choose_weight_column(table: Table, ends: list[int]) -> int | None:
    """Returns the column of the weights, by its name or else by its place after the target, or None."""
    if not table.header or len(table.header) == 2:
        column = ends[1] + 1
        cells = table.sample_column(column)
        if any(map(is_number, cells)) or not any(map(is_word, cells)):
            if table.width > column + 1:
                table.state.note(f"column {column + 1} was read as the weight, and later ones were ignored")
            return column
        if (
            table.delimiter is None
            or len(table.rows) == 1
            or len(table.sample_column(column)) < len(table.sample)
        ):
            row = next(
                row for row in range(len(table.rows)) if any(table.split_row(row)[column : column + 1])
            )
            reject_line(
                table.rows[row],
                table,
                f"has {quote_text(table.split_row(row)[column])} where an edge's weight should be; "
                "put names with spaces in quotes, or add a header that names the source and target",
            )
        table.state.warn(f"only columns {ends[0] + 1} and {ends[1] + 1} were read, as each edge's ends")
        return None
    others = [column for column in range(len(table.header)) if column not in ends]
    named = find_weight_column(table.header, others)
    if named is not None:
        return named
    numeric = [column for column in others if table.is_numeric(column) and column > ends[1]]
    if len(numeric) == 1 and could_be_weight(table.header[numeric[0]]):
        table.state.note(f"the column {quote_text(table.header[numeric[0]])} was read as the weight")
        return numeric[0]
    if numeric:
        table.state.note('read without weights; to use a column as the weight, name it "weight"')
    return None


def _find_direction_column(table: Table) -> int | None:
    """Returns the column that says "directed" or "undirected", as Gephi's Type does, or None."""
    for column in range(2, len(table.header)):
        kinds = {cell.lower() for cell in table.sample_column(column)}
        if kinds and kinds <= {"directed", "undirected"}:
            return column
    return None


def simplify_labels(names: list[str]) -> list[str]:
    """Rewrites labels such as 7.000000e+00 as 7, if all of them are integers in that form."""
    if all(EXPONENT_FORM.fullmatch(name) and float(name).is_integer() for name in names):
        return [str(int(float(name))) for name in names]
    return names


def _number_nodes(sources: list[str], targets: list[str], table: Table) -> tuple[list[str], np.ndarray]:
    """Returns the labels, and (rows, 2) indices into them, in which -1 stands for an empty cell."""
    seen = defaultdict(count().__next__, {"": -1})
    cells = chain.from_iterable(zip(sources, targets, strict=True))
    nodes = np.fromiter(map(seen.__getitem__, cells), np.int64).reshape(-1, 2)
    found = simplify_labels(list(seen)[1:])
    if all(map(_PLAIN_INTEGER.fullmatch, found)):  # by number, so that node 5 of 0..n is row 5
        numbers, moved = np.unique(np.array(found, np.int64), return_inverse=True)
        return list(map(str, numbers.tolist())), np.r_[moved, -1][nodes]
    if all(map(str.isascii, found)):
        return found, nodes
    spellings: dict[str, tuple[int, str]] = {}
    merged = [spellings.setdefault(normalise_name(label), (len(spellings), label))[0] for label in found]
    if len(spellings) < len(found):
        table.state.note("names that differ only in how an accent or a space is encoded were read as one")
    return [label for _, label in spellings.values()], np.r_[merged, -1][nodes]


def _parse_weights(table: Table, cells: list[str], column: int, is_edge: np.ndarray) -> np.ndarray:
    """Parses the weights of the rows that are edges. A missing value is NaN."""
    filled = [cell.replace("\n", LINE_BREAK) or "nan" for cell in cells]
    values = parse_numbers(filled, [0], table.locate_row, "\x1f", table.sniff_decimal_mark([column]))[:, 0]
    for row in np.flatnonzero(is_edge & np.isinf(values))[:1].tolist():
        raise InputError(
            f"{table.locate_row(row)} has the weight {quote_text(cells[row])}; "
            "give a number, or leave it empty"
        )
    return values[is_edge]


def _is_first_edge_isolated(nodes: np.ndarray) -> bool:
    return nodes[0].min() >= 0 and not np.isin(nodes[1:], nodes[0]).any()


def _note_ambiguities(table: Table, labels: list[str], nodes: np.ndarray) -> None:
    """Adds a notice for each choice that could be wrong: lone names, a stray count, an index, a header."""
    note = table.state.note
    lone = nodes[(nodes < 0).sum(axis=1) == 1].max(axis=1)
    if len(lone):
        note(
            f"read {format_count(len(lone), 'row')} with one name as nodes, "
            f"from {quote_text(labels[lone[0]])}"
        )
    if nameless := int((nodes < 0).all(axis=1).sum()):
        table.state.warn(f"skipped {format_count(nameless, 'row')} with neither a source nor a target")
    if table.count is not None and table.count not in (len(table.rows), len(labels)):
        bounds_ids = all(label.isdecimal() and int(label) <= table.count for label in labels)
        if not bounds_ids and not find_endpoint_columns(table.header):
            reject_line(str(table.count), table, "counts neither the edges nor the nodes")
        table.state.warn(
            f"ignored the number {table.count:,} above the rows, which counts neither edges nor nodes"
        )
    if (
        not table.header
        and table.width > 2
        and len(nodes) > 4
        and table.is_row_counter(choose_endpoint_columns(table)[0])
    ):
        table.state.warn(
            "the first column counts the rows, but was read as each edge's source; "
            "if it is an index, add a header such as id, source, target"
        )
    if len(nodes) > 2 and _is_first_edge_isolated(nodes):
        table.warn_range_header()
    if table.header and not find_endpoint_columns(table.header):
        note(f"the row {quote_text(' '.join(table.header))} was read as the header")
    elif not table.header and len(nodes) > 2 and not is_number(labels[0]) and _is_first_edge_isolated(nodes):
        note(f"the first row, {quote_text(table.rows[0])}, was read as an edge; a header says source, target")
