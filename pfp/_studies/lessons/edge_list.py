"""A small labelled graph, and the edge list that a person types for it: `a-b, b-c:2`."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Graph
from pfp._formats.errors import quote_text

MIN_NODES, MAX_NODES = 3, 12
_MIN_WEIGHT, _MAX_WEIGHT = 1e-6, 1e6
_SEPARATORS, _DASHES = ",;\r\n", "-–—−"
_PLAIN = rf'[^"{_SEPARATORS}:{re.escape(_DASHES)}]'
_LABEL = rf'\s*"(?:[^"]|"")+"\s*|{_PLAIN}*'
_ITEM = re.compile(rf'(?:"[^"]*"|[^{_SEPARATORS}])+')
_EDGE = re.compile(rf"({_LABEL})(?:[{re.escape(_DASHES)}]{{1,2}}({_LABEL}))?(?::(.*))?", re.DOTALL)
_ENDS_IN_NUMBER = re.compile(r"\S[\s=(]+[\d.]+\)?\s*$")
_NEEDS_NO_QUOTES = re.compile(r"[\w.']+")

Edges = Mapping[tuple[str, str], float]


@dataclass(frozen=True, eq=False)
class SmallGraph:
    """An undirected graph with no loops. `weights` is (n, n), and 0 where there is no edge."""

    labels: tuple[str, ...]
    weights: np.ndarray

    @classmethod
    def from_edges(cls, labels: Iterable[str], edges: Edges) -> SmallGraph:
        """Build a graph whose nodes are in natural order, in which 9 comes before 10."""
        ordered = tuple(sorted(set(labels), key=_make_sort_key))
        _check_size(len(ordered))
        weights = np.zeros((len(ordered),) * 2)
        for ends, weight in edges.items():
            i, j = map(ordered.index, ends)
            weights[i, j] = weights[j, i] = weight
        return cls(ordered, weights)

    @classmethod
    def from_graph(cls, graph: Graph) -> SmallGraph:
        """Convert a file's graph, or raise InputError if that would change it."""
        _check_size(len(graph.labels))
        weights = graph.adjacency.toarray()
        if not np.array_equal(weights, weights.T):
            raise InputError("its edges have directions; on Match, set Edges to Undirected")
        labels = tuple(map(str, graph.labels))
        return parse_graph(format_graph(cls(labels, weights)))

    @property
    def edges(self) -> dict[tuple[str, str], float]:
        ends = np.argwhere(np.triu(self.weights))
        return {(self.labels[i], self.labels[j]): float(self.weights[i, j]) for i, j in ends}

    def pad_labels(self, count: int) -> list[str]:
        """List the labels of `count` rows or columns, of which those beyond the nodes are slack."""
        return [*self.labels, *["slack"] * (count - len(self.labels))]

    def toggle_edge(self, i: int, j: int) -> SmallGraph:
        """Join two nodes by an edge of weight 1, or remove the edge that they have."""
        weights = self.weights.copy()
        if i != j:
            weights[i, j] = weights[j, i] = 0 if weights[i, j] else 1
        return SmallGraph(self.labels, weights)

    def add_node(self) -> SmallGraph:
        """Add a node with no edges, under the first free number or letter."""
        is_numbered = all(label.isdecimal() for label in self.labels)
        free = (label for label in list_labels(MAX_NODES + 1, is_numbered) if label not in self.labels)
        return SmallGraph.from_edges([*self.labels, next(free)], self.edges)

    def remove_node(self, i: int) -> SmallGraph:
        edges = {ends: weight for ends, weight in self.edges.items() if self.labels[i] not in ends}
        return SmallGraph.from_edges(self.labels[:i] + self.labels[i + 1 :], edges)

    def remove_edges(self) -> SmallGraph:
        return SmallGraph.from_edges(self.labels, {})


def list_labels(count: int, is_numbered: bool) -> tuple[str, ...]:
    """List 1, 2, 3... or a, b, c..."""
    return tuple(str(k + 1) if is_numbered else chr(ord("a") + k) for k in range(count))


