"""One source in, one checked image, cloud or graph out."""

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
from pfp._formats.arrays.archives import is_archive, usable_arrays
from pfp._formats.contents import content_of
from pfp._formats.reading import NOUNS, KindGuess, Mesh, Network, Reading
from pfp._formats.refusals import counted, naming, parsing, printable, quoted, set_the_kind
from pfp._formats.sources import Source, bytes_of, is_file, name_of, repeatable

KINDS = tuple(NOUNS)
_CELLS_READ_UNASKED = 100_000


def family(kind: str) -> str:
    """Edge lists and matrices are both graphs."""
    return "graph" if kind in ("edges", "matrix") else kind


class Opened:
    """A source whose format is known, and which can still be read as any kind that format allows."""

    def __init__(self, source: Source, name: str | None, array: str | None, directed: bool | None) -> None:
        self._loaded = source if isinstance(source, Input) else None
        self.again = repeatable(source)
        self.reading = Reading(self._loaded.name if self._loaded else name_of(source, name), array, directed)
        with naming(self.reading.name), parsing("input"):
            self._content = content_of(source, self.reading)

    def guess(self) -> KindGuess:
        with naming(self.reading.name), parsing("input"):
            return self._content.guess()

    def allows(self, kind: str) -> bool:
        return kind in self._content.readers

    def read(self, kind: str | None, *, guessed: bool = False) -> Input:
        """Reads as `kind`, or as the likeliest kind. `guessed` says that `kind` is not the user's choice."""
        if kind is not None and kind not in KINDS:
            raise InputError(f"kind must be one of {', '.join(KINDS)}, not {quoted(kind)}")
        self.reading.kind = None if guessed else kind
        if kind is None or guessed:
            guess = self.guess()
            kind = guess.kind if kind in (None, family(guess.kind)) else kind
            kind = cast(str, kind)
            if not guess.sure:
                others = " or ".join(k for k in self._content.readers if k not in (kind, "graph"))
                self.reading.note(
                    f"read as {NOUNS[kind]}, though the numbers could mean something else; "
                    f"to override, {set_the_kind(others)}"
                )
        with naming(self.reading.name), parsing("input"), np.errstate(all="ignore"):
            if not self.allows(kind):
                raise InputError(f"this is {self._content.description}, not {NOUNS[kind]}")
            return self._loaded or self._checked(family(kind), self._content.readers[kind]())

    def _checked(self, kind: str, value: Any) -> Input:
        if kind == "image":
            return Image(name=self.reading.name, notices=tuple(self.reading.notices), **value._asdict())
        if kind == "graph":
            return _graph(value, self.reading)
        cloud, (names, read) = _finite_cloud(value, self.reading), value.columns
        if self.again is not None and len(names) * len(cloud.points) > _CELLS_READ_UNASKED:
            return replace(
                cloud, columns=_Deferred(dict.fromkeys(names), self.again, self.reading.array, cloud)
            )
        columns: dict[str, np.ndarray] = {}
        for name, values in zip(names, read(), strict=True):
            columns.setdefault(name, values[cloud.rows])
        return replace(cloud, columns=columns)


@dataclass(eq=False)
class _Deferred(Mapping[str, np.ndarray]):
    """A large file's columns. It is read again if they are used, so they cost nothing if they are not."""

    names: dict[str, None]
    source: Source
    array: str | None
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
        opened = Opened(self.source, self.cloud.name, self.array, None)
        opened.again = None
        whole = cast(Cloud, opened.read("cloud"))
        if list(whole.columns) != list(self.names) or not np.array_equal(whole.points, self.cloud.points):
            raise InputError(printable(f"{self.cloud.name}: the file has changed since it was first read"))
        return whole.columns


def _graph(network: Network, reading: Reading) -> Graph:
    adjacency, labels, attributes = network
    if len(labels) < MIN_NODES:
        raise InputError(f"too few nodes: it has {len(labels)} and a graph needs at least {MIN_NODES}")
    if len(set(labels)) < len(labels):
        reading.note(
            f"several nodes are called {quoted(Counter(labels).most_common(1)[0][0])}; they stay apart"
        )
    return Graph(
        name=reading.name,
        notices=tuple(reading.notices),
        adjacency=adjacency,
        labels=labels,
        _attributes=dict(attributes),
    )


def _finite_cloud(mesh: Mesh, reading: Reading) -> Cloud:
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
        reading.warn(
            f"skipped {counted(skipped, 'point')} with NaN, infinite or missing coordinates; "
            "indices still refer to the original rows"
        )
        if faces is not None:
            faces = (np.cumsum(is_finite) - 1)[faces[is_finite[faces].all(axis=1)]]
    faces = faces if faces is not None and len(faces) else None
    return Cloud(
        name=reading.name,
        notices=tuple(reading.notices),
        points=points[rows],
        rows=rows,
        faces=faces,
        skipped=skipped,
        is_molecule=mesh.is_molecule,
    )


def load(
    source: Source,
    *,
    kind: str | None = None,
    array: str | None = None,
    directed: bool | None = None,
    name: str | None = None,
) -> Input:
    """Reads any source. Without `kind`, its content decides what it is, and then its extension."""
    return Opened(source, name, array, directed).read(kind)


def load_image(source: Source, *, name: str | None = None) -> Image:
    return cast(Image, load(source, kind="image", name=name))


def load_places(source: Source, name: str, axes: Callable[[list[str]], list[int]]) -> Cloud:
    """A cloud in which, if it is a table with a header, `axes` finds the coordinates."""
    opened = Opened(source, name, None, None)
    opened.reading.axes = axes
    return cast(Cloud, opened.read("cloud"))


def list_arrays(source: Source) -> list[str]:
    """The names that `array=` accepts for an NPZ, MAT or XLSX file; empty for any other source."""
    if not is_file(source):
        return []
    with naming(name_of(source, None)), parsing("archive"):
        data = bytes_of(source)
        return list(usable_arrays(data, Reading(""))) if is_archive(data) else []


def read_image(source: Source) -> np.ndarray:
    """Reads a path, binary file or array as upright uint8 pixels: (h, w) grey or (h, w, 3) RGB."""
    return _read_and_warn(source, "image").pixels


def read_cloud(source: Source, *, array: str | None = None) -> np.ndarray:
    """Reads a path, binary file or array as float64 points, (n, 2) or (n, 3), in the source's order.

    Points with NaN are skipped with a warning. `array` chooses among a file's arrays or sheets.
    """
    return _read_and_warn(source, "cloud", array).points


def read_graph(
    source: Source, *, array: str | None = None, directed: bool | None = None, kind: str | None = None
) -> Graph:
    """Reads a path, binary file, matrix or NetworkX graph as an object with `.adjacency` and `.labels`.

    `array` chooses among a file's arrays or sheets. `directed=True` keeps the direction of an edge
    list, and `directed=False` drops the direction of any graph. `kind`, "edges" or "matrix", says how to
    read a table that could be either.
    """
    if kind is not None and family(kind) != "graph":
        raise InputError(f"the kind of a graph must be graph, edges or matrix, not {quoted(kind)}")
    return _read_and_warn(source, kind or "graph", array, directed)


def _read_and_warn(source: Source, kind: str, array: str | None = None, directed: bool | None = None) -> Any:
    opened = Opened(source, None, array, directed)
    loaded = opened.read(kind)
    for message in opened.reading.warnings:
        warnings.warn(message, stacklevel=3)
    return loaded
