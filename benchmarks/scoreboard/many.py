"""Collections with a repeated object, and honest ones. A case's figure is its worst input's error."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

import pfp
from benchmarks.scoreboard.case import Case, Score, Sets

Planted = tuple[Sequence[Any], list[np.ndarray], list[np.ndarray]]  # inputs, their true poses, and probes
_TILE = 400, 300
_CORNERS = np.array([[0.0, 0], [400, 0], [400, 300], [0, 300]])


def measure_errors(many: Any, truth: list[np.ndarray], probes: list[np.ndarray]) -> np.ndarray:
    """Measure each input's mean error at its probes, after the one best map between the two frames."""

    def move(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
        moved = np.column_stack([points, np.ones(len(points))]) @ matrix.T
        return moved[:, :-1] / moved[:, -1:]

    found, true = (np.vstack(list(map(move, poses, probes))) for poses in (many.transforms, truth))
    if many.kind == "image":
        found = move(cv2.findHomography(found, true)[0], found)
    else:
        found = move(truth[0] @ np.linalg.inv(many.transforms[0]), found)
    return np.linalg.norm(found - true, axis=1).reshape(len(truth), -1).mean(axis=1)


def _make_case(name: str, plant: Callable[[], Planted], tolerance: float) -> Case:
    planted = cache(plant)

    def match() -> pfp.Match:
        """Stand for the collection by its first pair, with the collection's notices and worst error."""
        inputs, truth, probes = planted()
        many = pfp.match_many(inputs)
        placed = len(many.groups) == 1 and many.transforms[0] is not None
        metrics = {"error": measure_errors(many, truth, probes).max()} if placed else {}
        return replace(many.match(0, 1), found=placed, notices=many.notices, metrics=metrics)

    def judge(result: pfp.Match) -> Score:
        error = result.metrics["error"]
        return Score("right" if error < tolerance else "rough" if error < 5 * tolerance else "wrong", error)

    return Case(name, match, judge)


def _place_tiles(inputs: Sequence[Any], corners: Sequence[Any]) -> Planted:
    return (
        inputs,
        [np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]]) for x, y in corners],
        [_CORNERS] * len(inputs),
    )


def _read_wall(folder: Path) -> Planted:
    corners = json.loads((folder / "truth.json").read_text())
    return _place_tiles([folder / name for name in corners], list(corners.values()))


def _generate_texture(rng: np.random.Generator, width: int, height: int) -> np.ndarray:
    """Paint discs over each other, as in the dead-leaves model of natural images."""
    pixels = np.full((height, width), 128.0, np.float32)
    for x, y, radius, grey in rng.uniform([0, 0, 3, 0], [width, height, 16, 255], (width * height // 250, 4)):
        cv2.circle(pixels, (int(x), int(y)), int(radius), (grey,), -1)
    return cv2.GaussianBlur(pixels, (0, 0), 0.8)


def generate_wall(
    seed: int, grid: tuple[int, int], step: tuple[int, int], posters: Sequence[Sequence[tuple[int, int]]]
) -> Planted:
    """Cut a wall into a grid of (columns, rows) noisy tiles. Each poster hangs at its listed corners."""
    rng = np.random.default_rng(seed)
    wall = _generate_texture(rng, *(np.multiply(step, np.subtract(grid, 1)) + _TILE + 20))
    for places in posters:
        poster = _generate_texture(rng, 280, 200)
        for x, y in places:
            wall[y : y + 200, x : x + 280] = poster
    corners = [np.multiply(step, cell[::-1]) + rng.integers(0, 20, 2) for cell in np.ndindex(grid[::-1])]
    tiles = [wall[y : y + _TILE[1], x : x + _TILE[0]] + rng.normal(0, 2, _TILE[::-1]) for x, y in corners]
    return _place_tiles([tile.clip(0, 255).astype(np.uint8) for tile in tiles], corners)


def generate_ground(seed: int, grid: tuple[int, int], repeated: Sequence[tuple[float, float]]) -> Planted:
    """Scan hilly ground in a grid of unit squares. One patch of it is repeated at the corners listed."""
    rng = np.random.default_rng(seed)
    hills = rng.uniform(
        [-0.2, -0.2, -0.08], [0.5 * grid[0] + 0.7, 0.5 * grid[1] + 0.7, 0.08], (80 * np.prod(grid), 3)
    )
    scans, poses = [], []
    for cell in np.ndindex(grid[::-1]):
        place = rng.random((3000, 2)) + 0.5 * np.array(cell[::-1])
        source = place.copy()
        for corner in repeated[1:]:
            inside = ((place > corner) & (place < np.add(corner, 0.8))).all(axis=1)
            source[inside] += np.subtract(repeated[0], corner)
        heights = np.exp(-((source[:, None] - hills[:, :2]) ** 2).sum(axis=2) / 0.008) @ hills[:, 2]
        pose = np.eye(4)
        pose[:3] = np.column_stack([Rotation.from_quat(rng.normal(size=4)).as_matrix(), rng.normal(size=3)])
        scans.append((np.column_stack([place, heights]) - pose[:3, 3]) @ pose[:3, :3])
        poses.append(pose)
    return scans, poses, [scan[:100] for scan in scans]


def _list_posters(data: Path, seed: int) -> Iterator[Case]:
    for name in ("poster-twice", "poster-twice-no-mosaic"):
        yield _make_case(name, partial(_read_wall, data / "cases" / "many" / name), 2)


def _list_walls(data: Path, seed: int) -> Iterator[Case]:
    walls: dict[str, Any] = {
        "honest": ((3, 2), (300, 220), []),
        "strip": ((5, 1), (280, 0), [[(30, 50), (1200, 60)]]),
        "across-seams": ((4, 2), (260, 200), [[(170, 150), (760, 170)]]),
        "two-posters": ((3, 3), (300, 220), [[(20, 20), (720, 540)], [(720, 30), (30, 530)]]),
        "thrice": ((4, 2), (310, 230), [[(20, 20), (1030, 30), (400, 320)]]),
    }
    return (_make_case(name, partial(generate_wall, seed, *wall), 2) for name, wall in walls.items())


def _list_grounds(data: Path, seed: int) -> Iterator[Case]:
    grounds: dict[str, Any] = {
        "honest": ((3, 2), []),
        "strip": ((5, 1), [(0.0, 0.1), (2.2, 0.1)]),
        "block": ((3, 3), [(0.1, 0.1), (1.1, 1.1)]),
        "corners": ((4, 2), [(0.0, 0.0), (1.7, 0.7)]),
    }
    return (_make_case(name, partial(generate_ground, seed, *one), 0.01) for name, one in grounds.items())


SETS: Sets = {"posters": _list_posters, "walls": _list_walls, "scans": _list_grounds}