def _make_sort_key(label: str) -> tuple[list[str | tuple[int, str]], str]:
    parts = re.split(r"(\d+)", label.casefold())
    return [(len(part), part) if k % 2 else part for k, part in enumerate(parts)], label


def _check_size(count: int) -> None:
    if not MIN_NODES <= count <= MAX_NODES:
        raise InputError(f"a lesson takes {MIN_NODES} to {MAX_NODES} nodes, not {count:,}")


def parse_graph(text: str) -> SmallGraph:
    """Parse an edge list, or raise InputError naming the first mistake.

    Commas, semicolons or new lines separate the edges, and a weight follows a colon. A label that holds any
    of those, or a dash, goes in double quotes; so does a node with no edge.
    """
    labels: list[str] = []
    edges: dict[tuple[str, str], float] = {}
    for item, ends, weight in split_edges(text):
        labels += ends
        if len(ends) == 1:
            continue
        if ends[0] == ends[1]:
            raise InputError(f"{quote_text(item)} joins a node to itself")
        if edges.setdefault((min(ends), max(ends)), weight) != weight:
            raise InputError(f"{quote_text(item)} gives an edge a second weight")
    return SmallGraph.from_edges(labels, edges)


def split_edges(text: str) -> Iterator[tuple[str, list[str], float]]:
    """Yield each item of an edge list as it was typed, its one or two labels, and its weight."""
    items = [item.strip() for item in _ITEM.findall(text) if item.strip()]
    found = [_EDGE.fullmatch(item) for item in items]
    # In "Room 1-Room 2" the number is part of a label. In "a-b 2" it was meant as a weight.
    has_numbered_labels = any(parts and _ENDS_IN_NUMBER.search(parts[1]) for parts in found)
    for item, parts in zip(items, found, strict=True):
        try:
            if parts is None:
                raise InputError(
                    "is not one edge; put commas between edges, and double quotes around a label with a dash"
                )
            if not has_numbered_labels and _ENDS_IN_NUMBER.search(parts[2] or ""):
                raise InputError("ends in a number; write a weight as a-b:2, or put the label in quotes")
            yield item, _read_ends(parts[1], parts[2]), _read_weight(parts[3])
        except InputError as error:
            raise InputError(f"{quote_text(item)} {error}") from None


def _read_ends(first: str, second: str | None) -> list[str]:
    ends = [end.strip() for end in (first, second) if end is not None]
    if len(ends) == 1 and not ends[0].startswith('"'):
        raise InputError('is not an edge; write an edge as a-b, and a node with no edge in quotes, as "a"')
    if not all(ends):
        raise InputError("lacks a node at one end")
    if ends[-1].startswith(">") or ends[0].endswith("<"):
        raise InputError("has a direction, and these graphs have none; write it as a-b")
    return [end[1:-1].replace('""', '"') if end.startswith('"') else end for end in ends]


def _read_weight(text: str | None) -> float:
    try:
        weight = 1.0 if text is None else float(text)
    except ValueError:
        raise InputError("has a weight that is not a number") from None
    if not _MIN_WEIGHT <= weight <= _MAX_WEIGHT:
        raise InputError("needs a positive weight, from a millionth to a million")
    return weight


def format_edges(edges: Edges, lone: Iterable[str] = ()) -> str:
    """Write edges, and the `lone` nodes that have none, as `split_edges` reads them."""

    def quote(label: str) -> str:
        return '"' + label.replace('"', '""') + '"'

    def format_edge(ends: tuple[str, str], weight: float) -> str:
        joined = "-".join(end if _NEEDS_NO_QUOTES.fullmatch(end) else quote(end) for end in ends)
        return joined if weight == 1 else f"{joined}:{weight:.12g}"

    return ",".join([*itertools.starmap(format_edge, edges.items()), *map(quote, lone)])


def format_graph(graph: SmallGraph) -> str:
    """Write a graph as `parse_graph` reads it."""
    lone = [label for label, row in zip(graph.labels, graph.weights, strict=True) if not row.any()]
    return format_edges(graph.edges, lone)
