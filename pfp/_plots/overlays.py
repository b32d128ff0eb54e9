"""The first photograph laid over the second."""

from __future__ import annotations

import numpy as np
import PIL.Image

from pfp._geometry.moving_least_squares import AffineMLS
from pfp._geometry.transforms import apply_homography
from pfp._matching.result import Match, get_sides
from pfp._plots.kinds.images import decode_picture

_CELLS = (
    96  # a non-rigid warp is evaluated at this many places along the longer side, and interpolated between
)
_SQUARES = 8
_BAND = 512  # rows at a time, so that a large image needs little memory


def decode_pictures(match: Match) -> tuple[PIL.Image.Image, PIL.Image.Image]:
    """Decode the reduced copies that a result holds."""
    a, b = get_sides(match)
    return decode_picture(a), decode_picture(b)


def warp_picture(match: Match, a: PIL.Image.Image, size: tuple[int, int]) -> PIL.Image.Image:
    """Warp a picture of input a onto b, at this (width, height), by bilinear backward mapping.

    The result is RGBA, transparent where nothing lands.
    """
    from scipy.ndimage import map_coordinates

    full_a, full_b = (np.array(side.size) for side in get_sides(match))

    def map_backwards(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        places = (np.dstack(np.meshgrid(x, y)).reshape(-1, 2) + 0.5) * full_b / size - 0.5
        if match.transform is None:
            back = AffineMLS(match.points_b, match.points_a)(places)
        else:
            back = apply_homography(np.linalg.pinv(match.transform), places, visible=match.points_b)
        return ((back + 0.5) * a.size / full_a - 0.5).reshape(len(y), len(x), 2)

    step = max(size) / _CELLS
    coarse = (
        None if match.transform is not None else map_backwards(*(np.arange(0, n + step, step) for n in size))
    )
    channels = np.asarray(a.convert("RGB")).transpose(2, 0, 1)
    result = np.zeros((size[1], size[0], 4), np.uint8)
    for top in range(0, size[1], _BAND):
        x, y = np.arange(size[0]), np.arange(top, min(top + _BAND, size[1]))
        if coarse is None:
            at = map_backwards(x, y).transpose(2, 0, 1)
        else:
            cells = np.meshgrid(y / step, x / step, indexing="ij")
            at = np.array([map_coordinates(coarse[..., k], cells, order=1) for k in (0, 1)])
        within = (at >= -0.5).all(axis=0) & (at[0] <= a.width - 0.5) & (at[1] <= a.height - 0.5)
        values = [map_coordinates(channel, at[::-1, within], order=1, mode="nearest") for channel in channels]
        result[top : top + _BAND][within] = np.column_stack([*values, np.full(len(values[0]), 255)])
    return PIL.Image.fromarray(result)


def blend_pictures(moved: PIL.Image.Image, b: PIL.Image.Image, share_of_a: float) -> PIL.Image.Image:
    """Blend the warped picture with b, which shows alone where the warped one is transparent."""
    return PIL.Image.blend(b, PIL.Image.composite(moved.convert("RGB"), b, moved), share_of_a)


def draw_checkerboard(moved: PIL.Image.Image, b: PIL.Image.Image, squares: int = _SQUARES) -> PIL.Image.Image:
    """Take squares from each picture in turn. An edge that runs on unbroken shows a good alignment."""
    side = max(b.size) / squares
    odd = np.add.outer(np.arange(b.height) // side, np.arange(b.width) // side) % 2 == 1
    return PIL.Image.composite(blend_pictures(moved, b, 1), b, PIL.Image.fromarray(odd))
