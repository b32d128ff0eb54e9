"""The option `attributes`: two node tables, with their columns paired up."""

from __future__ import annotations

import os
from pathlib import PurePath
from typing import Any

from pfp._core.errors import InputError
from pfp._core.inputs import Graph
from pfp._formats.sources import is_file
from pfp._matching.attributes.columns import Attributes, pair_tables
from pfp._networks.given.tables import extract_table, read_table


def list_shared_names(a: Graph, b: Graph) -> list[str]:
    """List the node attributes that both graphs hold."""
    return [name for name in a._attributes if name in b._attributes]


def read_attributes(value: Any, a: Graph, b: Graph) -> Attributes:
    """Read two tables, two arrays or the names of attributes inside the graphs, and pair the columns."""
    if isinstance(value, list | tuple) and not value:
        return Attributes(())
    if _are_names(value, a, b) or is_file(value) or hasattr(value, "columns"):
        value = value, value
    if not isinstance(value, list | tuple) or len(value) != 2 or any(side is None for side in value):
        raise InputError(
            "attributes must be a pair of node tables or arrays, one for each graph, "
            "or the names of attributes inside the graphs"
        )
    named = [
        _are_names(side, a, b) and not _is_a_column(side, graph)
        for side, graph in zip(value, (a, b), strict=True)
    ]
    first, second = (
        extract_table([side] if isinstance(side, str) else side, graph) if inside else read_table(side, graph)
        for side, graph, inside in zip(value, (a, b), named, strict=True)
    )
    return pair_tables(first, second, by_position=all(named) or not (first.titles and second.titles))


def _are_names(value: Any, a: Graph, b: Graph) -> bool:
    """Say whether the value names attributes. A text does, unless it is unknown and looks like a path."""

    def is_name(text: Any) -> bool:
        if not isinstance(text, str):
            return False
        return text in a._attributes or text in b._attributes or not _looks_like_a_path(text)

    return all(map(is_name, value if isinstance(value, list | tuple) else [value]))


def _looks_like_a_path(text: str) -> bool:
    path = PurePath(text)
    return bool(path.suffix) or len(path.parts) > 1 or os.path.isfile(text)  # noqa: PTH113 (never raises)


def _is_a_column(texts: Any, graph: Graph) -> bool:
    """Say whether a list of texts is a category for each node, and not a list of names."""
    return (
        not isinstance(texts, str) and len(texts) == len(graph.labels) and texts[0] not in graph._attributes
    )
