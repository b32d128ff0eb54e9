"""Drawing photographs."""

from __future__ import annotations

import base64
import io
from functools import lru_cache
from typing import Any

import numpy as np
import PIL.Image
import plotly.graph_objects as go
from PIL.ImageColor import getrgb

from pfp._matching.result import Match, Side, Stage, get_sides
from pfp._plots.scene import Framing, Scene
from pfp._plots.style import BLUE, MARK, ORANGE, apply_layout, build_hidden_axes, draw_rings

_GAP = 0.03  # between the pictures, which are drawn one unit high
_THUMBNAIL = 320
_DIM = 0, 0, 0, 115
_PATCH = 0.04  # half its width, as a share of the picture's longer side


def decode_picture(side: Side) -> PIL.Image.Image:
    """Decode the reduced copy that a result holds of a photograph."""
    return PIL.Image.open(io.BytesIO(side.picture or b""), formats=["JPEG"]).convert("RGB")


def _encode_data_url(picture: PIL.Image.Image) -> str:
    form, stream = "png" if picture.mode == "RGBA" else "jpeg", io.BytesIO()
    picture.save(stream, form, quality=85)
    return f"data:image/{form};base64," + base64.b64encode(stream.getvalue()).decode()


@lru_cache(8)
def _encode_source(jpeg: bytes, small: bool) -> str:
    if not small:
        return "data:image/jpeg;base64," + base64.b64encode(jpeg).decode()
    picture = PIL.Image.open(io.BytesIO(jpeg), formats=["JPEG"])
    picture.thumbnail((_THUMBNAIL, _THUMBNAIL))
    return _encode_data_url(picture)


def _draw_tint(side: Side, framing: Framing) -> str | None:
    """Draw the layer over a picture: its photometric consistency in colour, or a shade that dims it."""
    if not (framing.shaded and side.agreement is not None):
        return _encode_data_url(PIL.Image.new("RGBA", (1, 1), _DIM)) if framing.quiet else None
    colours = np.array([_DIM, (*getrgb(BLUE), 105), (*getrgb(ORANGE), 150)], np.uint8)
    cells = PIL.Image.fromarray(colours[np.sign(side.agreement).astype(int)])
    zoom = max(1, _THUMBNAIL // max(cells.size))  # so that the browser does not blur the cells together
    return _encode_data_url(
        cells.resize((zoom * cells.width, zoom * cells.height), PIL.Image.Resampling.NEAREST)
    )


def _place_image(source: str, x: float, width: float) -> dict[str, Any]:
    where = {"xref": "x", "yref": "y", "x": x, "y": 0, "sizex": width, "sizey": 1}
    return where | {"source": source, "sizing": "stretch", "layer": "below"}


def build_scene(match: Match, stage: Stage, framing: Framing) -> Scene:
    """Lay out two photographs side by side, each one unit high."""
    sides = get_sides(match)
    sizes = np.array([side.size for side in sides], float)
    widths = sizes[:, 0] / sizes[:, 1]
    lefts = np.array([[0, 0], [widths[0] + _GAP, 0]])
    pictures = [
        _place_image(source, left, width + layer * 1e-6)  # of two in the very same place, Plotly draws one
        for side, left, width in zip(sides, lefts[:, 0].tolist(), widths.tolist(), strict=True)
        for layer, source in enumerate(
            (_encode_source(side.picture, framing.small), _draw_tint(side, framing))
        )
        if source
    ]

    def locate(position: np.ndarray, side: int | None) -> tuple[int, np.ndarray]:
        side = int(position[0] > widths[0] + _GAP / 2) if side is None else side
        return side, np.clip((position - lefts[side]) * sizes[side, 1] - 0.5, 0, sizes[side] - 1)

    total = float(widths.sum() + _GAP)
    return Scene(
        framing=framing,
        traces=[],
        layout=build_hidden_axes((0, total), (1, 0)) | {"images": pictures},
        aspect=min(total, 5),
        place=lambda side, ids, points: (points + 0.5) / sizes[side, 1] + lefts[side],
        locate=locate,
        dot=3 if framing.small else 7,
    )


def crop_patch(side: Side, point: np.ndarray, pixels: int = 160) -> str:
    """Crop the picture around a point, given in full-size pixels, as a data URL."""
    picture = decode_picture(side)
    x, y = (point + 0.5) * np.divide(picture.size, side.size or picture.size)
    half = max(_PATCH * max(picture.size), 8)
    box = x - half, y - half, x + half, y + half
    return _encode_data_url(
        picture.transform((pixels,) * 2, PIL.Image.Transform.EXTENT, box, PIL.Image.Resampling.BICUBIC)
    )


def plot_close_up(match: Match, stage: Stage, pair: Stage, framing: Framing) -> go.Figure:
    """Plot the patch around each end of a pair."""
    ends = zip(get_sides(match), (pair.points_a[0], pair.points_b[0]), (0, 1.05), strict=True)
    layout = build_hidden_axes((0, 2.05), (1, 0)) | {
        "images": [_place_image(crop_patch(side, at), left, 1) for side, at, left in ends]
    }
    centres = draw_rings(np.array([[0.5, 0.5], [1.55, 0.5]]), MARK, 26)
    return apply_layout(go.Figure([centres], layout), min(framing.width // 2, framing.tallest), top=0)
