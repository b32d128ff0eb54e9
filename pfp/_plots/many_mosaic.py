"""Photographs of a flat scene, blended into one picture."""

from __future__ import annotations

import io

import cv2
import numpy as np
import PIL.Image

from pfp._geometry.transforms import apply_homography
from pfp._images.inputs.resizing import resize_by, resize_mask, resize_matrix
from pfp._matching.many import Many, Member, get_members

_MAX_PIXELS, _MAX_SIDE = 16e6, 30_000
_MAX_STRETCH = 3.0  # against a photograph's matched part; towards the frame's horizon it grows without end
_FEATHER = 50.0  # pixels from a photograph's edge, over which its weight rises


def stitch_mosaic(many: Many, group: list[int], max_pixels: float = _MAX_PIXELS) -> PIL.Image.Image:
    """Warp a group's photographs into their common frame and feather them together.

    The result is RGBA, transparent where no photograph has data.
    """
    members = [get_members(many)[k] for k in group]
    matrices = [np.asarray(many.transforms[k]) for k in group]
    outlines = list(map(_find_outline, members, matrices))
    reached = np.vstack(list(map(apply_homography, matrices, outlines)))
    low, extent = reached.min(axis=0), np.ptp(reached, axis=0) + 1
    detail = max(_load_pixels(member).shape[1] / member.side.size[0] for member in members)  # type: ignore[union-attr, index]
    zoom = min(detail, np.sqrt(max_pixels / extent.prod()), _MAX_SIDE / extent.max())
    onto = np.array([[zoom, 0, -zoom * low[0]], [0, zoom, -zoom * low[1]], [0, 0, 1]])
    size = np.floor(zoom * (extent - 1) + 1.5).astype(int)
    # Not OpenCV's FeatherBlender, whose integer sums darken the pixels that have little weight.
    sums, weights = np.zeros((*size[::-1], 3), np.float32), np.zeros(size[::-1], np.float32)
    for member, matrix, outline in zip(members, matrices, outlines, strict=True):
        pixels, mask, (x, y) = _warp_photograph(member, onto @ matrix, outline, size)
        weight = cv2.distanceTransform(np.pad(mask, 1), cv2.DIST_L2, 3)[1:-1, 1:-1].clip(max=_FEATHER)
        box = np.s_[y : y + mask.shape[0], x : x + mask.shape[1]]
        sums[box] += pixels * weight[..., None]
        weights[box] += weight
    sums /= weights.clip(1e-6)[..., None]
    alpha = np.where(weights > 0, np.uint8(255), np.uint8(0))
    return PIL.Image.fromarray(np.dstack([np.rint(sums, out=sums).astype(np.uint8), alpha]))


def _load_pixels(member: Member) -> np.ndarray:
    if member.pixels is not None:
        return member.pixels
    assert member.side and member.side.picture
    return np.asarray(PIL.Image.open(io.BytesIO(member.side.picture), formats=["JPEG"]).convert("RGB"))


def _find_outline(member: Member, matrix: np.ndarray) -> np.ndarray:
    """Find the convex outline of the part of a photograph that the homography does not stretch beyond use."""
    assert member.side and member.side.size
    grid = np.dstack(np.meshgrid(*(np.linspace(0, side - 1, 33) for side in member.side.size))).reshape(-1, 2)
    matched = member.nodes.points if len(member.nodes.points) else grid
    depths = (grid @ matrix[2, :2] + matrix[2, 2]) / np.median(matched @ matrix[2, :2] + matrix[2, 2])
    return cv2.convexHull(grid[depths > 1 / _MAX_STRETCH].astype(np.float32))[:, 0].astype(float)


def _warp_photograph(
    member: Member, matrix: np.ndarray, outline: np.ndarray, canvas: np.ndarray
) -> tuple[np.ndarray, np.ndarray, tuple[int, int]]:
    """Warp a photograph onto the smallest box of the canvas that holds it.

    Returns its pixels, their mask, and that box's corner.
    """
    assert member.side and member.side.size
    pixels, reached = _load_pixels(member), apply_homography(matrix, outline)
    corner = np.floor(reached.min(axis=0)).astype(int).clip(0, canvas - 1)
    size = (np.ceil(reached.max(axis=0) + 1).astype(int).clip(corner + 1, canvas) - corner).tolist()
    longest = min(1.5 * max(size), _MAX_SIDE)  # more would alias, or be too long for OpenCV
    pixels = resize_by(pixels, min(1.0, longest / max(pixels.shape[:2])))
    pixels = cv2.cvtColor(pixels, cv2.COLOR_GRAY2RGB) if pixels.ndim == 2 else pixels
    into_box = np.array([[1, 0, -corner[0]], [0, 1, -corner[1]], [0, 0, 1]]) @ matrix
    into_box = into_box @ resize_matrix(pixels.shape, member.side.size[::-1])
    mask = np.zeros(size[::-1], np.uint8)
    cv2.fillConvexPoly(mask, np.rint(reached - corner).astype(np.int32), (255,))
    warped = cv2.warpPerspective(pixels, into_box, size, borderMode=cv2.BORDER_REPLICATE)
    if member.mask is not None:
        # Eroded, since the pixels next to transparent ones are often mixed with the white behind them.
        valid = 255 * cv2.erode(
            resize_mask(member.mask.view(np.uint8), pixels.shape[:2]), np.ones((3, 3), np.uint8)
        )
        mask[cv2.warpPerspective(valid, into_box, size, borderMode=cv2.BORDER_REPLICATE) < 255] = 0
    return warped, mask, tuple(corner.tolist())
