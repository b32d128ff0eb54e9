"""What matching many inputs at once gives back."""

from __future__ import annotations

import operator
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Kind
from pfp._geometry.transforms import apply_homography
from pfp._matching.criteria import Evidence
from pfp._matching.result import Match, Nodes, Side, Stage


@dataclass(frozen=True, eq=False, kw_only=True)
class Member:
    """One input: enough to draw it, and where its nodes are."""

    name: str
    side: Side | None = None  # None if it could not be read
    nodes: Nodes  # those in the tracks, by rising id
    model: str | None = None  # what holds its group together
    orientation: int = 1  # the EXIF tag by which a photograph was turned upright
    file_format: str = ""  # of a photograph, such as "JPEG"; empty if it is not known
    points: np.ndarray | None = None  # all of a cloud, row for row: NaN where the input has no point
    pixels: np.ndarray | None = None  # for a mosaic; a saved result has only the picture in `side`
    mask: np.ndarray | None = None  # for a mosaic: False where the photograph is transparent or has no data

    def get_points(self, ids: np.ndarray) -> np.ndarray:
        """Return the positions of these tracked nodes."""
        return self.nodes.points[np.searchsorted(self.nodes.ids, ids)]


@dataclass(frozen=True, eq=False)
class Link:
    """Two inputs that matched when they were tried as a pair: an edge of the view graph."""

    a: int
    b: int
    kept: bool  # False if it contradicts the cycles through it, or the joint placement


@dataclass(frozen=True, eq=False, kw_only=True)
class Many:
    """What `match_many` returns: which inputs belong together, which point is which, and where each lies.

    The n inputs are numbered from 0, in the order given. `pfp.save` and `pfp.load` keep it in a file.

    Attributes:
        kind: "image", "cloud" or "graph".
        groups: lists of the input numbers that belong together, largest first. An input that matches no
            other is a group of one.
        tracks: (t, n) integers, most confident first. A row is one thing seen in several inputs, and holds
            its node in each, or -1. A node is a keypoint, or a row of your cloud or graph; `match` has the
            nodes' positions and labels.
        transforms: for each input, the homogeneous matrix into the frame of its group's most central input:
            3 × 3 in pixels for a flat scene, (d + 1) × (d + 1) for rigid clouds, and otherwise None.
        metrics: `seconds` and `pairs_tried`.
        settings: those that were used, with the preset's defaults filled in.
        notices: what you should know, such as inputs that could not be read and pairs that were set aside.
    """

    kind: Kind
    groups: list[list[int]]
    tracks: np.ndarray = field(repr=False)
    transforms: list[np.ndarray | None] = field(repr=False)
    metrics: dict[str, float] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    notices: tuple[str, ...] = ()
    _scores: np.ndarray = field(repr=False)  # of each track, falling
    _members: tuple[Member, ...] = field(repr=False)
    _links: tuple[Link, ...] = field(repr=False)

    @property
    def names(self) -> list[str]:
        """The name of each input."""
        return [member.name for member in self._members]

    def match(self, i: int, j: int) -> Match:
        """Return inputs i and j as a `Match`, whose `pairs` are the tracks that pass through both.

        Nothing is matched again. Its `transform`, if any, leads from i to j, and its `strategy` is "tracks".
        It is not `found` if no track passes through both.

        Raises:
            InputError: if there is no such input, or it could not be read.
        """
        i, j = self._check_number(i), self._check_number(j)
        a, b = self._members[i], self._members[j]
        if a.side is None or b.side is None:
            raise InputError(f"{(a if a.side is None else b).name} could not be read, so it has no matches")
        rows = find_shared_tracks(self, i, j)
        pairs = self.tracks[rows][:, [i, j]]
        final = Stage(pairs, self._scores[rows], a.get_points(pairs[:, 0]), b.get_points(pairs[:, 1]))
        found = len(rows) > 0
        together = any(i in group and j in group for group in self.groups)
        reason = "they are in different groups"
        if together:
            reason = "they are in one group, but no track passes through both"
        transform = self._compose_transform(i, j) if found else None
        moved = None if transform is None or a.points is None else apply_homography(transform, a.points)
        is_checked = self.settings["preset"] == "auto"
        evidence = Evidence("tracks", len(rows), 1, found, f"{len(rows):,} tracks pass through both")
        return Match(
            kind=self.kind,
            found=found,
            reason="" if found else reason,
            **vars(final),
            transform=transform,
            strategy="tracks",
            model=a.model if found else None,
            aligned=moved,
            settings=self.settings,
            metrics={"seconds": self.metrics["seconds"]} | _measure_conserved_edges(a.side, b.side, pairs),
            stages={"checked": final} if is_checked else {},
            evidence=(evidence,) if is_checked else (),
            _sides=(a.side, b.side),
        )

    def figure(self) -> Any:
        """Return the Plotly figure of the collection."""
        from pfp._plots.notebook import plot_result  # late: `import pfp` must not load Plotly

        return plot_result(self)

    def _repr_html_(self) -> str:
        from pfp._plots.notebook import render_html

        return render_html(self)

    def _check_number(self, given: int) -> int:
        count = len(self._members)
        if not isinstance(given, int | np.integer) or not -count <= given < count:
            raise InputError(f"the inputs are numbered from 0 to {count - 1}, and there is no {given!r}")
        return operator.index(given) % count

    def _compose_transform(self, i: int, j: int) -> np.ndarray | None:
        first, second = self.transforms[i], self.transforms[j]
        if first is None or second is None:
            return None
        matrix = np.linalg.solve(second, first)
        return matrix / (matrix[-1, -1] or 1.0)


def _measure_conserved_edges(a: Side, b: Side, pairs: np.ndarray) -> dict[str, float]:
    """Measure the share of edges that the pairs conserve, ignoring direction. Only graphs have any."""
    if a.edges is None or b.edges is None or not min(len(a.edges), len(b.edges), len(pairs)):
        return {}
    partner = np.full(a.count, -1)
    partner[pairs[:, 0]] = pairs[:, 1]
    keys = [np.sort(edges, axis=1) @ [b.count, 1] for edges in (partner[a.edges], b.edges)]
    return {"edges_conserved": float(np.isin(*keys).sum() / min(map(len, keys)))}


# The rest of Many's interface, for this package only.


def get_members(many: Many) -> tuple[Member, ...]:
    """Return what is kept of each input."""
    return many._members


def get_links(many: Many) -> tuple[Link, ...]:
    """Return the view graph's edges, with those that were set aside."""
    return many._links


def get_track_scores(many: Many) -> np.ndarray:
    """Return each track's confidence, from 0 to 1."""
    return many._scores


def find_shared_tracks(many: Many, i: int, j: int) -> np.ndarray:
    """Find the rows of the tracks that pass through both inputs."""
    return np.flatnonzero((many.tracks[:, i] >= 0) & (many.tracks[:, j] >= 0))


def get_label(member: Member, node: int) -> Hashable:
    """Return a node's name in the user's own terms."""
    return member.side.labels[node] if member.side and member.side.labels else node


def list_registered_groups(many: Many) -> list[list[int]]:
    """List the groups whose inputs have matrices."""
    return [group for group in many.groups if many.transforms[group[0]] is not None]
