"""What passes between the loader and the readers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pfp._formats.refusals import printable

NOUNS = {
    "image": "an image",
    "cloud": "a point cloud",
    "graph": "a graph",
    "edges": "an edge list",
    "matrix": "an adjacency matrix",
}


@dataclass
class Reading:
    """One source being read: the caller's choices, and what the caller should be told."""

    name: str
    array: str | None = None
    directed: bool | None = None
    kind: str | None = None  # only where the caller chose it
    axes: Callable[[list[str]], list[int]] | None = None  # the caller's own way from a header to coordinates
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        """Records how something was understood."""
        notice = printable(f"{self.name}: {message}")
        if notice not in self.notices:
            self.notices.append(notice)

    def warn(self, message: str) -> None:
        """Records that data was left out or guessed at, which even a caller who sees no notices must hear."""
        self.note(message)
        self.warnings.append(printable(f"{self.name}: {message}"))

    def only_first(self, noun: str, count: int) -> None:
        if count > 1:
            self.warn(f"only the first {noun} of {count:,} was read")

    def left_over(self, data: bytes, end: int) -> None:
        """Such as a second file joined to the first, or points that the header does not count."""
        if len(data) - end > 8 and data[end:].strip(b"\0 \r\n"):
            self.warn(f"ignored {len(data) - end:,} bytes beyond what the header describes")


class Network(NamedTuple):
    adjacency: sparse.csr_array
    labels: list[Hashable]
    attributes: Mapping[str, list[Any]] = {}


class Picture(NamedTuple):
    pixels: np.ndarray
    mask: np.ndarray | None  # as `Image.mask`


class Columns(NamedTuple):
    """What a source says of each point besides its place. Most callers never ask for the values."""

    names: Sequence[str] = ()
    read: Callable[[], Iterable[np.ndarray]] = tuple

    @classmethod
    def of(cls, values: Mapping[str, np.ndarray]) -> Columns:
        return cls(list(values), values.values)


class Mesh(NamedTuple):
    points: np.ndarray
    faces: np.ndarray | None = None  # triangles, as (f, 3) positions in `points`
    columns: Columns = Columns()
    is_molecule: bool = False


class KindGuess(NamedTuple):
    kind: str  # "image", "cloud", "graph", "edges" or "matrix"
    sure: bool = True


@dataclass(frozen=True)
class Content:
    """A recognised source, and the ways it can be read."""

    description: str  # such as "a PLY point cloud"
    guess: Callable[[], KindGuess]
    readers: Mapping[str, Callable[[], Any]]  # by kind; each gives a Picture, a Mesh or a Network
