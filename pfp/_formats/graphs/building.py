"""What direction, repeated edges and weights mean, decided once for every graph format."""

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
from pfp._formats.numbers import to_number
from pfp._formats.reading import Network, Reading
from pfp._formats.refusals import counted, quoted
from pfp._formats.tables.names import could_be_weight

WEIGHT_NAMES = ("weight", "value")  # edge attributes, in order of preference

Values = dict[str, list[Any]]  # by name, each node's or edge's value, or None where it has none


class EdgeList(NamedTuple):
    labels: Sequence[Hashable]
    sources: ArrayLike  # positions in `labels`
    targets: ArrayLike
    weights: ArrayLike | None = None  # None where the source gives none
    directed: ArrayLike | None = None  # for all edges or for each; None where the source does not say


def from_edges(edges: EdgeList, reading: Reading) -> Network:
    size = len(edges.labels)
    sources, targets = np.asarray(edges.sources, np.int64), np.asarray(edges.targets, np.int64)
    require_graph(size, len(sources))
    weights = np.ones(len(sources)) if edges.weights is None else np.asarray(edges.weights, np.float64)
    for bad in np.flatnonzero(~np.isfinite(weights))[:1]:
        ends = f"{quoted(edges.labels[sources[bad]])} to {quoted(edges.labels[targets[bad]])}"
        raise InputError(f"the edge from {ends} has the weight {weights[bad]}; weights must be finite")

    if weightless := int((weights == 0).sum()):
        reading.note(f"left out {counted(weightless, 'edge')} of weight 0")

    both_ways = np.broadcast_to(
        edges.directed is not None and ~np.asarray(edges.directed, bool), sources.shape
    )
    mirrored = both_ways & (sources != targets)
    rows, columns = np.r_[sources, targets[mirrored]], np.r_[targets, sources[mirrored]]
    adjacency = sparse.csr_array((np.r_[weights, weights[mirrored]], (rows, columns)), shape=(size, size))
    if adjacency.nnz < len(rows):
        merged = "each counts once" if edges.weights is None else "their weights were added"
        reading.note(f"some edges are repeated; {merged}")
    if edges.weights is None:
        adjacency.data[:] = 1
    if edges.directed is None and reading.directed is None:
        _note_signs_of_direction(adjacency, reading)
    undirected = reading.directed is False or (edges.directed is None and not reading.directed)
    return _finished(adjacency, edges.labels, undirected)


def _note_signs_of_direction(adjacency: sparse.csr_array, reading: Reading) -> None:
    """A plain list names each edge once, or each edge both ways; anything between suggests direction."""
    links = sparse.triu(adjacency, 1) != 0, sparse.tril(adjacency, -1).T != 0
    if (mutual := links[0].multiply(links[1]).nnz) and (adjacency != adjacency.T).nnz:
        reading.note(
            f"read as undirected, merging {counted(mutual, 'pair')} of opposite edges; "
            "to keep direction, set directed (--directed)"
        )


def from_matrix(matrix: Any, labels: Sequence[Hashable] | None, reading: Reading) -> Network:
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
    return _finished(adjacency, range(size) if labels is None else labels, reading.directed is False)


def require_dense_matrix(size: int) -> None:
    if size > MAX_DENSE_NODES:
        raise InputError(
            f"a full matrix of {size:,} nodes is over the limit of {MAX_DENSE_NODES:,}; "
            "give it as an edge list or a sparse matrix, or use a part of the graph"
        )


def _finished(adjacency: sparse.csr_array, labels: Sequence[Hashable], undirected: bool) -> Network:
    if not np.isfinite(adjacency.data).all():
        raise InputError("the matrix has NaN or infinite entries; write 0 where there is no edge")
    if undirected:
        # Of two opposite edges the stronger stands for both, so listing an edge twice does not double it.
        upper, lower = sparse.triu(adjacency, 1, "csr"), sparse.triu(adjacency.T, 1, "csr")
        stronger = abs(lower) > abs(upper)
        upper = upper - upper.multiply(stronger) + lower.multiply(stronger)
        adjacency = sparse.csr_array(upper + upper.T + sparse.diags_array(adjacency.diagonal()))
    adjacency.eliminate_zeros()
    adjacency.sort_indices()
    return Network(adjacency, list(labels))


def weights_from(values: Sequence[Any]) -> list[float] | None:
    """Edge attributes as weights. An edge without one weighs 1; None if no edge has one."""
    if all(value is None for value in values):
        return None
    return [1.0 if value is None else _weight(value) for value in values]


def named_weights(attributes: Values, reading: Reading) -> list[float] | None:
    """The edge attribute that is called a weight. Any other of numbers may have been meant as one."""
    for wanted, name in product(WEIGHT_NAMES, attributes):
        if name.lower() == wanted and (weights := weights_from(attributes[name])):
            return weights
    for name, values in attributes.items():
        if could_be_weight(name) and any(type(value) in (int, float) for value in values):
            reading.note(f'read without weights; to use {quoted(name)} as the weight, name it "weight"')
            break
    return None


def _weight(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        text = str(value)
        number = to_number(text, "," if "," in text and "." not in text else ".")
        if number is None:
            raise InputError(f"an edge has the weight {quoted(value)}, which is not a number") from None
        return number


def typed(text: str, declared: str = "double") -> Any:
    """An attribute's value as the type that its file declares, or as text where it is not one."""
    if declared == "boolean":
        return {"true": True, "1": True, "false": False, "0": False}.get(text.strip().lower(), text)
    if declared in ("int", "integer", "long", "short", "byte", "float", "double"):
        for number in (int, float):
            with suppress(ValueError):
                return number(text)
    return text


def by_name(owners: Sequence[Mapping[str, Any]]) -> Values:
    """`owners` holds each node's or edge's own attributes."""
    names = dict.fromkeys(chain.from_iterable(owners))
    require_memory(8 * len(names) * len(owners), f"{len(names):,} attributes")
    return {str(name): [owner.get(name) for owner in owners] for name in names}


def numbered_from_one(ends: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The positions of sources and targets, from a row of two node numbers for each edge."""
    for bad in ends[~((ends >= 1) & (ends <= size) & (ends % 1 == 0))][:1]:
        raise InputError(f"an edge uses vertex {bad:g}, but the vertices are numbered 1 to {size:,}")
    return ends[:, 0] - 1, ends[:, 1] - 1


def positions_of(ids: Sequence[str], ends: Sequence[str]) -> list[int]:
    """Where each edge's end stands among the declared nodes."""
    position = {node: index for index, node in enumerate(ids)}
    if len(position) < len(ids):
        repeated = next(node for index, node in enumerate(ids) if position[node] != index)
        raise InputError(f"two nodes have the id {quoted(repeated)}")
    try:
        return [position[end] for end in ends]
    except KeyError as error:
        raise InputError(f"an edge uses the node {quoted(error.args[0])}, which is not declared") from None
