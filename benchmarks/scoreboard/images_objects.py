"""Different objects of one kind, with landmarks on the same parts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from benchmarks.scoreboard.images_data import files_in, table

Marked = tuple[Any, np.ndarray]  # a picture and its landmarks
MarkedPairs = Iterator[tuple[str, Marked, Marked]]


def duck(path: Path) -> Marked:
    return path, table(path.with_suffix(".csv"))


def ducks(data: Path, seed: int = 0) -> MarkedPairs:
    paths = sorted((data / "objects" / "duck").glob("*.jpg"))
    for k, step in np.ndindex(len(paths), 2):
        other = paths[(k + (2, 11)[step]) % len(paths)]
        yield f"{paths[k].stem}-{other.stem}", duck(paths[k]), duck(other)


def cars(data: Path, seed: int = 0) -> MarkedPairs:
    for folder in sorted((data / "objects" / "car").iterdir()):
        (a, b), marks = files_in(folder), table(folder / "landmarks.csv")
        yield folder.name, (a, marks[:, :2]), (b, marks[:, 2:])


def bottles(data: Path, seed: int) -> MarkedPairs:
    """Drawn: long, plain and symmetric, lit from either side, with five landmarks down each side."""
    rng = np.random.default_rng(seed)
    drawn = [_bottle(rng) for _ in range(6)]
    for first, second in np.column_stack(np.triu_indices(len(drawn), 1)):
        yield f"{first}-{second}", drawn[first], drawn[second]
    for number, (pixels, marks) in enumerate(drawn):  # its left side is still on the left
        relit = pixels[:, ::-1].copy(), (marks * [-1, 1] + [pixels.shape[1] - 1, 0])[::-1]
        yield f"{number} lit from the other side", drawn[number], relit


def _bottle(rng: np.random.Generator) -> Marked:
    heights = 40 + 400 * np.array(
        [0, rng.uniform(0.18, 0.3), rng.uniform(0.36, 0.48), rng.uniform(0.6, 0.8), 1]
    )
    widths = np.repeat([rng.uniform(12, 17), rng.uniform(40, 55)], [2, 3])
    marks = np.vstack([np.column_stack([160 + side * widths, heights])[::side] for side in (1, -1)])
    backdrop = cv2.resize(rng.uniform(120, 240, (4, 3, 3)), (320, 480), interpolation=cv2.INTER_CUBIC)
    pixels: np.ndarray = backdrop
    cv2.fillPoly(pixels, [marks.astype(np.int32)], rng.uniform(10, 80, 3).tolist())
    top, (left, right) = int(rng.uniform(250, 310)), marks[[-3, 2], 0].astype(int)
    pixels[top : top + 100, left:right] = rng.uniform(170, 250, 3)
    cv2.circle(pixels, (160, top + 45), int(rng.uniform(12, 28)), rng.uniform(20, 150, 3).tolist(), 4)
    pixels[:, int(160 + rng.uniform(-30, 30)) :] *= rng.uniform(0.8, 1.2)
    side = rng.choice([-1, 1])  # of the light, which suggests a mirror image wherever two differ in it
    for (x0, y0), (x1, y1) in itertools.pairwise(marks[:5] if side > 0 else marks[5:]):
        ends = (int(0.6 * x0 + 64), int(y0)), (int(0.6 * x1 + 64), int(y1))
        cv2.line(pixels, *ends, (250, 250, 250), 6)
    pixels *= 1 + 0.35 * side * np.linspace(-1, 1, 320)[:, None]
    turn = cv2.getRotationMatrix2D((160, 240), rng.uniform(-8, 8), rng.uniform(0.8, 1))
    pixels = cv2.warpAffine(pixels.clip(0, 255).astype(np.uint8), turn, (320, 480), borderMode=1)
    return pixels, marks @ turn[:, :2].T + turn[:, 2] + rng.normal(0, 2, marks.shape)


def share_paired(pairs: np.ndarray, order: np.ndarray) -> float:
    """Of landmarks that were given with those of b in this order."""
    return float(np.sum(order[pairs[:, 1]] == pairs[:, 0]) / len(order))


def share_carried(carried: np.ndarray, marks: np.ndarray) -> float:
    """That `transfer` puts within a tenth of the longer side of the landmarks' bounding box."""
    return float(np.mean(np.linalg.norm(carried - marks, axis=1) < 0.1 * np.ptp(marks, axis=0).max()))
