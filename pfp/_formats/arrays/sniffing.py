"""Sniffs whether an array holds pixels, points, an edge list or an adjacency matrix, and reads it."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from pfp._core.errors import InputError
from pfp._core.limits import require_graph, require_points
from pfp._formats.graphs.building import EdgeList, build_from_edges, build_from_matrix
from pfp._formats.graphs.sniffing import looks_like_adjacency, looks_like_edges
from pfp._formats.images.pixels import convert_array
from pfp._formats.parsed import Columns, Content, KindGuess, ParsedCloud, ParsedGraph, ParsedImage, ReadState
from pfp._formats.tables.column_names import require_axis_fields

# x y z followed by intensity, colour or normals, in the combinations that scanners write.
_WIDTHS_WITH_EXTRAS = (4, 6, 7, 9, 10)


def sniff_array(source: Any, state: ReadState) -> Content:
    """Returns the readers of a dense or sparse array, and a guess at which of them is meant."""
    if sparse.issparse(source):
        readers = dict.fromkeys(("graph", "matrix"), lambda: build_from_matrix(source, None, state))
        return Content("a sparse matrix", lambda: KindGuess("matrix"), readers)
    values = _to_numeric_array(source)
    readers = {
        "graph": lambda: (
            _read_edges(values, state) if _is_edge_list(values) else build_from_matrix(values, None, state)
        ),
        "edges": lambda: _read_edges(values, state),
        "matrix": lambda: build_from_matrix(values, None, state),
    }
    others = {
        "image": lambda: _read_image(values, state),
        "cloud": lambda: _read_points(values, _extract_fields(source), state),
    }

    def guess() -> KindGuess:
        return KindGuess("cloud") if state.coordinates and values.ndim == 2 else _guess_kind(values)

    return Content(f"an array of shape {values.shape}", guess, {**others, **readers})


def _to_numeric_array(source: Any) -> np.ndarray:
    """Converts array-like data to real numbers. Masked values become NaN; of a record, x, y and z stay."""
    if np.ma.isMaskedArray(source) and source.dtype.kind in "biuf":
        source = np.ma.filled(source.astype(np.float64), np.nan)
    try:
        values = np.asarray(source)
    except ValueError:
        raise InputError("its rows are not all the same length") from None
    if values.ndim == 0:
        raise InputError(f"expected a path, a binary file or an array, not {type(source).__name__}")
    if fields := values.dtype.names:
        values = np.stack([values[fields[i]] for i in require_axis_fields(fields)], axis=-1)
    if values.dtype.hasobject:
        try:
            values = values.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError("the array holds things other than numbers") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"the array must hold real numbers, not {values.dtype.name}")
    if values.size == 0:
        raise InputError(f"the array is empty: its shape is {values.shape}")
    return values


def _guess_kind(values: np.ndarray) -> KindGuess:
    """Guesses the kind of input from the array's shape, type and values."""
    if values.ndim != 2:
        return KindGuess("cloud" if values.ndim == 3 and 1 in values.shape[:2] else "image")
    rows, columns = values.shape
    if rows == columns:
        if looks_like_adjacency(values):
            return KindGuess("matrix", sure=rows > 3)
        is_image = values.dtype in (np.uint8, np.uint16) and rows >= 32
        return KindGuess("cloud" if rows == 3 else "image" if is_image else "matrix", sure=False)
    if _is_edge_list(values):
        return KindGuess("edges", sure=False)
    return KindGuess("cloud" if min(rows, columns) <= max(_WIDTHS_WITH_EXTRAS) else "image")


def _is_edge_list(values: np.ndarray) -> bool:
    """Tells whether the array is (m, 2) or (m, 3), with node ids first and no weight of 0."""
    tall = values.ndim == 2 and values.shape[1] in (2, 3) and len(values) != values.shape[1]
    return tall and bool(values[:, 2:].all()) and looks_like_edges(values[:, :2])


def _read_image(values: np.ndarray, state: ReadState) -> ParsedImage:
    """Reads the array as an image, unless it has the shape of a list of points."""
    if values.ndim == 2 and values.shape[1] in (2, 3) and len(values) > 16:
        raise InputError(f"an array of shape {values.shape} is a point cloud, not an image")
    return convert_array(values, state)


def _extract_fields(source: Any) -> dict[str, np.ndarray]:
    """Returns the fields of a structured array other than the coordinates."""
    names = getattr(getattr(source, "dtype", None), "names", None) or ()
    fields = {name: np.ravel(source[name]) for name in names if name.lower() not in ("x", "y", "z")}
    return {
        name: values.astype(str).astype(object) if values.dtype.kind in "SU" else values
        for name, values in fields.items()
        if values.size == source.size
    }


def _read_points(values: np.ndarray, columns: dict[str, np.ndarray], state: ReadState) -> ParsedCloud:
    """Reads (n, d) points, transposing, flattening or dropping columns where the shape calls for it."""
    shape = values.shape
    if values.ndim == 3 and shape[2] in (2, 3) and (1 in shape[:2] or _is_depth_grid(values)):
        values = values.reshape(-1, shape[2])
    if values.ndim == 2 and state.coordinates and len(values) > values.shape[1] > 3:
        columns = {f"column {k + 1}": values[:, k] for k in range(3, values.shape[1])}  # to be chosen from
        values = values[:, :3]
    elif values.ndim == 2 and shape[0] in (2, 3) and values.shape[1] > max(_WIDTHS_WITH_EXTRAS):
        state.note(f"the array is {shape[0]} x {shape[1]:,}, so each column was read as a point")
        values = values.T
    elif values.ndim == 2 and len(values) > values.shape[1] and values.shape[1] in _WIDTHS_WITH_EXTRAS:
        state.warn(f"only the first 3 of {shape[1]} columns were read, as x, y and z")
        columns = {f"column {k + 1}": values[:, k] for k in range(3, values.shape[1])}
        values = values[:, :3]
    if values.ndim != 2 or values.shape[1] not in (2, 3):
        raise InputError(f"a point cloud must have the shape (n, 2) or (n, 3), not {shape}")
    require_points(len(values))
    return ParsedCloud(values, columns=Columns.from_arrays(columns))


def _is_depth_grid(values: np.ndarray) -> bool:
    """Tells a depth camera's (h, w, 3) coordinates from a colour image, by negative or missing values."""
    return values.dtype.kind == "f" and not (values >= -0.02).all()


def _read_edges(values: np.ndarray, state: ReadState) -> ParsedGraph:
    """Reads (m, 2) or (2, m) node ids as an edge list, or (m, 3) with weights."""
    if values.ndim == 2 and len(values) == 2 and values.shape[1] > 3:
        values = values.T  # PyTorch Geometric's edge_index
    if values.ndim != 2 or values.shape[1] not in (2, 3):
        raise InputError(f"an edge list must have the shape (m, 2) or (m, 3), not {values.shape}")
    require_graph(0, len(values))
    ends = values[:, :2]
    if not (np.abs(ends) < 2**63).all() or (ends % 1).any():
        raise InputError("the first two columns of an edge list must be whole numbers")
    labels, nodes = np.unique(ends.astype(np.int64).ravel(), return_inverse=True)
    weights = values[:, 2] if values.shape[1] == 3 else None
    return build_from_edges(EdgeList(labels.tolist(), nodes[0::2], nodes[1::2], weights), state)
