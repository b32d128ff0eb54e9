"""Finding a graph's nodes by the labels that a user writes."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Graph
from pfp._formats.errors import quote_text
from pfp._matching.attributes.values import normalise_label

RowNamer = Callable[[int], str]  # names a row for a message, as "line 12"


class LabelIndex:
    """Looks up a label exactly, or else by its normalised spelling, so that 7 finds "7"."""

    def __init__(self, graph: Graph) -> None:
        self._name, self._labels = graph.name, graph.labels
        self._exact = {label: node for node, label in enumerate(graph.labels)}

    @classmethod
    def from_graph(cls, graph: Graph) -> LabelIndex:
        """Build the index of a graph, or recall it."""
        return graph.memo.get("labels", lambda: cls(graph))

    @cached_property
    def _by_spelling(self) -> dict[str, int]:
        nodes: dict[str, int] = {}
        for node, key in enumerate(map(normalise_label, self._labels)):
            nodes[key] = -1 if key in nodes else node  # a spelling that fits two nodes names neither
        return nodes

    def find(self, label: Any) -> int:
        """Return the node with this label, or -1."""
        with contextlib.suppress(KeyError, TypeError):
            return self._exact[label]
        return self._by_spelling.get(normalise_label(tuple(label) if isinstance(label, list) else label), -1)

    def find_all(self, labels: Sequence[Any], place: RowNamer) -> np.ndarray:
        """Find each label, as `find` does. Raises InputError if a node is named twice."""
        nodes = np.fromiter(map(self.find, labels), np.int64, len(labels))
        repeated = nodes >= 0
        repeated[np.unique(nodes, return_index=True)[1]] = False
        if repeated.any():
            row = int(repeated.argmax())
            raise InputError(
                f"node {quote_text(labels[row])} of {self._name} is given twice, again in {place(row)}"
            )
        return nodes

    def require_all(self, nodes: np.ndarray, labels: Sequence[Any], place: RowNamer) -> None:
        """Raise InputError for the first label that `find_all` did not find."""
        if len(unknown := np.flatnonzero(nodes < 0)):
            more = f", nor are {len(unknown) - 1:,} more" if len(unknown) > 1 else ""
            raise InputError(
                f"{quote_text(labels[unknown[0]])} in {place(int(unknown[0]))} is not a node of "
                f"{self._name}{more}; its labels look like {quote_text(self._labels[0])}"
            )
