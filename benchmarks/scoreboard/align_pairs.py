"""Pairs of pictures with true correspondences all over them: those of `align/`, and generated ones."""

from __future__ import annotations

import string
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from skimage import data as pictures

import pfp

Motion = Callable[[np.ndarray], np.ndarray]  # from (..., 2) positions in b to those in a
_SIZE = (640, 480)
_POINTS = 3000


@dataclass(frozen=True)
class DensePair:
    """Two pictures, as paths or arrays. `points_a[i]` lies at `points_b[i]`."""

    name: str
    a: Any
    b: Any
    points_a: np.ndarray
    points_b: np.ndarray


def measure_accuracy(found: np.ndarray, true: np.ndarray, tolerance: float) -> float:
    """Measure the share of (n, 2) positions within `tolerance` pixels of the truth. NaN is a miss."""
    return float(np.mean(np.linalg.norm(found - true, axis=1) < tolerance))


def read_pairs(data: Path) -> Iterator[DensePair]:
    """Read the pairs of pictures in `align/`."""
    for folder in sorted((data / "align").iterdir()):
        if not folder.name.startswith("cloud"):
            truth = np.load(folder / "truth.npz")
            a, b = (next(folder.glob(f"{side}.*")) for side in "ab")
            yield DensePair(folder.name, a, b, *(truth[f"points_{side}"].astype(float) for side in "ab"))


def vary_pairs(data: Path) -> Iterator[DensePair]:
    """Swap, transpose and reduce the pairs of `align/`."""

    def vary(source: Path, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        pixels = pfp.read_image(source).swapaxes(0, 1)
        size = np.rint(0.8 * np.array(pixels.shape[1::-1])).astype(int)
        reduced = cv2.resize(pixels, size.tolist(), interpolation=cv2.INTER_AREA)
        return reduced, (points[:, ::-1] + 0.5) * size / pixels.shape[1::-1] - 0.5

    for pair in read_pairs(data):
        (a, points_a), (b, points_b) = vary(pair.b, pair.points_b), vary(pair.a, pair.points_a)
        yield DensePair(pair.name, a, b, points_a, points_b)


def make_pairs(seed: int) -> Iterator[DensePair]:
    """Generate a pair for each kind of motion and of change, from scikit-image's pictures and drawn text."""
    rng = np.random.default_rng(seed)

    def pick(*names: str) -> np.ndarray:
        name = rng.choice(names or ("astronaut", "camera", "coffee", "chelsea", "immunohistochemistry"))
        pixels = getattr(pictures, name)()
        return cv2.resize(pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY), _SIZE)

    def pair(name: str, a: np.ndarray, motion: Motion, change: Callable[..., Any] = np.copy) -> DensePair:
        return make_pair(name, a, change(render(a, motion, _SIZE)), motion, rng)

    def bend(amplitude: float) -> Motion:
        return draw_bend(rng, amplitude, _SIZE)

    yield pair("bend", pick(), bend(8))
    yield pair("slight bend", pick(), bend(1.5))
    yield pair("bent text", _draw_text(rng), bend(6))
    yield pair("defocus", pick(), bend(0), lambda b: cv2.GaussianBlur(b, (0, 0), 3))
    yield pair("clipped", pick(), bend(0), lambda b: cv2.convertScaleAbs(b, alpha=2.5))
    yield pair("noise", pick(), bend(4), lambda b: b + rng.normal(0, 20, b.shape))
    yield pair("negative", pick(), bend(4), lambda b: 255 - b)
    yield pair("solarised", pick(), bend(3), lambda b: 2 * np.abs(b - np.median(b)))
    yield pair(
        "covered",
        pick(),
        bend(3),
        lambda b: np.where(_is_in_oval(_list_pixels(_SIZE), 0.4), pick("gravel"), b),
    )
    mirrored, zoomed, panned, centre = bend(5), bend(5), bend(4), np.array(_SIZE) / 2
    yield pair("mirrored", pick(), lambda at: mirrored(at * [-1, 1] + [_SIZE[0], 0]))
    yield pair("zoomed", pick(), lambda at: (zoomed(at) - centre) / 2 + centre)
    yield pair("half overlap", pick(), lambda at: panned(at) + centre * [0.8, 0.2])
    yield pair(
        "lens", pick(), lambda at: at + (at - centre) * np.sum((at - centre) ** 2, -1)[..., None] / 1e6
    )
    yield pair("scrolled", _draw_text(rng), lambda at: at + np.where(at[..., 1:] > 140, [0, 75], [0, 0]))
    for name, scene in (("two motions", pick("coffee", "camera")), ("plain background", pick("rocket"))):
        yield _make_layers(name, scene, pick("astronaut", "immunohistochemistry"), rng)


