"""What matching many inputs at once gives back."""

from __future__ import annotations

import operator
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Kind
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
    points: np.ndarray | None = None  # all of a cloud
    pixels: np.ndarray | None = None  # for a mosaic; a saved result has only the picture in `side`

    def places(self, ids: np.ndarray) -> np.ndarray:
        return self.nodes.points[np.searchsorted(self.nodes.ids, ids)]


@dataclass(frozen=True, eq=False)
class Link:
    """Two inputs that matched when they were tried as a pair."""

    a: int
    b: int
    kept: bool  # False if the cycles through it did not close


@dataclass(frozen=True, eq=False, kw_only=True)
class Many:
    """Which inputs belong together, which point is which across all of them, and where each lies."""

    kind: Kind
    groups: list[list[int]]  # largest first; a loner is a group of one
    tracks: np.ndarray = field(repr=False)  # (t, n): a thing's node in each input, or -1
    transforms: list[np.ndarray | None] = field(repr=False)  # into the frame of each input's group
    metrics: dict[str, float] = field(default_factory=dict)  # seconds, pairs_tried
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    notices: tuple[str, ...] = ()
    _scores: np.ndarray = field(repr=False)  # of each track, falling
    _members: tuple[Member, ...] = field(repr=False)
    _links: tuple[Link, ...] = field(repr=False)

    @property
    def names(self) -> list[str]:
        return [member.name for member in self._members]

    def match(self, i: int, j: int) -> Match:
        """Inputs i and j as a pair: its `pairs` are the tracks that pass through both."""
        i, j = self._number(i), self._number(j)
        a, b = self._members[i], self._members[j]
        if a.side is None or b.side is None:
            raise InputError(f"{(a if a.side is None else b).name} could not be read, so it has no matches")
        rows = shared_tracks(self, i, j)
        pairs = self.tracks[rows][:, [i, j]]
        final = Stage(pairs, self._scores[rows], a.places(pairs[:, 0]), b.places(pairs[:, 1]))
        found, together = len(rows) > 0, any(i in group and j in group for group in self.groups)
        apart = "they are in one group, but no track passes through both"
        transform = self._between(i, j) if found else None
        moved = None if transform is None or a.points is None else carried(a.points, transform)
        is_checked = self.settings["preset"] == "auto"
        evidence = Evidence("tracks", len(rows), 1, found, f"{len(rows):,} tracks pass through both")
        return Match(
            kind=self.kind,
            found=found,
            reason="" if found else apart if together else "they are in different groups",
            **vars(final),
            transform=transform,
            model=a.model if found else None,
            aligned=moved,
            settings=self.settings,
            metrics={"seconds": self.metrics["seconds"]} | _conserved(a.side, b.side, pairs),
            stages={"checked": final} if is_checked else {},
            evidence=(evidence,) * is_checked,
            _sides=(a.side, b.side),
        )

    def _number(self, given: int) -> int:
        count = len(self._members)
        if not isinstance(given, int | np.integer) or not -count <= given < count:
            raise InputError(f"the inputs are numbered from 0 to {count - 1}, and there is no {given!r}")
        return operator.index(given) % count

    def _between(self, i: int, j: int) -> np.ndarray | None:
        first, second = self.transforms[i], self.transforms[j]
        if first is None or second is None:
            return None
        matrix = np.linalg.solve(second, first)
        return matrix / (matrix[-1, -1] or 1.0)


def _conserved(a: Side, b: Side, pairs: np.ndarray) -> dict[str, float]:
    """Of graphs, whose edges count here without their direction."""
    if a.edges is None or b.edges is None or not min(len(a.edges), len(b.edges), len(pairs)):
        return {}
    partner = np.full(a.count, -1)
    partner[pairs[:, 0]] = pairs[:, 1]
    keys = [np.sort(edges, axis=1) @ [b.count, 1] for edges in (partner[a.edges], b.edges)]
    return {"edges_conserved": float(np.isin(*keys).sum() / min(map(len, keys)))}


# The rest of Many's interface, for this package only.


def carried(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Points under a homography or a similarity."""
    rays = points @ matrix[:, :-1].T + matrix[:, -1]
    return rays[:, :-1] / np.where(np.abs(rays[:, -1:]) > 1e-300, rays[:, -1:], 1e-300)


def members_of(many: Many) -> tuple[Member, ...]:
    return many._members


def links_of(many: Many) -> tuple[Link, ...]:
    return many._links


def scores_of(many: Many) -> np.ndarray:
    return many._scores


def shared_tracks(many: Many, i: int, j: int) -> np.ndarray:
    return np.flatnonzero((many.tracks[:, i] >= 0) & (many.tracks[:, j] >= 0))


def label_of(member: Member, node: int) -> Hashable:
    """A node in the user's own terms."""
    return member.side.labels[node] if member.side and member.side.labels else node


def placed_groups(many: Many) -> list[list[int]]:
    """Those whose inputs have matrices."""
    return [group for group in many.groups if many.transforms[group[0]] is not None]
