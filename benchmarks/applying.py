"""`warp` beside `cv2.remap`, and a million points, by model. Run: python -m benchmarks.applying DATA"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import cv2
import numpy as np

import pfp
from benchmarks.common import main, print_table, timed
from pfp._examples.catalogue import EXAMPLES
from pfp._matching.result import get_sides

_POINTS = 1_000_000
_SAMPLES = (("uint8", 3), ("uint16", 5), ("float32", 1))
_FLAGS = {"nearest": cv2.INTER_NEAREST, "linear": cv2.INTER_LINEAR}


@cache
def _match_pictures(data: Path) -> dict[str, pfp.Match]:
    matches: dict[str, pfp.Match] = {}
    for case in ("plan", "labels"):  # a homography, and a bend
        folder = data / "align" / case
        match = pfp.match_images(folder / "a.png", folder / "b.png", dense=True)
        matches |= {f"{match.model}": replace(match, _warps=None), f"{match.model}, dense": match}
    return matches


def _match_clouds() -> Iterator[tuple[str, pfp.Match]]:
    for key in ("pose", "deformed", "creature"):
        pair = EXAMPLES[key].build()
        match = pfp.match_clouds(pair.a, pair.b)
        yield f"{match.model}", match
        if match.model == "deformable":
            yield "pairs alone", replace(match, _warps=None)


def _list_pixels(size: tuple[int, int]) -> np.ndarray:
    return np.dstack(np.meshgrid(*map(np.arange, size))).reshape(-1, 2)


def warp(data: Path) -> None:
    """Times `warp` as a multiple of `cv2.remap` with the same map. The first call also tabulates that."""
    rows, rng = [], np.random.default_rng(0)
    for name, match in _match_pictures(data).items():
        size_a, size_b = (side.size or (0, 0) for side in get_sides(match))
        positions = match.transfer(_list_pixels(size_b), inverse=True).reshape(*size_b[::-1], 2)
        across, down = np.nan_to_num(positions, nan=-9).astype(np.float32).transpose(2, 0, 1).copy()
        for dtype, channels in _SAMPLES:
            image = rng.integers(0, 256, (*size_a[::-1], channels)).astype(dtype)
            for interpolation, flag in _FLAGS.items():
                remap = timed(cv2.remap, image, across, down, flag, repeats=9)[1]
                fresh = replace(match)
                first, later = (timed(fresh.warp, image, False, interpolation, repeats=n)[1] for n in (1, 9))
                figures = f"{1000 * remap:.1f}", f"{later / remap:.2f}", f"{first / remap:.0f}"
                rows.append((name, f"{dtype} x {channels}", interpolation, *figures))
    print_table(
        ("Model", "Samples", "Interpolation", "remap (ms)", "warp / remap", "First call / remap"), rows
    )


def transfer(data: Path) -> None:
    """Times a million points each way, and measures how far they lie from where a few alone would go."""
    rows, rng = [], np.random.default_rng(0)
    for name, match in [*_match_pictures(data).items(), *_match_clouds()]:
        drawn = get_sides(match)[0]
        if drawn.size:
            points, unit = rng.uniform(0, drawn.size, (_POINTS, 2)), 1.0
        else:
            unit = math.sqrt(drawn.points.var(axis=0).sum()) / 1000
            points = rng.choice(drawn.points, _POINTS) + rng.normal(0, 5 * unit, (_POINTS, 3))
        moved, forward = timed(match.transfer, points, repeats=3)
        backward = timed(match.transfer, moved, True, repeats=3)[1]
        errors = np.linalg.norm(moved[:5000] - match.transfer(points[:5000]), axis=1) / unit
        shown = (f"{value:.2g}" for value in np.nanquantile(errors, [0.5, 0.99]))
        rows.append((match.kind, name, f"{forward:.2f}", f"{backward:.2f}", *shown))
    print_table(("Kind", "Model", "a to b (s)", "b to a (s)", "Median difference", "99th percentile"), rows)
    print("Differences are in pixels, or in thousandths of a cloud's RMS radius.")


if __name__ == "__main__":
    main(__doc__, {"warp": warp, "transfer": transfer})
