"""Builds the adjacency matrix, with one meaning of direction, repeats and weights for every format."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pfp._core.errors import InputError
from pfp._core.limits import MAX_DENSE_NODES, require_graph, require_memory
from pfp._formats.errors import format_count, quote_text
from pfp._formats.numbers import parse_number
from pfp._formats.parsed import ParsedGraph, ReadState
from pfp._formats.tables.column_names import could_be_weight

WEIGHT_NAMES = ("weight", "value")  # edge attributes, in order of preference

AttributeColumns = dict[str, list[Any]]  # by name, each node's or edge's value, or None where it has none


class EdgeList(NamedTuple):
    """A graph as a reader finds it, before direction, repeated edges and weights are settled."""

    labels: Sequence[Hashable]
    sources: ArrayLike  # positions in `labels`
    targets: ArrayLike
    weights: ArrayLike | None = None  # None where the source gives none, and NaN for an edge that lacks one
    directed: ArrayLike | None = None  # for all edges or for each; None where the source does not say


def build_from_edges(edges: EdgeList, state: ReadState) -> ParsedGraph:
    """Builds the adjacency matrix. Repeated edges add their weights, or count once if there are none."""
    size = len(edges.labels)
    sources, targets = np.asarray(edges.sources, np.int64), np.asarray(edges.targets, np.int64)
    require_graph(size, len(sources))
    weights = np.full(len(sources), np.nan) if edges.weights is None else np.array(edges.weights, np.float64)
    is_missing = np.isnan(weights)
    is_weighted = not is_missing.all()
    weights[is_missing] = 1
    for bad in np.flatnonzero(~np.isfinite(weights))[:1]:
        ends = f"{quote_text(edges.labels[sources[bad]])} to {quote_text(edges.labels[targets[bad]])}"
        raise InputError(f"the edge from {ends} has the weight {weights[bad]}; weights must be finite")

    if weightless := int((weights == 0).sum()):
        state.note(f"left out {format_count(weightless, 'edge')} of weight 0")

    both_ways = np.broadcast_to(
        edges.directed is not None and ~np.asarray(edges.directed, bool), sources.shape
    )
    mirrored = both_ways & (sources != targets)
    rows, columns = np.r_[sources, targets[mirrored]], np.r_[targets, sources[mirrored]]
    adjacency = sparse.csr_array((np.r_[weights, weights[mirrored]], (rows, columns)), shape=(size, size))
    if adjacency.nnz < len(rows):
        merged = "their weights were added" if is_weighted else "each counts once"
        state.note(f"some edges are repeated; {merged}")
    if edges.weights is not None and is_missing.any():
        state.note(f"gave the weight 1 to {format_count(int(is_missing.sum()), 'edge')} without one")
    if not is_weighted:
        adjacency.data[:] = 1
    if edges.directed is None and state.directed is None:
        _note_if_directed(adjacency, state)
    undirected = state.directed is False or (edges.directed is None and not state.directed)
    return _finalise_graph(adjacency, edges.labels, undirected)


def _note_if_directed(adjacency: sparse.csr_array, state: ReadState) -> None:
    """Adds a notice if an edge list that is read as undirected seems to be directed.

    A plain list names each edge once, or each edge both ways; anything between suggests direction.
    """
    links = sparse.triu(adjacency, 1) != 0, sparse.tril(adjacency, -1).T != 0
    if (mutual := links[0].multiply(links[1]).nnz) and (adjacency != adjacency.T).nnz:
        state.note(
            f"read as undirected, merging {format_count(mutual, 'pair')} of opposite edges; "
            "to keep direction, set directed (--directed)"
        )


def build_from_matrix(matrix: Any, labels: Sequence[Hashable] | None, state: ReadState) -> ParsedGraph:
    """Builds a graph from a dense or sparse (n, n) matrix. Without labels the nodes are 0 to n - 1."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, not of shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"the matrix must hold real numbers, not {matrix.dtype.name}")
    size = matrix.shape[0]
    if sparse.issparse(matrix):
        require_graph(size, 0)
        require_memory(48 * matrix.nnz, f"a matrix of {size:,} nodes")
        matrix = matrix.copy()  # the caller's own is never changed
        if hasattr(matrix, "check_format"):
            matrix.check_format()  # indices out of range would crash the conversion
    else:
        require_dense_matrix(size)
        require_memory(48 * int(np.count_nonzero(matrix)), f"a matrix of {size:,} nodes")
        if matrix.dtype == np.float16 or not matrix.dtype.isnative:  # SciPy takes neither
            matrix = matrix.astype(np.float64)
    adjacency = sparse.csr_array(matrix, dtype=np.float64)
    adjacency.sum_duplicates()
    return _finalise_graph(adjacency, range(size) if labels is None else labels, state.directed is False)


def require_dense_matrix(size: int) -> None:
    """Raises InputError if a full matrix of `size` nodes is over the limit."""
    if size > MAX_DENSE_NODES:
        raise InputError(
            f"a full matrix of {size:,} nodes is over the limit of {MAX_DENSE_NODES:,}; "
            "give it as an edge list or a sparse matrix, or use a part of the graph"
        )


