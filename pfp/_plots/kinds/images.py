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

from pfp._matching.result import Match, Side, Stage, sides_of
from pfp._plots.scene import Framing, Scene
from pfp._plots.style import BLUE, MARK, ORANGE, bare_axes, rings, styled

_GAP = 0.03  # between the pictures, which are drawn one unit high
_THUMBNAIL = 320
_DIM = 0, 0, 0, 115
_PATCH = 0.04  # half its width, as a share of the picture's longer side


def opened(side: Side) -> PIL.Image.Image:
    return PIL.Image.open(io.BytesIO(side.picture or b""), formats=["JPEG"]).convert("RGB")


def _address(picture: PIL.Image.Image) -> str:
    form, stream = "png" if picture.mode == "RGBA" else "jpeg", io.BytesIO()
    picture.save(stream, form, quality=85)
    return f"data:image/{form};base64," + base64.b64encode(stream.getvalue()).decode()


@lru_cache(8)
def _source(jpeg: bytes, small: bool) -> str:
    if not small:
        return "data:image/jpeg;base64," + base64.b64encode(jpeg).decode()
    picture = PIL.Image.open(io.BytesIO(jpeg), formats=["JPEG"])
    picture.thumbnail((_THUMBNAIL, _THUMBNAIL))
    return _address(picture)


def _veil(side: Side, framing: Framing) -> str | None:
    """What lies over a picture: its agreement in colour, or a shade that makes it step back."""
    if not (framing.shaded and side.agreement is not None):
        return _address(PIL.Image.new("RGBA", (1, 1), _DIM)) if framing.quiet else None
    colours = np.array([_DIM, (*getrgb(BLUE), 105), (*getrgb(ORANGE), 150)], np.uint8)
    cells = PIL.Image.fromarray(colours[np.sign(side.agreement).astype(int)])
    zoom = max(1, _THUMBNAIL // max(cells.size))  # so that the browser does not blur the cells together
    return _address(cells.resize((zoom * cells.width, zoom * cells.height), PIL.Image.Resampling.NEAREST))


def _laid(source: str, x: float, width: float) -> dict[str, Any]:
    where = {"xref": "x", "yref": "y", "x": x, "y": 0, "sizex": width, "sizey": 1}
    return where | {"source": source, "sizing": "stretch", "layer": "below"}


def scene(match: Match, stage: Stage, framing: Framing) -> Scene:
    sides = sides_of(match)
    sizes = np.array([side.size for side in sides], float)
    widths = sizes[:, 0] / sizes[:, 1]
    lefts = np.array([[0, 0], [widths[0] + _GAP, 0]])
    pictures = [
        _laid(source, left, width + layer * 1e-6)  # of two in the very same place, Plotly draws one
        for side, left, width in zip(sides, lefts[:, 0].tolist(), widths.tolist(), strict=True)
        for layer, source in enumerate((_source(side.picture, framing.small), _veil(side, framing)))
        if source
    ]

    def locate(position: np.ndarray, side: int | None) -> tuple[int, np.ndarray]:
        side = int(position[0] > widths[0] + _GAP / 2) if side is None else side
        return side, np.clip((position - lefts[side]) * sizes[side, 1] - 0.5, 0, sizes[side] - 1)

    total = float(widths.sum() + _GAP)
    return Scene(
        framing=framing,
        traces=[],
        layout=bare_axes((0, total), (1, 0)) | {"images": pictures},
        aspect=min(total, 5),
        place=lambda side, ids, points: (points + 0.5) / sizes[side, 1] + lefts[side],
        locate=locate,
        dot=3 if framing.small else 7,
    )


def patch(side: Side, point: np.ndarray, pixels: int = 160) -> str:
    """The picture around a point, as an address for Plotly."""
    picture = opened(side)
    x, y = (point + 0.5) * np.divide(picture.size, side.size or picture.size)
    half = max(_PATCH * max(picture.size), 8)
    box = x - half, y - half, x + half, y + half
    return _address(
        picture.transform((pixels,) * 2, PIL.Image.Transform.EXTENT, box, PIL.Image.Resampling.BICUBIC)
    )


def close_up(match: Match, stage: Stage, pair: Stage, framing: Framing) -> go.Figure:
    ends = zip(sides_of(match), (pair.points_a[0], pair.points_b[0]), (0, 1.05), strict=True)
    layout = bare_axes((0, 2.05), (1, 0)) | {
        "images": [_laid(patch(side, at), left, 1) for side, at, left in ends]
    }
    centres = rings(np.array([[0.5, 0.5], [1.55, 0.5]]), MARK, 26)
    return styled(go.Figure([centres], layout), min(framing.width // 2, framing.tallest), top=0)
