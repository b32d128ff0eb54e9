"""What the readers produce and the pipelines consume: an image, a cloud or a graph."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
from scipy import sparse

Kind = Literal["image", "cloud", "graph"]
T = TypeVar("T")


class Memo:
    """A small thread-safe cache. Each input has one, so that moving a slider derives nothing again."""

    def __init__(self, capacity: int = 6) -> None:
        self._capacity = capacity
        self._values: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return the stored value, computing and storing it if there is none."""
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
                return self._values[key]
        value = compute()  # outside the lock: it may be slow, or use the memo itself
        self.put(key, value)
        return value

    def put(self, key: Hashable, value: object) -> None:
        with self._lock:
            self._values[key] = value
            while len(self._values) > self._capacity:
                self._values.popitem(last=False)

    def peek(self, key: Hashable) -> Any:
        """Return the stored value, or None."""
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def __reduce__(self) -> tuple[type[Memo], tuple[()]]:
        return Memo, ()  # a copy sent to a worker starts empty


@dataclass(frozen=True, eq=False, kw_only=True)
class _Named:
    name: str
    notices: tuple[str, ...] = ()  # what the user should know about how the file was read
    georeference: dict[str, dict[str, Any]] | None = field(default=None, repr=False)  # of a GeoTIFF or LAS
    memo: Memo = field(default_factory=Memo, init=False, repr=False)


@dataclass(frozen=True, eq=False)
class Stack:
    """The channels or pages of an image that has more of them than one picture shows."""

    count: int
    read: Callable[[int], tuple[Any, ...]]  # a channel's pixels and mask, as in `Image`
    notices: tuple[str, ...] = ()  # those of the image's notices that hold only while no channel is chosen


@dataclass(frozen=True, eq=False, kw_only=True)
class Image(_Named):
    """A picture, as the pipelines see it."""

    kind: ClassVar[Kind] = "image"
    pixels: np.ndarray  # upright uint8, (h, w) or (h, w, 3) RGB
    mask: np.ndarray | None = None  # (h, w), False where transparent, NaN or no data; None if nowhere
    stack: Stack | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Cloud(_Named):
    """A point cloud, a mesh or a molecule."""

    kind: ClassVar[Kind] = "cloud"
    points: np.ndarray  # finite float64, (n, 2) or (n, 3)
    rows: np.ndarray  # each point's row in the user's input; has gaps where NaN points were skipped
    faces: np.ndarray | None = None  # a mesh's triangles, as (f, 3) positions in `points`
    skipped: int = 0  # how many rows of the input hold no finite point
    # What else the input says of each of `points`, by name: numbers, or texts in an array of objects.
    columns: Mapping[str, np.ndarray] = field(default_factory=dict, repr=False)
    is_molecule: bool = False  # if so, the column "element" has symbols such as C and Fe
    axes: tuple[str, ...] = ()  # the names of the coordinates' columns, in a table or where they were chosen
    # A table's identifying columns, by name: a text for each row of the input, skipped ones included.
    ids: Mapping[str, np.ndarray] = field(default_factory=dict, repr=False)
    # The same table without z, if z is a column such as "height" that may be wanted as an attribute instead.
    planar: Cloud | None = field(default=None, repr=False)

    def select_dimensions(self, count: int) -> Cloud:
        """Return the reading of this cloud that a result with `count` coordinates was made from."""
        if count == 3 or (planar := self.planar) is None:
            return self
        return planar if planar.name == self.name else replace(planar, name=self.name)


@dataclass(frozen=True, eq=False, kw_only=True)
class Graph(_Named):
    """What `read_graph` returns: `adjacency[i, j]` weighs the edge from `labels[i]` to `labels[j]`."""

    kind: ClassVar[Kind] = "graph"
    adjacency: sparse.csr_array  # float64; symmetric unless the graph is directed
    labels: list[Hashable]
    # The node attributes inside the file, by name: a value for each node, or None where it has none.
    _attributes: dict[str, list[Any]] = field(default_factory=dict, repr=False)


Input = Image | Cloud | Graph
