"""Results with a known map, made without matching."""

import numpy as np
from scipy.spatial.transform import Rotation

import pfp
from pfp._matching.result import Side

SIZE = 60, 40
SHIFT = np.array([[1, 0, 5], [0, 1, 3], [0, 0, 1]], float)
HALF_PIXEL = np.array([[1, 0, 0.5], [0, 1, 0], [0, 0, 1]])
POSE = np.eye(4)
POSE[:3] = np.c_[Rotation.from_euler("xz", [0.4, 1.1]).as_matrix(), [512_345.0, 6_581_224.0, 118.0]]


def move(points, matrix=POSE):
    rays = np.c_[points, np.ones(len(points))] @ matrix.T
    return rays[:, :-1] / rays[:, -1:]


def build_match(kind, matrix, points, sides):
    count = len(points)
    return pfp.Match(
        kind=kind,
        found=True,
        pairs=np.arange(count).repeat(2).reshape(-1, 2),
        scores=np.ones(count),
        points_a=points,
        points_b=move(points, matrix),
        transform=matrix,
        settings={"preset": "auto", "lam": 1.0},
        _sides=tuple(Side(count=count, nodes=count, points=points, **side) for side in sides),
    )


def match_pictures(matrix=SHIFT, a=SIZE, b=SIZE):
    points = np.random.default_rng(0).uniform(0, a, (200, 2))
    sides = [{"name": name, "size": size, "picture": b""} for name, size in (("a.png", a), ("b.png", b))]
    return build_match("image", np.array(matrix, float), points, sides)


def match_points(matrix=POSE):
    points = np.random.default_rng(0).normal(size=(50, len(matrix) - 1))
    return build_match("cloud", matrix, points, [{"name": "a.ply"}, {"name": "b.ply"}])


def draw_noise(dtype, *channels, size=SIZE):
    """Samples that use all of a type's range."""
    rng, shape, dtype = np.random.default_rng(1), (*size[::-1], *channels), np.dtype(dtype)
    if dtype.kind in "bf":
        return rng.random(shape) < 0.5 if dtype.kind == "b" else rng.normal(0, 100, shape).astype(dtype)
    return rng.integers(0, 256, (*shape, dtype.itemsize), np.uint8).view(dtype)[..., 0]


def shift(image, fill=0):
    """What `SHIFT` makes of an (h, w, ...) image."""
    moved = np.full_like(image, fill)
    moved[3:, 5:] = image[:-3, :-5]
    return moved
