"""Lidar scans as KITTI and nuScenes store them: nothing but float32 x, y, z, intensity and perhaps a ring."""

from __future__ import annotations

import numpy as np

from pfp._core.limits import MIN_POINTS, require_points
from pfp._formats.parsed import Columns, ParsedCloud, ReadState

_MIN_MAGNITUDE, _MAX_MAGNITUDE = 1e-20, 1e7  # other bytes, taken for floats, soon fall outside


def sniff_scan_width(data: bytes) -> int | None:
    """Returns how many values a point has, 4 or 5, or None if the bytes are no scan.

    With a wrong width, coordinates land among the intensities, which are never negative.
    """
    for width in (4, 5):
        if len(data) % (4 * width) or len(data) < 4 * width * MIN_POINTS:
            continue
        rows = np.frombuffer(data, "<f4").reshape(-1, width)
        rows = rows[:: 1 + len(rows) // 20_000]
        rows = rows[np.isfinite(rows).all(axis=1)]
        sizes = np.abs(rows[rows != 0])
        if not sizes.size or sizes.min() < _MIN_MAGNITUDE or sizes.max() > _MAX_MAGNITUDE:
            continue
        points, extras = rows[:, :3], rows[:, 3:]
        if extras.min() >= 0 and ((points < 0).mean() > 0.05 or extras[:, 0].max() <= 1 < points.mean()):
            return width
    return None


def read_scan(data: bytes, state: ReadState) -> ParsedCloud:
    """Reads the points of a lidar scan, with the intensity and any ring as columns."""
    width = sniff_scan_width(data)
    assert width
    require_points(len(data) // (4 * width))
    rows = np.frombuffer(data, "<f4").reshape(-1, width)
    return ParsedCloud(
        rows[:, :3], columns=Columns(["intensity", "ring"][: width - 3], lambda: rows[:, 3:].T)
    )
