"""Each of many inputs as a flat picture, with the place of each of its nodes on it."""

from __future__ import annotations

import io
from dataclasses import dataclass

import numpy as np
import PIL.Image
from PIL import ImageDraw

from pfp._matching.many import Many, Member, get_members
from pfp._matching.result import Side
from pfp._plots.kinds.network_layout import lay_out_network
from pfp._plots.style import GREY, MARK, SERIES, sample_indices

_SIDE, _MARGIN = 640, 16  # pixels
_BACKGROUND = "#f3f4f6"
_MAX_EDGES = 3000
_CLOSE_UP = 5  # a photograph is this many times as wide as the part that is shown round a point


@dataclass(frozen=True, eq=False)
class Preview:
    """One input as a picture."""

    picture: PIL.Image.Image
    places: np.ndarray  # of the member's nodes, in their order

    def shrink(self, side: int) -> PIL.Image.Image:
        """Return a copy that fits in a square of this many pixels."""
        (copy := self.picture.copy()).thumbnail((side, side))
        return copy

    def mark_node(self, row: int, close_up: bool, side: int = 220) -> PIL.Image.Image:
        """Draw a square with a ring round one node, of the whole picture or of a close-up."""
        size, place = np.array(self.picture.size), self.places[row]
        half = size.max() / 2 / (_CLOSE_UP if close_up else 1)
        corner = (place if close_up else size / 2) - half
        zoom, resample = side / (2 * half), PIL.Image.Resampling.BICUBIC
        source = self.picture if close_up else self.shrink(2 * side)
        step, (x, y) = source.width / size[0] / zoom, source.width / size[0] * (corner + 0.5)
        square = source.transform(
            (side, side),
            PIL.Image.Transform.AFFINE,
            (step, 0, x, 0, step, y),
            resample,
            fillcolor=_BACKGROUND,
        )
        pen, middle = ImageDraw.Draw(square), (place - corner) * zoom
        for radius, colour, width in ((15, "black", 6), (14, MARK, 4)):
            pen.ellipse([*(middle - radius), *(middle + radius)], outline=colour, width=width)
        return square


def choose_colour(many: Many, number: int) -> str:
    """Choose an input's colour by its place in its group, as in the merged cloud."""
    group = next(group for group in many.groups if number in group)
    return SERIES[group.index(number) % len(SERIES)]


def draw_previews(many: Many) -> dict[int, Preview]:
    """Draw each input that could be read, by its number."""
    members, drawn = get_members(many), {}
    for group in many.groups:
        for k in group:
            if (side := members[k].side) is None:
                continue
            if many.kind == "image":
                drawn[k] = _draw_photograph(members[k], side)
            elif many.kind == "cloud":
                drawn[k] = _draw_cloud(members[k], side, choose_colour(many, k))
            else:
                drawn[k] = _draw_network(
                    members[k], side, _lay_out_like_first(many, k, group[0]), choose_colour(many, k)
                )
    return dict(sorted(drawn.items()))


def _draw_photograph(member: Member, side: Side) -> Preview:
    assert side.picture and side.size
    picture = PIL.Image.open(io.BytesIO(side.picture), formats=["JPEG"]).convert("RGB")
    picture.thumbnail((_SIDE, _SIDE))
    return Preview(picture, (member.nodes.points + 0.5) * np.divide(picture.size, side.size) - 0.5)


def _draw_cloud(member: Member, side: Side, colour: str) -> Preview:
    """Draw a cloud along its two principal axes, paler with depth."""
    middle, d = side.points.mean(axis=0), side.points.shape[1]
    axes = np.linalg.svd(side.points - middle, full_matrices=False).Vh.T if d == 3 else np.diag([1, -1])
    points, nodes = ((own - middle) @ axes for own in (side.points, member.nodes.points))
    picture, places, nodes = _create_canvas(points[:, :2], nodes[:, :2])
    order = np.argsort(points[:, 2]) if d == 3 else np.arange(len(points))
    paleness = np.linspace(0.7 if d == 3 else 0, 0, len(order))[:, None]
    shades = (1 - paleness) * list(bytes.fromhex(colour[1:])) + paleness * 255
    pen = ImageDraw.Draw(picture)
    radius = np.clip(200 / np.sqrt(len(points)), 3, 7)
    for place, shade in zip(places[order], shades.astype(int).tolist(), strict=True):
        pen.ellipse([*(place - radius), *(place + radius)], fill=tuple(shade))
    return Preview(picture, nodes)


def _lay_out_like_first(many: Many, k: int, first: int) -> np.ndarray:
    """Place each node where its partner in the group's first graph lies, or else on the rim."""
    own, leader = (get_members(many)[number].side for number in (k, first))
    assert own and leader and leader.edges is not None
    layout = lay_out_network(leader.edges, leader.count)
    if k == first:
        return layout
    angles = np.linspace(0, 2 * np.pi, own.count, endpoint=False)
    places = 1.1 * np.column_stack([np.cos(angles), np.sin(angles)])
    pairs = many.tracks[:, [k, first]]
    nodes, partners = pairs[(pairs >= 0).all(axis=1)].T
    places[nodes] = layout[partners]
    return places


def _draw_network(member: Member, side: Side, layout: np.ndarray, colour: str) -> Preview:
    assert side.edges is not None
    picture, places, nodes = _create_canvas(layout, layout[member.nodes.ids])
    pen = ImageDraw.Draw(picture)
    radius = np.clip(80 / np.sqrt(side.count), 2, 10)
    for ends in places[side.edges[sample_indices(len(side.edges), _MAX_EDGES)]].reshape(-1, 4).tolist():
        pen.line(ends, fill=GREY if len(side.edges) < 300 else "#c3c7ce")
    for place in places[sample_indices(len(places), _MAX_EDGES)]:
        pen.ellipse([*(place - radius), *(place + radius)], fill=colour)
    return Preview(picture, nodes)


def _create_canvas(points: np.ndarray, nodes: np.ndarray) -> tuple[PIL.Image.Image, np.ndarray, np.ndarray]:
    """Create a blank picture that holds the points, and return it with their pixels and the nodes'."""
    low, extent = points.min(axis=0), np.ptp(points, axis=0)
    zoom = (_SIDE - 2 * _MARGIN) / (extent.max() or 1.0)
    size = np.maximum(zoom * extent + 2 * _MARGIN, _SIDE / 2).astype(int)
    on_points, on_nodes = (zoom * (own - low - extent / 2) + size / 2 for own in (points, nodes))
    return PIL.Image.new("RGB", tuple(size.tolist()), _BACKGROUND), on_points, on_nodes
