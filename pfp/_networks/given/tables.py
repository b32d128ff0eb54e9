"""One graph's node attributes, from a file, a data frame, an array or the graph itself."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Graph
from pfp._formats import read_cells
from pfp._formats.coordinates import rejoin_names
from pfp._formats.errors import format_count, prefix_errors, quote_text
from pfp._formats.sources import is_file
from pfp._formats.tables.column_names import is_unnamed
from pfp._matching.attributes.columns import NodeTable, convert_array
from pfp._matching.attributes.values import find_stray_word, parse_column
from pfp._networks.given.labels import LabelIndex, RowNamer

_LABEL_TITLES = ("id", "node", "label", "name")


def read_table(source: Any, graph: Graph) -> NodeTable:
    """Read a file, a data frame or an array into a table with a row for each node, in the graph's order."""
    if is_file(source):
        return _read_file(source, graph)
    with prefix_errors(name := f"the attributes of {graph.name}"):
        if hasattr(source, "columns"):
            return _read_frame(source, graph, name)
        return convert_array(source, len(graph.labels), "node", name)


def extract_table(names: Sequence[str], graph: Graph) -> NodeTable:
    """Take these attributes from inside the graph. A vector, such as a position, gives several columns."""
    columns: dict[str, np.ndarray] = {}
    for name in rejoin_names(names, graph._attributes):
        if name not in graph._attributes:
            held = ", ".join(map(quote_text, list(graph._attributes)[:10])) or "none"
            raise InputError(f"{graph.name} has no node attribute {quote_text(name)}; it has {held}")
        values = graph._attributes[name]
        sizes = {len(v) if isinstance(v, list | tuple | np.ndarray) else 0 for v in values if v is not None}
        if len(sizes) == 1 and (size := sizes.pop()):
            for k in range(size):
                columns[f"{name}[{k}]"] = parse_column([None if v is None else v[k] for v in values])
        else:
            columns[name] = parse_column(values)
    return NodeTable(graph.name, list(columns.values()), list(columns))


def _read_file(source: Any, graph: Graph) -> NodeTable:
    """Read a node table from a text file or a workbook."""
    finder = LabelIndex.from_graph(graph)
    cells = read_cells(
        source,
        is_header=lambda row: finder.find(row[0]) < 0,
        name="the node table",
        sheet=("node", "vert", "attrib"),
    )
    titles = cells.header
    own = _find_label_column(titles, cells.get_labels, graph)
    rest = [k for k in range(cells.width) if k != own and not (titles and k == 0 and is_unnamed(titles[0]))]
    numeric = [column for column in rest if cells.is_numeric(column)]
    numbers = dict(zip(numeric, cells.parse_numbers(numeric).T, strict=True))
    columns = [
        numbers[column] if column in numbers else parse_column(cells.get_texts(column)) for column in rest
    ]
    table = NodeTable(cells.name, columns, [titles[k] for k in rest] if titles else [], cells.notices)
    with prefix_errors(cells.name):
        return _sort_by_node(table, cells.get_labels(own), graph, cells.locate_row)


def _find_label_column(titles: Sequence[str], labels: Callable[[int], Sequence[Any]], graph: Graph) -> int:
    """Find the column of labels.

    It is the first, unless that is a row count or names no nodes, and another says that it holds the labels.
    """
    if not titles:
        return 0
    counts_rows = is_unnamed(titles[0]) and all(str(label).isdecimal() for label in labels(0))
    if not counts_rows and _names_the_nodes(labels(0), graph):
        return 0
    titled = [k for k, title in enumerate(titles) if title.casefold() in _LABEL_TITLES]
    after_index = [0, 1][: len(titles)] if is_unnamed(titles[0]) else []
    return next((k for k in titled + after_index if _names_the_nodes(labels(k), graph)), 0)


def _names_the_nodes(labels: Sequence[Any], graph: Graph) -> bool:
    """Say whether most of these labels are nodes of the graph."""
    return 2 * len(set(map(LabelIndex.from_graph(graph).find, labels)) - {-1}) > min(
        len(labels), len(graph.labels)
    )


def _read_frame(frame: Any, graph: Graph, name: str) -> NodeTable:
    """Read a data frame, whose labels are in a column or in an index that was set."""
    titles = list(frame.columns)
    if len(set(titles)) < len(titles):
        raise InputError(f"two columns are named {quote_text(max(titles, key=titles.count))}")
    if not titles:
        raise InputError("the data frame has no columns")
    values = [np.asarray(frame[title]) for title in titles]
    index = getattr(frame, "index", None)
    if index is not None and _index_holds_labels(index, titles, values[0], graph):
        labels = list(index)
    else:
        own = _find_label_column(list(map(str, titles)), lambda k: list(frame[titles[k]]), graph)
        labels = list(frame[titles.pop(own)])
        del values[own]
    table = NodeTable(name, [parse_column(column) for column in values], list(map(str, titles)))
    return _sort_by_node(table, labels, graph, lambda row: f"row {row + 1:,}")


def _index_holds_labels(index: Any, titles: list[Any], first: np.ndarray, graph: Graph) -> bool:
    if not _names_the_nodes(list(index), graph):
        return False
    if index.name is not None or index.dtype.kind not in "iu":
        return bool(index.name != titles[0])
    # Every frame has such an index, so it counts only if the first column cannot be meant as labels.
    if any(str(other).casefold() in _LABEL_TITLES for other in titles):
        return False
    fractions = first.dtype.kind == "f" and bool((first % 1 > 0).any())
    return fractions or 2 * len(set(map(str, first))) <= len(first)


def _sort_by_node(table: NodeTable, labels: Sequence[Any], graph: Graph, place: RowNamer) -> NodeTable:
    """Put the rows in the graph's order, with a notice for rows that are missing or spare."""
    if not table.columns:
        raise InputError("a node table needs a column of labels and at least one of attributes")
    finder, notices = LabelIndex.from_graph(graph), table.notices
    nodes = finder.find_all(labels, place)
    rows = np.full(len(graph.labels), -1)
    rows[nodes[nodes >= 0]] = np.flatnonzero(nodes >= 0)
    if len(absent := np.flatnonzero(rows < 0)):
        finder.require_all(nodes, labels, place)  # a node without a row and a row without a node: a slip
        notices += (
            f"{table.name}: no row for {format_count(len(absent), 'node')} of {graph.name}, such as "
            f"{quote_text(graph.labels[absent[0]])}, so their attributes count as missing",
        )
    elif len(spare := np.flatnonzero(nodes < 0)):  # an edge list leaves out the nodes that have no edges
        notices += (
            f"{table.name}: skipped {format_count(len(spare), 'row')}, "
            f"such as {quote_text(labels[spare[0]])}, "
            f"that no node of {graph.name} goes with",
        )
    for title, word in zip(table.titles, map(find_stray_word, table.columns), strict=False):
        if word:
            notices += (
                f"{table.name}: {quote_text(title)} counts as categories, "
                f"since {quote_text(word)} is no number",
            )
    columns = [np.append(column, "" if column.dtype == object else np.nan)[rows] for column in table.columns]
    return NodeTable(table.name, columns, table.titles, notices)