def require_finite_entries(entries: np.ndarray) -> None:
    """Raises InputError unless a matrix's entries are finite. A NaN there may or may not be an edge."""
    if not np.isfinite(entries).all():
        raise InputError("the matrix has NaN or infinite entries; write 0 where there is no edge")


def _finalise_graph(adjacency: sparse.csr_array, labels: Sequence[Hashable], undirected: bool) -> ParsedGraph:
    """Checks the weights, makes the matrix symmetric if `undirected`, and puts it in canonical CSR form."""
    require_finite_entries(adjacency.data)
    if undirected:
        # Of two opposite edges the stronger stands for both, so listing an edge twice does not double it.
        upper, lower = sparse.triu(adjacency, 1, "csr"), sparse.triu(adjacency.T, 1, "csr")
        stronger = abs(lower) > abs(upper)
        upper = upper - upper.multiply(stronger) + lower.multiply(stronger)
        adjacency = sparse.csr_array(upper + upper.T + sparse.diags_array(adjacency.diagonal()))
    adjacency.eliminate_zeros()
    adjacency.sort_indices()
    return ParsedGraph(adjacency, list(labels))


def parse_weights(values: Sequence[Any]) -> list[float] | None:
    """Converts edge attributes to weights. An edge without one gets NaN; returns None if none has one."""
    if all(value is None for value in values):
        return None
    return [np.nan if value is None else _parse_weight(value) for value in values]


def find_weights(attributes: AttributeColumns, state: ReadState) -> list[float] | None:
    """Returns the edge attribute that is called a weight, or None.

    Any other numeric attribute may have been meant as one, so it gets a notice.
    """
    for wanted, name in product(WEIGHT_NAMES, attributes):
        if name.lower() == wanted and (weights := parse_weights(attributes[name])):
            return weights
    for name, values in attributes.items():
        if could_be_weight(name) and any(type(value) in (int, float) for value in values):
            state.note(f'read without weights; to use {quote_text(name)} as the weight, name it "weight"')
            break
    return None


def _parse_weight(value: Any) -> float:
    """Converts one weight to a float, accepting a decimal comma."""
    try:
        return float(value)
    except (TypeError, ValueError):
        text = str(value)
        number = parse_number(text, "," if "," in text and "." not in text else ".")
        if number is None:
            raise InputError(f"an edge has the weight {quote_text(value)}, which is not a number") from None
        return number


def parse_attribute(text: str, declared: str = "double") -> Any:
    """Converts an attribute's text to the type that its file declares, or leaves it as text if that fails."""
    if declared == "boolean":
        return {"true": True, "1": True, "false": False, "0": False}.get(text.strip().lower(), text)
    if declared in ("int", "integer", "long", "short", "byte", "float", "double"):
        for number in (int, float):
            with suppress(ValueError):
                return number(text)
    return text


def collect_attributes(owners: Sequence[Mapping[str, Any]]) -> AttributeColumns:
    """Turns the attributes of each node or edge into one column for each name."""
    names = dict.fromkeys(chain.from_iterable(owners))
    require_memory(8 * len(names) * len(owners), f"{len(names):,} attributes")
    return {str(name): [owner.get(name) for owner in owners] for name in names}


def convert_one_based(ends: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Converts (m, 2) node numbers that count from 1 to the sources' and the targets' indices."""
    for bad in ends[~((ends >= 1) & (ends <= size) & (ends % 1 == 0))][:1]:
        raise InputError(f"an edge uses vertex {bad:g}, but the vertices are numbered 1 to {size:,}")
    return ends[:, 0] - 1, ends[:, 1] - 1


def index_nodes(ids: Sequence[str], ends: Sequence[str]) -> list[int]:
    """Returns the index of each of `ends` among the declared node ids."""
    position = {node: index for index, node in enumerate(ids)}
    if len(position) < len(ids):
        repeated = next(node for index, node in enumerate(ids) if position[node] != index)
        raise InputError(f"two nodes have the id {quote_text(repeated)}")
    try:
        return [position[end] for end in ends]
    except KeyError as error:
        raise InputError(
            f"an edge uses the node {quote_text(error.args[0])}, which is not declared"
        ) from None


def read_networkx(graph: Any, state: ReadState) -> ParsedGraph:
    """Reads a NetworkX graph with its node attributes, under the same rules as a file."""
    require_graph(len(graph), graph.number_of_edges())
    position = {node: index for index, node in enumerate(graph)}
    listed = list(graph.edges(data="weight"))
    sources, targets = [position[edge[0]] for edge in listed], [position[edge[1]] for edge in listed]
    weights = parse_weights([edge[2] for edge in listed])
    parsed = build_from_edges(EdgeList(list(position), sources, targets, weights, graph.is_directed()), state)
    return parsed._replace(attributes=collect_attributes(list(graph.nodes.values())))
