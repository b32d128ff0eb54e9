"""A flat scene as an SVG or a bitmap, without Plotly, whose export needs a browser and whose charts are slow.

Text is left out. These figures hold little but lines and dots.
"""

from __future__ import annotations

import base64
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import PIL.Image
from PIL import ImageColor, ImageDraw

from pfp._plots.scene import Scene, Traces

_ZOOM = 2  # pixels of a PNG for one on the screen
_SUPERSAMPLING = 2  # drawn this many times too large, then reduced


@dataclass(frozen=True, eq=False)
class _Marks:
    name: str
    rows: list[list[float]]  # x and y of a dot, or of both ends of a line
    colours: list[tuple[int, ...]]  # of each row
    opacity: float
    thickness: float


def _parse_colour(text: str) -> list[float]:
    if text.startswith("#"):
        return [*ImageColor.getrgb(text), 1]
    return [*map(float, re.findall(r"[\d.]+", text)), 1][:4]


def _resolve_colours(style: dict[str, Any], count: int) -> np.ndarray:
    if "colorscale" in style:
        places, stops = zip(
            *((place, _parse_colour(text)) for place, text in style["colorscale"]), strict=True
        )
        return np.column_stack(
            [np.interp(style["color"], places, channel) for channel in np.transpose(stops)]
        )
    texts = [style["color"]] if isinstance(style["color"], str) else style["color"]
    return np.broadcast_to([_parse_colour(text) for text in texts], (count, 4))


class _Canvas:
    """The scene in pixels, as large as fits the width and the height that it was made for."""

    def __init__(self, scene: Scene, over: Traces, zoom: float = 1) -> None:
        self._scene, self._over, self._zoom = scene, over, zoom
        ranges = [scene.layout["xaxis"]["range"], scene.layout["yaxis"]["range"][::-1]]
        self._corner, far = np.array(ranges, float).T
        span = far - self._corner
        self._scale = np.sign(span) * zoom * min(scene.framing.width / span[0], scene.height / abs(span[1]))
        self.size = span * self._scale

    def list_pictures(self) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Yield the data URL, the corner and the size of each picture."""
        for laid in self._scene.layout.get("images", ()):
            corner = ([laid["x"], laid["y"]] - self._corner) * self._scale
            yield laid["source"], corner, np.abs(self._scale * [laid["sizex"], laid["sizey"]])

    def list_marks(self) -> Iterator[_Marks]:
        """Yield the lines or dots of each trace."""
        for trace in self._scene.traces + self._over:
            at = (np.column_stack([trace["x"], trace["y"]]) - self._corner) * self._scale
            if trace["mode"] == "lines":
                at = np.hstack([at[::3], at[1::3]])
                style = trace["line"]
                thickness = trace["line"]["width"]
            else:
                style, thickness = trace["marker"], trace["marker"]["size"]
            if len(at):
                colours = _resolve_colours(style, len(at))
                yield _Marks(
                    "lines" if trace.get("meta") == "lines" else "",
                    at.round(2).tolist(),
                    list(map(tuple, colours[:, :3].round().astype(int).tolist())),
                    trace.get("opacity", 1) * colours[0, 3],
                    thickness * self._zoom,
                )


def render_svg(scene: Scene, over: Traces) -> str:
    """Render a scene, with these traces over it, on a transparent background that suits either theme."""
    layout, parts = _Canvas(scene, over), []
    for source, (x, y), (width, height) in layout.list_pictures():
        place = f'x="{x:.2f}" y="{y:.2f}" width="{width:.2f}" height="{height:.2f}"'
        parts.append(f'<image {place} preserveAspectRatio="none" href="{source}"/>')
    for marks in layout.list_marks():
        parts.append(
            f'<g class="{marks.name}" opacity="{marks.opacity:.2f}" stroke-width="{marks.thickness:.2f}">'
        )
        for row, colour in zip(marks.rows, marks.colours, strict=True):
            # A dot is a line of no length, with round ends.
            parts.append(f'<path d="M{row[0]} {row[1]}L{row[-2]} {row[-1]}" stroke="rgb{colour}"/>')
        parts.append("</g>")
    size = np.array([scene.framing.width, scene.height])
    box = " ".join(f"{value:.2f}" for value in [*(layout.size - size) / 2, *size])
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{box}" stroke-linecap="round">'
    return "".join([opening, *parts, "</svg>"])


def render_bitmap(scene: Scene, over: Traces, zoom: int = _ZOOM) -> PIL.Image.Image:
    """Render a scene, with these traces over it, on white at `zoom` pixels for each one on the screen."""
    layout = _Canvas(scene, over, zoom * _SUPERSAMPLING)
    canvas = PIL.Image.new("RGB", tuple(np.ceil(layout.size).astype(int).tolist()), "white")
    for source, corner, size in layout.list_pictures():
        stream = io.BytesIO(base64.b64decode(source.partition(",")[2]))
        picture = PIL.Image.open(stream, formats=["JPEG", "PNG"]).resize(np.ceil(size).astype(int).tolist())
        canvas.paste(picture, tuple(np.rint(corner).astype(int).tolist()), picture.convert("RGBA"))
    pen = ImageDraw.Draw(canvas, "RGBA")
    for marks in layout.list_marks():
        for row, colour in zip(marks.rows, marks.colours, strict=True):
            ink = *colour, round(255 * marks.opacity)
            if len(row) == 2:
                pen.circle(row, marks.thickness / 2, ink)
            else:
                pen.line(row, ink, max(1, round(marks.thickness)))
    return canvas.reduce(_SUPERSAMPLING)


def encode_png(picture: PIL.Image.Image) -> bytes:
    """Encode a picture as PNG."""
    stream = io.BytesIO()
    picture.save(stream, "PNG")
    return stream.getvalue()
