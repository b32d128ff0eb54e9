"""Loads one source as a validated image, cloud or graph."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Cloud, Graph, Image, Input
from pfp._core.limits import MIN_NODES, MIN_POINTS
from pfp._formats.arrays.archives import find_usable_arrays, is_archive
from pfp._formats.coordinates import Coordinates, join_names, parse_coordinates, select_coordinates
from pfp._formats.errors import (
    escape_unprintable,
    format_count,
    prefix_errors,
    quote_text,
    suggest_coordinates,
    suggest_kind,
    translate_errors,
)
from pfp._formats.parsed import KIND_NOUNS, Columns, KindGuess, ParsedCloud, ParsedGraph, ReadState
from pfp._formats.sniffing import sniff_source
from pfp._formats.sources import Source, get_source_name, is_file, make_reopenable, read_bytes
from pfp._formats.tables.column_names import is_size

KINDS = tuple(KIND_NOUNS)
_MAX_EAGER_CELLS = 100_000


def get_base_kind(kind: str) -> str:
    """Returns "graph" for an edge list or a matrix, and any other kind as it is."""
    return "graph" if kind in ("edges", "matrix") else kind


class OpenedSource:
    """A source whose format is known, and which can still be read as any kind that format allows."""

    def __init__(
        self,
        source: Source,
        name: str | None,
        array: str | None,
        directed: bool | None,
        coordinates: Coordinates = None,
    ) -> None:
        self._loaded = source if isinstance(source, Input) else None
        self.reopenable = make_reopenable(source)
        self.state = ReadState(
            self._loaded.name if self._loaded else get_source_name(source, name),
            array,
            directed,
            coordinates=coordinates,
        )
        with prefix_errors(self.state.name), translate_errors("input"):
            self._content = sniff_source(source, self.state)

    def guess(self) -> KindGuess:
        """Guesses the kind of input from the content."""
        with prefix_errors(self.state.name), translate_errors("input"):
            return self._content.guess()

    def allows(self, kind: str) -> bool:
        """Tells whether the format can be read as `kind`."""
        return kind in self._content.readers

    def read(self, kind: str | None, *, guessed: bool = False) -> Input:
        """Reads as `kind`, or as the likeliest kind. `guessed` says that `kind` is not the user's choice."""
        if kind is not None and kind not in KINDS:
            raise InputError(f"kind must be one of {', '.join(KINDS)}, not {quote_text(kind)}")
        self.state.kind = None if guessed else kind
        if kind is None or guessed:
            guess = self.guess()
            kind = guess.kind if kind in (None, get_base_kind(guess.kind)) else kind
            kind = cast(str, kind)
            if not guess.sure:
                others = " or ".join(k for k in self._content.readers if k not in (kind, "graph"))
                self.state.note(
                    f"read as {KIND_NOUNS[kind]}, though the numbers could mean something else; "
                    f"to override, {suggest_kind(others)}"
                )
        with prefix_errors(self.state.name), translate_errors("input"), np.errstate(all="ignore"):
            if not self.allows(kind):
                raise InputError(f"this is {self._content.description}, not {KIND_NOUNS[kind]}")
            if self._loaded:
                return self._loaded
            loaded = self._validate(get_base_kind(kind), self._content.readers[kind]())
        return replace(loaded, georeference=self.state.georeference) if self.state.georeference else loaded

    def _validate(self, kind: str, value: Any) -> Input:
        """Validates what a reader returned, and makes it an Image, a Cloud or a Graph."""
        if self.state.coordinates and kind != "cloud":
            self.state.note("the coordinates were ignored: only clouds have them")
        if kind == "image":
            return Image(name=self.state.name, notices=tuple(self.state.notices), **value._asdict())
        if kind == "graph":
            return _build_graph(value, self.state)
        if self.state.coordinates and not value.axes:
            value = select_coordinates(value, self.state.coordinates)
        if value.has_height_as_z:
            return self._build_with_height(value)
        return self._attach_columns(_build_cloud(value, self.state), value.columns, self.state.coordinates)

    def _build_with_height(self, parsed: ParsedCloud) -> Cloud:
        """Makes the Cloud of a table whose z is called a height or the like, and its 2-D reading too."""
        height, axes = quote_text(parsed.axes[2]), parsed.axes[:2]
        state = ReadState(self.state.name, notices=list(self.state.notices))
        state.note(f"the column {height} is an attribute and not z, so the points were read as 2-D")
        # An elevation is a position. A height or a depth may as well be a tree's or a well's.
        report = self.state.warn if is_size(parsed.axes[2]) else self.state.note
        report(f"the column {height} was read as z; to leave it out, {suggest_coordinates(join_names(axes))}")
        cloud = self._attach_columns(_build_cloud(parsed, self.state), parsed.columns, None)
        planar = _build_cloud(parsed._replace(points=parsed.points[:, :2], axes=axes), state)
        if planar.skipped < cloud.skipped:
            return replace(cloud, planar=self._attach_columns(planar, parsed.columns, axes))
        return replace(cloud, planar=replace(planar, rows=cloud.rows, columns=cloud.columns))

    def _attach_columns(self, cloud: Cloud, parsed: Columns, coordinates: Coordinates) -> Cloud:
        """Gives a cloud its other columns, which are read when they are used if the file is large."""
        names, read = parsed
        if self.reopenable is not None and len(names) * len(cloud.points) > _MAX_EAGER_CELLS:
            lazy = _LazyColumns(dict.fromkeys(names), self.reopenable, self.state.array, coordinates, cloud)
            return replace(cloud, columns=lazy)
        columns: dict[str, np.ndarray] = {}
        for name, values in zip(names, read(), strict=True):
            columns.setdefault(name, values[cloud.rows])
        return replace(cloud, columns=columns)


