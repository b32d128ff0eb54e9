"""Reading a ground truth: a matrix from a to b, rows of true pairs, or a file of either."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse

from pfp._core.errors import InputError
from pfp._core.inputs import Cloud, Graph, Input
from pfp._formats import NamedBytes, read_cells
from pfp._formats.arrays.npy import NPY_MAGIC, read_npy
from pfp._formats.errors import prefix_errors, quote_text, translate_errors
from pfp._formats.parsed import ReadState
from pfp._formats.sources import get_source_name, is_file, read_bytes
from pfp._formats.tables.header import is_number
from pfp._matching.known_pairs import NODES, PIXELS, find_pair_columns, read_pairs
from pfp._networks.given.labels import LabelIndex

_OPENCV_MATRIX = re.compile(rb"<rows>\s*(\d+)\s*</rows>.*?<data>(.*?)</data>", re.DOTALL)
_MIN_KNOWN_SHARE = 0.5  # of the true pairs. An edge list lacks isolated nodes, so some may be missing.


@dataclass(frozen=True, eq=False)
class Truth:
    """A ground truth, in one of three forms.

    "matrix" is (d + 1, d + 1) and homogeneous, "indices" is (k, 2) as in `Match.pairs`, and "pixels" is
    (k, 4) rows of xa, ya, xb, yb.
    """

    form: Literal["matrix", "indices", "pixels"]
    values: np.ndarray
    name: str


def read_truth(source: Any, a: Input, b: Input) -> Truth:
    """Read and validate the ground truth of two inputs. Its shape tells a matrix from pairs."""
    name = get_source_name(source, "the truth")
    rows = _read_file(source, name, a, b) if is_file(source) else source
    with prefix_errors(name):
        rows = _order_columns(rows, a, b)
        if isinstance(a, Graph) and isinstance(b, Graph):
            return Truth("indices", _find_nodes(rows, a, b), name)
        return _parse_numbers(rows, name, a, b)


def _read_file(source: Any, name: str, a: Input, b: Input) -> Any:
    """Read an NPY file, a matrix in OpenCV's XML, or a table, with the first input's columns first."""
    with prefix_errors(name):
        file = NamedBytes(name, read_bytes(source))
        if file.data.startswith(NPY_MAGIC):
            return read_npy(file.data, ReadState(name))
        if b"<opencv_storage>" in file.data[:200] and (found := _OPENCV_MATRIX.search(file.data)):
            with translate_errors("matrix"):
                return np.array(found[2].split(), float).reshape(int(found[1]), -1)
    if isinstance(a, Graph) and isinstance(b, Graph):
        indexes = LabelIndex.from_graph(a), LabelIndex.from_graph(b)
        cells, columns, _ = read_pairs(
            file, a, b, NODES, lambda cell: any(index.find(cell) >= 0 for index in indexes)
        )
        return list(zip(*map(cells.get_labels, columns), strict=True))
    cells, columns = (bare := read_cells(file)), list(range(bare.width))
    has_header = not all(is_number(cells.get_texts(column)[0]) for column in columns)
    if has_header or cells.width == 2:
        cells, columns, _ = read_pairs(file, a, b, _choose_axes(a, cells.width))
    return cells.parse_numbers(columns)


def _choose_axes(a: Input, width: int) -> Sequence[str]:
    return PIXELS if a.kind == "image" and width >= 4 else NODES


def _order_columns(value: Any, a: Input, b: Input) -> Any:
    """Turn a data frame or a mapping into rows, with the first input's columns first."""
    if isinstance(value, Mapping):
        return list(value.items())
    if not hasattr(value, "columns"):
        return value
    titles = list(value.columns)
    if titles != list(range(len(titles))):
        columns = find_pair_columns(list(map(str, titles)), a, b, _choose_axes(a, len(titles)))
        value = value[[titles[column] for column in columns]]
    return list(value.itertuples(index=False, name=None))


def _find_nodes(value: Any, a: Graph, b: Graph) -> np.ndarray:
    """Find the (k, 2) nodes behind pairs of labels, or behind an (n, m) assignment matrix."""
    shape = len(a.labels), len(b.labels)
    if getattr(value, "shape", None) == shape and (shape[1] > 2 or sparse.issparse(value)):
        nodes = np.column_stack(value.nonzero()).astype(np.int64)
        if not len(nodes) or len(np.unique(nodes[:, 0])) < len(nodes):
            raise InputError("a matrix between graphs must have a 1 for each true pair, and 0 elsewhere")
        return nodes
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    rows = list(rows) if np.iterable(rows) else []
    if not rows or not all(isinstance(row, list | tuple | np.ndarray) and len(row) == 2 for row in rows):
        raise InputError("for graphs, give pairs (label in a, label in b), or an n × m assignment matrix")
    first, second = LabelIndex.from_graph(a), LabelIndex.from_graph(b)
    nodes = np.array([(first.find(one), second.find(other)) for one, other in rows], np.int64)
    is_known = np.asarray((nodes >= 0).all(axis=1))
    if is_known.mean() < _MIN_KNOWN_SHARE:
        one, other = rows[int(is_known.argmin())]
        raise InputError(
            f"most of its pairs, such as {quote_text(one)} and {quote_text(other)}, are not a node of "
            f"{a.name} and then a node of {b.name}"
        )
    return nodes[is_known]


def _parse_numbers(value: Any, name: str, a: Input, b: Input) -> Truth:
    """Validate the truth of two images or two clouds."""
    size = 1 + (a.points.shape[1] if isinstance(a, Cloud) else 2)
    pairs = "rows of xa, ya, xb, yb" if a.kind == "image" else "pairs (row of a, row of b)"
    wanted = f"for these {a.kind}s, give a {size} × {size} matrix from a to b, or {pairs}"
    try:
        numbers = np.array(value if hasattr(value, "shape") else list(value), np.float64)
    except (TypeError, ValueError):
        raise InputError(wanted) from None
    if not np.isfinite(numbers).all():
        raise InputError("a number is missing or infinite")
    if numbers.shape == (size - 1, size):  # an affine map
        numbers = np.vstack([numbers, np.eye(size)[-1]])
    if numbers.shape == (size, size):
        if np.linalg.slogdet(numbers)[0] == 0:
            raise InputError("the matrix is singular, so it does not map a onto b")
        return Truth("matrix", numbers, name)
    if numbers.size and numbers.shape[1:] == (4,) and a.kind == "image":
        return Truth("pixels", numbers, name)
    if not numbers.size or numbers.shape[1:] != (2,):
        raise InputError(f"{wanted}; this has the shape {numbers.shape}")
    if (numbers != np.rint(numbers)).any() or numbers.min() < 0:
        raise InputError(f"{wanted}; rows are whole numbers from 0")
    for cloud, rows in zip((a, b), numbers.T, strict=True):
        if isinstance(cloud, Cloud) and rows.max() >= (count := len(cloud.rows) + cloud.skipped):
            raise InputError(f"{cloud.name} has no row {rows.max():.0f}; its rows are 0 to {count - 1}")
    return Truth("indices", numbers.astype(np.int64), name)
