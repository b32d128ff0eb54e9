"""Examples of many inputs, as the files that a person would drop."""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from pfp._examples.images import load_photograph
from pfp._examples.shapes import sample_duck
from pfp._formats import NamedBytes
from pfp._formats.output import encode_ply

_TILE = 300  # pixels


@dataclass(frozen=True)
class ManyExample:
    """An entry of the catalogue of collections. Its files are built on demand."""

    title: str
    description: str
    files: Callable[[], tuple[NamedBytes, ...]]


def generate_tiles() -> list[tuple[np.ndarray, np.ndarray]]:
    """Generate six overlapping views of one photograph, each with its homography onto that photograph."""
    import cv2

    rng = np.random.default_rng(3)
    whole = load_photograph("astronaut")
    views = []
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    for middle in rng.permutation([(x, y) for x in (140, 256, 372) for y in (165, 347)]):
        turn = Rotation.from_euler("z", rng.uniform(-10, 10), degrees=True).as_matrix()[:2, :2]
        corners = middle + (square * [108, 130] + rng.uniform(-10, 10, (4, 2))) @ turn
        size = np.array([_TILE, 1.2 * _TILE], int)
        matrix = cv2.getPerspectiveTransform(*(c.astype(np.float32) for c in ((square > 0) * size, corners)))
        flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        views.append((cv2.warpPerspective(whole, matrix, size.tolist(), flags=flags), matrix))
    return views


def generate_scans(count: int = 6, points: int = 7000) -> list[tuple[np.ndarray, np.ndarray]]:
    """Generate scans from all round a duck, each in its own frame and with its (4, 4) pose on the duck."""
    rng, views = np.random.default_rng(5), []
    for angle in np.linspace(0, 2 * np.pi, count, endpoint=False):
        surface, normals = sample_duck(points, rng)
        pose = np.eye(4)
        pose[:3] = np.column_stack([Rotation.from_quat(rng.normal(size=4)).as_matrix(), rng.normal(size=3)])
        seen = surface[normals @ [np.cos(angle), np.sin(angle), 1.0] > 0.05]
        views.append(((seen - pose[:3, 3]) @ pose[:3, :3], pose))
    return views


def _encode_tiles() -> tuple[NamedBytes, ...]:
    import PIL.Image

    files = []
    for number, pixels in enumerate([*(view for view, _ in generate_tiles()), load_photograph("chelsea")], 1):
        PIL.Image.fromarray(pixels).save(stream := io.BytesIO(), "JPEG", quality=92)
        files.append(NamedBytes(f"tiles_{number}.jpg", stream.getvalue()))
    return tuple(files)


def _encode_scans() -> tuple[NamedBytes, ...]:
    return tuple(
        NamedBytes(f"ring_{k}.ply", encode_ply(points)) for k, (points, _) in enumerate(generate_scans(), 1)
    )


MANY_EXAMPLES = {
    "tiles": ManyExample(
        "Many images: A mosaic",
        "Six views of the astronaut Eileen Collins, and a cat that belongs to none "
        "(photographs: NASA, public domain; Stefan van der Walt, CC0).",
        _encode_tiles,
    ),
    "ring": ManyExample(
        "Many clouds: A ring of scans",
        "Six scans from all round a duck, each turned at random.",
        _encode_scans,
    ),
}