@dataclass(eq=False)
class _LazyColumns(Mapping[str, np.ndarray]):
    """A large file's columns. It is read again if they are used, so they cost nothing if they are not."""

    names: dict[str, None]
    source: Source
    array: str | None
    coordinates: Coordinates
    cloud: Cloud

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.names:
            raise KeyError(name)
        return self._values[name]

    @cached_property
    def _values(self) -> Mapping[str, np.ndarray]:
        """The columns, read again from a file that must not have changed."""
        opened = OpenedSource(self.source, self.cloud.name, self.array, None, self.coordinates)
        opened.reopenable = None
        whole = cast(Cloud, opened.read("cloud"))
        if list(whole.columns) != list(self.names) or not np.array_equal(whole.points, self.cloud.points):
            raise InputError(
                escape_unprintable(f"{self.cloud.name}: the file has changed since it was first read")
            )
        return whole.columns


def _build_graph(network: ParsedGraph, state: ReadState) -> Graph:
    """Makes a Graph, which must have enough nodes. Repeated labels get a notice."""
    adjacency, labels, attributes = network
    if len(labels) < MIN_NODES:
        raise InputError(f"too few nodes: it has {len(labels)} and a graph needs at least {MIN_NODES}")
    if len(set(labels)) < len(labels):
        state.note(
            f"several nodes are called {quote_text(Counter(labels).most_common(1)[0][0])}; they stay apart"
        )
    return Graph(
        name=state.name,
        notices=tuple(state.notices),
        adjacency=adjacency,
        labels=labels,
        _attributes=dict(attributes),
    )


def _build_cloud(mesh: ParsedCloud, state: ReadState) -> Cloud:
    """Makes a Cloud of the finite points, with the faces renumbered to match."""
    points, faces = np.asarray(mesh.points, dtype=np.float64), mesh.faces
    is_finite = np.asarray(np.isfinite(points).all(axis=1))
    rows = np.flatnonzero(is_finite)
    skipped = len(points) - len(rows)
    if len(rows) < MIN_POINTS:
        besides = f" (besides {skipped:,} with NaN or missing coordinates)" if skipped else ""
        raise InputError(
            f"too few points: it has {len(rows)}{besides} and a cloud needs at least {MIN_POINTS}"
        )
    if skipped:
        state.warn(
            f"skipped {format_count(skipped, 'point')} with NaN, infinite or missing coordinates; "
            "indices still refer to the original rows"
        )
        if faces is not None:
            faces = (np.cumsum(is_finite) - 1)[faces[is_finite[faces].all(axis=1)]]
    faces = faces if faces is not None and len(faces) else None
    return Cloud(
        name=state.name,
        notices=tuple(state.notices),
        points=points[rows],
        rows=rows,
        faces=faces,
        skipped=skipped,
        is_molecule=mesh.is_molecule,
        axes=mesh.axes,
        ids=dict(mesh.ids),
    )


def load(
    source: Source,
    *,
    kind: str | None = None,
    array: str | None = None,
    directed: bool | None = None,
    name: str | None = None,
    coordinates: Any = None,
) -> Input:
    """Reads any source. Without `kind`, its content decides what it is, and then its extension."""
    return OpenedSource(source, name, array, directed, parse_coordinates(coordinates)).read(kind)


def load_image(source: Source, *, name: str | None = None) -> Image:
    """Reads any source as an image, with its mask and notices."""
    return cast(Image, load(source, kind="image", name=name))


def load_landmarks(source: Source, name: str, axes: Callable[[list[str]], list[int]]) -> Cloud:
    """Reads a source as a cloud. If it is a table with a header, `axes` finds the coordinates' columns."""
    opened = OpenedSource(source, name, None, None)
    opened.state.axes = axes
    return cast(Cloud, opened.read("cloud")).select_dimensions(2)  # a height is a box's, and not z


def list_arrays(source: Source) -> list[str]:
    """Lists the names that `array=` accepts for an NPZ, MAT or XLSX file; none for any other source."""
    if not is_file(source):
        return []
    with prefix_errors(get_source_name(source, None)), translate_errors("archive"):
        data = read_bytes(source)
        return list(find_usable_arrays(data, ReadState(""))) if is_archive(data) else []


