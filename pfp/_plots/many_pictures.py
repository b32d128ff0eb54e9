"""Each of many inputs as a flat picture, with the place of each of its nodes on it."""

from __future__ import annotations

import io
from dataclasses import dataclass

import numpy as np
import PIL.Image
from PIL import ImageDraw

from pfp._matching.many import Many, Member, members_of
from pfp._matching.result import Side
from pfp._plots.kinds.network_layout import network_layout
from pfp._plots.style import GREY, MARK, SERIES, spread

_SIDE, _MARGIN = 640, 16  # pixels
_PAPER = "#f3f4f6"
_MOST_EDGES = 3000
_CLOSE_UP = 5  # a photograph is this many times as wide as the part that is shown round a point


@dataclass(frozen=True, eq=False)
class Portrait:
    picture: PIL.Image.Image
    places: np.ndarray  # of the member's nodes, in their order

    def small(self, side: int) -> PIL.Image.Image:
        (copy := self.picture.copy()).thumbnail((side, side))
        return copy

    def marked(self, row: int, close_up: bool, side: int = 220) -> PIL.Image.Image:
        """A square, with a ring round one node."""
        size, place = np.array(self.picture.size), self.places[row]
        half = size.max() / 2 / (_CLOSE_UP if close_up else 1)
        corner = (place if close_up else size / 2) - half
        zoom, resample = side / (2 * half), PIL.Image.Resampling.BICUBIC
        source = self.picture if close_up else self.small(2 * side)
        step, (x, y) = source.width / size[0] / zoom, source.width / size[0] * (corner + 0.5)
        square = source.transform(
            (side, side), PIL.Image.Transform.AFFINE, (step, 0, x, 0, step, y), resample, fillcolor=_PAPER
        )
        pen, middle = ImageDraw.Draw(square), (place - corner) * zoom
        for radius, colour, width in ((15, "black", 6), (14, MARK, 4)):
            pen.ellipse([*(middle - radius), *(middle + radius)], outline=colour, width=width)
        return square


def colour_of(many: Many, number: int) -> str:
    """As in the merged cloud."""
    group = next(group for group in many.groups if number in group)
    return SERIES[group.index(number) % len(SERIES)]


def portraits(many: Many) -> dict[int, Portrait]:
    """Of the inputs that could be read."""
    members, drawn = members_of(many), {}
    for group in many.groups:
        for k in group:
            if (side := members[k].side) is None:
                continue
            if many.kind == "image":
                drawn[k] = _photograph(members[k], side)
            elif many.kind == "cloud":
                drawn[k] = _cloud(members[k], side, colour_of(many, k))
            else:
                drawn[k] = _network(members[k], side, _laid_out(many, k, group[0]), colour_of(many, k))
    return dict(sorted(drawn.items()))


def _photograph(member: Member, side: Side) -> Portrait:
    assert side.picture and side.size
    picture = PIL.Image.open(io.BytesIO(side.picture), formats=["JPEG"]).convert("RGB")
    picture.thumbnail((_SIDE, _SIDE))
    return Portrait(picture, (member.nodes.points + 0.5) * np.divide(picture.size, side.size) - 0.5)


def _cloud(member: Member, side: Side, colour: str) -> Portrait:
    """Seen from where it is widest, and paler with depth."""
    middle, d = side.points.mean(axis=0), side.points.shape[1]
    axes = np.linalg.svd(side.points - middle, full_matrices=False).Vh.T if d == 3 else np.diag([1, -1])
    points, nodes = ((own - middle) @ axes for own in (side.points, member.nodes.points))
    picture, places, nodes = _sheet(points[:, :2], nodes[:, :2])
    order = np.argsort(points[:, 2]) if d == 3 else np.arange(len(points))
    paleness = np.linspace(0.7 * (d == 3), 0, len(order))[:, None]
    shades = (1 - paleness) * list(bytes.fromhex(colour[1:])) + paleness * 255
    pen, radius = ImageDraw.Draw(picture), np.clip(200 / np.sqrt(len(points)), 3, 7)
    for place, shade in zip(places[order], shades.astype(int).tolist(), strict=True):
        pen.ellipse([*(place - radius), *(place + radius)], fill=tuple(shade))
    return Portrait(picture, nodes)


def _laid_out(many: Many, k: int, first: int) -> np.ndarray:
    """A node lies where its partner in the group's first graph does, or else on the rim."""
    own, leader = (members_of(many)[number].side for number in (k, first))
    assert own and leader and leader.edges is not None
    layout = network_layout(leader.edges, leader.count)
    if k == first:
        return layout
    angles = np.linspace(0, 2 * np.pi, own.count, endpoint=False)
    places, pairs = 1.1 * np.column_stack([np.cos(angles), np.sin(angles)]), many.tracks[:, [k, first]]
    nodes, partners = pairs[(pairs >= 0).all(axis=1)].T
    places[nodes] = layout[partners]
    return places


def _network(member: Member, side: Side, layout: np.ndarray, colour: str) -> Portrait:
    assert side.edges is not None
    picture, places, nodes = _sheet(layout, layout[member.nodes.ids])
    pen, radius = ImageDraw.Draw(picture), np.clip(80 / np.sqrt(side.count), 2, 10)
    for ends in places[side.edges[spread(len(side.edges), _MOST_EDGES)]].reshape(-1, 4).tolist():
        pen.line(ends, fill=GREY if len(side.edges) < 300 else "#c3c7ce")
    for place in places[spread(len(places), _MOST_EDGES)]:
        pen.ellipse([*(place - radius), *(place + radius)], fill=colour)
    return Portrait(picture, nodes)


def _sheet(points: np.ndarray, nodes: np.ndarray) -> tuple[PIL.Image.Image, np.ndarray, np.ndarray]:
    """A blank picture that holds the points, and where they and the nodes are on it."""
    low, extent = points.min(axis=0), np.ptp(points, axis=0)
    zoom = (_SIDE - 2 * _MARGIN) / (extent.max() or 1.0)
    size = np.maximum(zoom * extent + 2 * _MARGIN, _SIDE / 2).astype(int)
    on_points, on_nodes = (zoom * (own - low - extent / 2) + size / 2 for own in (points, nodes))
    return PIL.Image.new("RGB", tuple(size.tolist()), _PAPER), on_points, on_nodes
