"""The types that pass between the loader and the readers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pfp._core.inputs import Stack
from pfp._formats.errors import escape_unprintable

KIND_NOUNS = {
    "image": "an image",
    "cloud": "a point cloud",
    "graph": "a graph",
    "edges": "an edge list",
    "matrix": "an adjacency matrix",
}


@dataclass
class ReadState:
    """The state of one source being read: the caller's choices, and the notices to return."""

    name: str
    array: str | None = None
    directed: bool | None = None
    kind: str | None = None  # only where the caller chose it
    axes: Callable[[list[str]], list[int]] | None = None  # finds the coordinates in a header, if given
    georeference: dict[str, dict[str, Any]] | None = None
    coordinates: tuple[str, ...] | None = None  # the columns that the caller chose as a cloud's
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        """Records how something was understood."""
        notice = escape_unprintable(f"{self.name}: {message}")
        if notice not in self.notices:
            self.notices.append(notice)

    def warn(self, message: str) -> None:
        """Records that data was left out or guessed at, which even a caller who sees no notices must hear."""
        self.note(message)
        self.warnings.append(escape_unprintable(f"{self.name}: {message}"))

    def warn_first_only(self, noun: str, count: int) -> None:
        """Warns that only the first of `count` frames, models or graphs was read, if there are several."""
        if count > 1:
            self.warn(f"only the first {noun} of {count:,} was read")

    def warn_trailing_data(self, data: bytes, end: int) -> None:
        """Warns of data after the offset `end`, such as a second file or uncounted points."""
        if len(data) - end > 8 and data[end:].strip(b"\0 \r\n"):
            self.warn(f"ignored {len(data) - end:,} bytes beyond what the header describes")


class ParsedGraph(NamedTuple):
    """What a graph reader returns: an (n, n) adjacency matrix, and n labels and values of each attribute."""

    adjacency: sparse.csr_array
    labels: list[Hashable]
    attributes: Mapping[str, list[Any]] = {}


class ParsedImage(NamedTuple):
    """What an image reader returns: uint8 pixels, (h, w) or (h, w, 3), and a mask."""

    pixels: np.ndarray
    mask: np.ndarray | None  # as `Image.mask`
    stack: Stack | None = None


class Columns(NamedTuple):
    """The per-point columns besides the coordinates. They are read lazily, as most callers never ask."""

    names: Sequence[str] = ()
    read: Callable[[], Iterable[np.ndarray]] = tuple

    @classmethod
    def from_arrays(cls, values: Mapping[str, np.ndarray]) -> Columns:
        return cls(list(values), values.values)


class ParsedCloud(NamedTuple):
    """What a cloud reader returns: (n, 2) or (n, 3) points, which may hold NaN, and any faces."""

    points: np.ndarray
    faces: np.ndarray | None = None  # triangles, as (f, 3) positions in `points`
    columns: Columns = Columns()
    is_molecule: bool = False
    axes: tuple[str, ...] = ()  # the names of the coordinates' columns, in a table or where they were chosen
    ids: Mapping[str, np.ndarray] = {}  # a table's identifying columns, as text
    has_height_as_z: bool = False  # whether z is a column such as "height", which may be a measurement


class KindGuess(NamedTuple):
    """The likeliest kind of a source, and whether it is unambiguous."""

    kind: str  # "image", "cloud", "graph", "edges" or "matrix"
    sure: bool = True


@dataclass(frozen=True)
class Content:
    """A recognised source, with a reader for each kind that it can be read as."""

    description: str  # such as "a PLY point cloud"
    guess: Callable[[], KindGuess]
    readers: Mapping[str, Callable[[], Any]]  # by kind; each returns one of the Parsed types