def read_image(source: Source) -> np.ndarray:
    """Reads an image as upright 8-bit pixels.

    The format is recognised by content: JPEG, PNG, TIFF, WebP, BMP, PGM/PPM, GIF, HEIC or AVIF. The EXIF
    orientation is applied, deeper samples are scaled to 0-255, and transparency is composited on white.
    Of several frames the first is read, with a warning.

    Args:
        source: A path, a binary file, a Pillow image, or an array that is (h, w), (h, w, 3) in RGB order,
            or (h, w, 4) with alpha. A file may be gzipped.

    Returns:
        A uint8 array: (h, w) for grey, or (h, w, 3) for RGB.

    Raises:
        InputError: If the source is missing, damaged, too large or not an image. It names file and cause.

    Example:
        >>> pfp.read_image(np.zeros((48, 64, 4))).shape
        (48, 64, 3)
    """
    return _read_and_warn(source, "image").pixels


def read_cloud(source: Source, *, array: str | None = None, coordinates: Any = None) -> np.ndarray:
    """Reads a point cloud, or the vertices of a mesh, in the source's order and units.

    The format is recognised by content: PLY, PCD, OBJ, OFF, STL, VTK, LAS/LAZ, KITTI `.bin`, PDB, XYZ,
    a table (CSV, TXT, XLSX) or an array file (NPY, NPZ, MAT). A table's coordinates are the columns named
    x, y and z, or else its first two or three numeric ones. Points with a NaN, infinite or missing
    coordinate are skipped with a warning.

    Args:
        source: A path, a binary file, a pandas data frame, or an (n, 2) or (n, 3) array. A file may be
            gzipped.
        array: The array or sheet to read, if an NPZ, MAT or XLSX file holds several.
        coordinates: The two or three columns to read, by name or by number from 1, as in `["x", "y"]`.

    Returns:
        A float64 array, (n, 2) or (n, 3). To match a mesh with its faces, or to use a file's other
        columns as attributes, give `match_clouds` the file and not this array.

    Raises:
        InputError: If the source is missing, damaged, too large, not a cloud, or has fewer than 3 points.
            It names file and cause.

    Example:
        >>> pfp.read_cloud(io.BytesIO(b"y,x\\n0,1\\n2,3\\n4,6\\n")).tolist()
        [[1.0, 0.0], [3.0, 2.0], [6.0, 4.0]]
    """
    return _read_and_warn(source, "cloud", array, coordinates=parse_coordinates(coordinates)).points


def read_graph(
    source: Source, *, array: str | None = None, directed: bool | None = None, kind: str | None = None
) -> Graph:
    """Reads a graph as a sparse adjacency matrix with node labels.

    The format is recognised by content: GraphML, GEXF, GML, Pajek, LEDA, LGL, DIMACS, Matrix Market, or
    an edge list or adjacency matrix in a table (CSV, TXT, XLSX) or an array file (NPY, NPZ, MAT). An edge
    list's columns are the source, the target and an optional weight. The weights of repeated edges are
    added; without weights, every edge weighs 1.

    Args:
        source: A path, a binary file, a NetworkX graph, a pandas data frame, a dense or sparse (n, n)
            matrix, or an (m, 2) or (m, 3) array of edges. A file may be gzipped.
        array: The array or sheet to read, if an NPZ, MAT or XLSX file holds several.
        directed: True keeps the direction of an edge list, and False drops that of any graph. By default
            an edge list is undirected, and matrices and graph formats keep their own direction.
        kind: "edges" or "matrix", for a table or an array that could be either.

    Returns:
        An object that `match_graphs` accepts. Its `adjacency` is an (n, n) float64 `scipy.sparse.csr_array`
        in which [i, j] weighs the edge from `labels[i]` to `labels[j]`. Its `notices` say which choices
        were made while reading.

    Raises:
        InputError: If the source is missing, damaged, too large, not a graph, or has fewer than 2 nodes.
            It names file and cause.

    Example:
        >>> graph = pfp.read_graph(io.BytesIO(b"source,target,weight\\nann,bob,2\\nbob,cy,5\\n"))
        >>> graph.labels, graph.adjacency.nnz
        (['ann', 'bob', 'cy'], 4)
    """
    if kind is not None and get_base_kind(kind) != "graph":
        raise InputError(f"the kind of a graph must be graph, edges or matrix, not {quote_text(kind)}")
    return _read_and_warn(source, kind or "graph", array, directed)


def _read_and_warn(
    source: Source,
    kind: str,
    array: str | None = None,
    directed: bool | None = None,
    coordinates: Coordinates = None,
) -> Any:
    """Reads a source, and raises a Python warning for whatever was left out or guessed at."""
    opened = OpenedSource(source, None, array, directed, coordinates)
    loaded = opened.read(kind)
    for message in opened.state.warnings:
        warnings.warn(message, stacklevel=3)
    return loaded
