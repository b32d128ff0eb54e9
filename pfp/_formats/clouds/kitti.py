"""Lidar scans as KITTI and nuScenes store them: nothing but float32 x, y, z, intensity and perhaps a ring."""

from __future__ import annotations

import numpy as np

from pfp._core.limits import MIN_POINTS, require_points
from pfp._formats.reading import Columns, Mesh, Reading

_SMALLEST, _LARGEST = 1e-20, 1e7  # other bytes, taken for floats, soon fall outside


def scan_width(data: bytes) -> int | None:
    """How many values a point has. With a wrong width, coordinates land among the intensities."""
    for width in (4, 5):
        if len(data) % (4 * width) or len(data) < 4 * width * MIN_POINTS:
            continue
        rows = np.frombuffer(data, "<f4").reshape(-1, width)
        rows = rows[:: 1 + len(rows) // 20_000]
        rows = rows[np.isfinite(rows).all(axis=1)]
        sizes = np.abs(rows[rows != 0])
        if not sizes.size or sizes.min() < _SMALLEST or sizes.max() > _LARGEST:
            continue
        points, extras = rows[:, :3], rows[:, 3:]
        if extras.min() >= 0 and ((points < 0).mean() > 0.05 or extras[:, 0].max() <= 1 < points.mean()):
            return width
    return None


def read_scan(data: bytes, reading: Reading) -> Mesh:
    width = scan_width(data)
    assert width
    require_points(len(data) // (4 * width))
    rows = np.frombuffer(data, "<f4").reshape(-1, width)
    return Mesh(rows[:, :3], columns=Columns(["intensity", "ring"][: width - 3], lambda: rows[:, 3:].T))
