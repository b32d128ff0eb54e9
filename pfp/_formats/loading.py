"""One source in, one checked image, cloud or graph out."""

from __future__ import annotations

import warnings
from typing import Any, cast

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Cloud, Graph, Image, Input
from pfp._core.limits import MIN_NODES, MIN_POINTS
from pfp._formats.arrays.archives import is_archive, usable_arrays
from pfp._formats.contents import content_of
from pfp._formats.reading import NOUNS, Guess, Mesh, Reading
from pfp._formats.refusals import counted, naming, parsing, quoted, set_the_kind
from pfp._formats.sources import Source, bytes_of, is_file, name_of

KINDS = tuple(NOUNS)


def family(kind: str) -> str:
    """Edge lists and matrices are both graphs."""
    return "graph" if kind in ("edges", "matrix") else kind


class Opened:
    """A source whose format is known, and which can still be read as any kind that format allows."""

    def __init__(self, source: Source, name: str | None, array: str | None, directed: bool | None) -> None:
        self._loaded = source if isinstance(source, Input) else None
        self.reading = Reading(self._loaded.name if self._loaded else name_of(source, name), array, directed)
        with naming(self.reading.name), parsing("input"):
            self._content = content_of(source, self.reading)

    def guess(self) -> Guess:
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
            return self._loaded or _checked(family(kind), self._content.readers[kind](), self.reading)


def _checked(kind: str, value: Any, reading: Reading) -> Input:
    if kind == "image":
        return Image(name=reading.name, notices=tuple(reading.notices), **value._asdict())
    if kind == "cloud":
        return _finite_cloud(value if isinstance(value, Mesh) else Mesh(value, None), reading)
    adjacency, labels, attributes = value
    if len(labels) < MIN_NODES:
        raise InputError(f"too few nodes: it has {len(labels)} and a graph needs at least {MIN_NODES}")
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
        name=reading.name, notices=tuple(reading.notices), points=points[rows], rows=rows, faces=faces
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
