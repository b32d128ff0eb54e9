"""The option `seeds`: pairs of nodes that are known to correspond."""

from __future__ import annotations

import csv
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Graph
from pfp._formats.errors import prefix_errors, quote_text
from pfp._formats.sources import is_file
from pfp._matching.known_pairs import NODES, order_columns, read_pairs
from pfp._networks.given.labels import LabelIndex, RowNamer


@dataclass(frozen=True, eq=False)
class KnownPairs:
    """The seeds, in the user's order of nodes."""

    pairs: np.ndarray  # (k, 2) nodes
    labels: list[tuple[Hashable, Hashable]]  # the same, as the graphs name them
    notices: tuple[str, ...] = ()


def parse_known_pairs(text: str) -> list[list[str]]:
    """Parse "a,b;c,d". A label that holds a comma goes in quotes."""
    try:
        rows = csv.reader((part.strip() for part in text.split(";")), skipinitialspace=True)
        pairs = [[label.strip() for label in row] for row in rows if row]
    except csv.Error as error:
        raise ValueError(text) from error
    if not pairs or not all(len(pair) == 2 and all(pair) for pair in pairs):
        raise ValueError(text)
    return pairs


def read_known_pairs(value: Any, a: Graph, b: Graph) -> KnownPairs:
    """Read pairs of labels from a file, a list, a dict or a data frame, and find their nodes."""
    finders = LabelIndex.from_graph(a), LabelIndex.from_graph(b)
    notices: tuple[str, ...] = ()
    place: RowNamer
    if is_file(value):
        cells, positions, notices = read_pairs(
            value, a, b, NODES, lambda cell: any(finder.find(cell) >= 0 for finder in finders)
        )
        name = cells.name
        columns = list(map(cells.get_labels, positions))
        place = cells.locate_row
    else:
        name, place = "seeds", lambda row: f"pair {row + 1:,}"
        columns = _split_columns(order_columns(value, a, b, NODES))
    with prefix_errors(name):
        nodes = [finder.find_all(labels, place) for finder, labels in zip(finders, columns, strict=True)]
        if min(side.min(initial=0) for side in nodes) < 0 and _are_nodes(columns[::-1], finders):
            raise InputError(f"the columns are the wrong way round: the nodes of {a.name} come first")
        for finder, side, labels in zip(finders, nodes, columns, strict=True):
            finder.require_all(side, labels, place)
    pairs = np.column_stack(nodes)
    return KnownPairs(pairs, [(a.labels[i], b.labels[j]) for i, j in pairs.tolist()], notices)


def record_known_pairs(known: KnownPairs) -> list[list[int | str]]:
    """Write the pairs as JSON can hold them, for `Match.settings`."""
    return [[label if type(label) is int else str(label) for label in pair] for pair in known.labels]


def _are_nodes(columns: Sequence[Sequence[Any]], finders: Sequence[LabelIndex]) -> bool:
    return all(
        finder.find(label) >= 0 for finder, side in zip(finders, columns, strict=True) for label in side
    )


def _split_columns(value: Any) -> list[list[Any]]:
    """Turn pairs of labels into the list of a's labels and the list of b's."""
    if hasattr(value, "columns"):  # a data frame
        value = zip(*(list(value[column]) for column in value.columns), strict=True)
    elif isinstance(value, Mapping) or hasattr(value, "items"):
        value = value.items()
    elif isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, Iterable):
        raise InputError(
            f"seeds must be a list of (label in a, label in b) pairs or a file, not {quote_text(value)}"
        )
    pairs = list(value)
    for pair in pairs:
        if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
            raise InputError(
                f"each of the seeds must be a pair (label in a, label in b), not {quote_text(pair)}"
            )
    return [[pair[side] for pair in pairs] for side in (0, 1)]