def draw_bend(rng: np.random.Generator, amplitude: float, size: tuple[int, int]) -> Motion:
    """Draw a small turn and shift, with waves of about `amplitude` pixels on top."""
    pose = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), rng.uniform(-6, 6), rng.uniform(0.94, 1.04))
    shift, phases = pose[:, 2] + rng.uniform(-15, 15, 2), rng.uniform(0, 7, 3)
    frequencies, directions = rng.normal(0, 6 / max(size), (2, 3)), rng.normal(0, 0.7, (3, 2))
    return lambda at: at @ pose[:, :2].T + shift + amplitude * np.sin(at @ frequencies + phases) @ directions


def render(a: np.ndarray, motion: Motion, size: tuple[int, int]) -> np.ndarray:
    """Render picture b, of this width and height."""
    return cv2.remap(a, motion(_list_pixels(size)).astype(np.float32), None, cv2.INTER_CUBIC)


def make_pair(name: str, a: np.ndarray, b: np.ndarray, motion: Motion, rng: np.random.Generator) -> DensePair:
    """Add grain to both pictures, and draw true correspondences where both show the scene."""
    points_b = rng.uniform(0, np.array(b.shape[1::-1]) - 1, (_POINTS, 2))
    points_a = motion(points_b)
    seen = ((points_a >= 0) & (points_a <= np.array(a.shape[1::-1]) - 1)).all(axis=1)
    a, b = (
        (one + 2 * rng.standard_normal(one.shape, np.float32)).clip(0, 255).astype(np.uint8) for one in (a, b)
    )
    return DensePair(name, a, b, points_a[seen], points_b[seen])


def _make_layers(name: str, scene: np.ndarray, subject: np.ndarray, rng: np.random.Generator) -> DensePair:
    """Move an oval subject one way and the scene behind it another."""
    behind, turn, shift = draw_bend(rng, 0, _SIZE), draw_bend(rng, 0, _SIZE), rng.choice([-50, 50], 2)

    def motion(at: np.ndarray) -> np.ndarray:
        front = turn(at) + shift
        return np.where(_is_in_oval(front, 0.6)[..., None], front, behind(at))

    def is_subject(at: np.ndarray) -> np.ndarray:
        return _is_in_oval(turn(at) + shift, 0.6)

    pixels = _list_pixels(_SIZE)
    a = np.where(_is_in_oval(pixels, 0.6), subject, scene)
    b = np.where(is_subject(pixels), render(subject, motion, _SIZE), render(scene, behind, _SIZE))
    pair = make_pair(name, a, b, motion, rng)
    seen = is_subject(pair.points_b) == _is_in_oval(pair.points_a, 0.6)
    return DensePair(name, pair.a, pair.b, pair.points_a[seen], pair.points_b[seen])


def _list_pixels(size: tuple[int, int]) -> np.ndarray:
    return np.stack(np.meshgrid(np.arange(size[0]), np.arange(size[1])), axis=-1).astype(float)


def _is_in_oval(at: np.ndarray, share: float) -> np.ndarray:
    return np.linalg.norm(2 * at / _SIZE - 1, axis=-1) < share


def _draw_text(rng: np.random.Generator) -> np.ndarray:
    page = np.full(_SIZE[::-1], 240, np.uint8)
    for y in range(40, _SIZE[1] - 20, 22):
        line = "".join(rng.choice(list(string.ascii_lowercase + 5 * " "), rng.integers(30, 60)))
        cv2.putText(page, line, (30, y), cv2.FONT_HERSHEY_SIMPLEX, 0.55, 30, 1, cv2.LINE_AA)
    return page
