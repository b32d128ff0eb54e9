"""The pairs of photographs in the research data."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from benchmarks.scoreboard.images_made import grey
from benchmarks.scoreboard.images_truth import (
    CAMERAS,
    EXACT,
    LINES,
    SOLVED,
    Camera,
    KnownPair,
    off_cameras,
    off_lines,
    off_planes,
)

SCENES = ("graf", "wall", "bark", "boat")
LEARNED = {"features": "learned"}


def table(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1)


def files_in(folder: Path) -> tuple[Path, Path]:
    return next(folder.glob("a.*")), next(folder.glob("b.*"))


def pixels_of(path: Path) -> np.ndarray:
    with Image.open(path) as image:
        return np.array(image if image.mode == "L" else image.convert("RGB"))


def read_resized(path: Path, zoom: float) -> np.ndarray:
    return cv2.resize(pixels_of(path), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)


def oxford_truth(data: Path, scene: str, number: int) -> np.ndarray:
    storage = cv2.FileStorage(str(data / "oxford" / scene / f"H1to{number}p.xml"), cv2.FILE_STORAGE_READ)
    return storage.getFirstTopLevelNode().mat()


def oxford_pair(data: Path, scene: str, number: int) -> KnownPair:
    folder, errors = data / "oxford" / scene, partial(off_planes, [oxford_truth(data, scene, number)])
    return KnownPair(f"{scene} 1-{number}", folder / "img1.png", folder / f"img{number}.png", errors, SOLVED)


def sensor_pair(folder: Path, degrees: float = 0.0, zoom: float = 1.0) -> KnownPair:
    (a, b), marks = files_in(folder), table(folder / "landmarks.csv")
    pixels = pixels_of(b)
    size = pixels.shape[1::-1]
    turn = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), degrees, zoom)
    truth = np.vstack([turn, [0, 0, 1]]) @ cv2.findHomography(marks[:, :2], marks[:, 2:])[0]
    return KnownPair(folder.name, a, cv2.warpAffine(pixels, turn, size), partial(off_planes, [truth]))


def wide_pair(folder: Path) -> KnownPair:
    marks = table(folder / "landmarks.csv")
    truth = cv2.findFundamentalMat(marks[:, :2], marks[:, 2:], cv2.FM_8POINT)[0]
    return KnownPair(folder.name, *files_in(folder), partial(off_lines, truth), LINES)


def situation(folder: Path) -> KnownPair:
    truth = json.loads((folder / "truth.json").read_text("utf-8"))
    planes = [np.array(matrix) for matrix in (truth["homography"], *truth.get("alternatives", ())) if matrix]
    return KnownPair(folder.name, *files_in(folder), partial(off_planes, planes) if planes else None, EXACT)


def view(folder: Path) -> KnownPair:
    """With the homography or the fundamental matrix that lies beside the pictures, if any."""
    pair = KnownPair(folder.name, *files_in(folder), None)
    if (folder / "H.txt").exists():
        return replace(pair, errors=partial(off_planes, [np.loadtxt(folder / "H.txt")]))
    if (folder / "F.txt").exists():
        return replace(pair, errors=partial(off_lines, np.loadtxt(folder / "F.txt")), bar=LINES)
    return pair


def church_pairs(data: Path, swapped: bool = False, zoom: float = 1.0) -> Iterator[KnownPair]:
    known = json.loads((data / "series" / "sacre-coeur-cameras.json").read_text("utf-8"))
    shots = []
    for name in sorted(known, reverse=swapped):
        path = data / "series" / "sacre-coeur" / name
        resized = read_resized(path, zoom)
        camera = Camera(known[name]["params"], np.array(known[name]["world_to_camera"]), zoom)
        shots.append((name[:4], path if zoom == 1 else resized, camera))
    for (first, a, one), (second, b, other) in itertools.combinations(shots, 2):
        yield KnownPair(f"{first}-{second}", a, b, partial(off_cameras, one, other), CAMERAS)


def courtyard_pair(data: Path, first: int, second: int) -> KnownPair:
    """Two photographs of Strecha et al.'s castle-P19. A camera sees the point X at K R (X − C)."""
    known = json.loads((data / "series" / "courtyard-cameras.json").read_text("utf-8"))
    names = f"{first:02}.jpg", f"{second:02}.jpg"
    (k_a, r_a, c_a), (k_b, r_b, c_b) = ([np.array(known[name][key]) for key in "KRC"] for name in names)
    essential = np.cross(r_b @ (c_a - c_b), (r_b @ r_a.T).T).T
    truth = np.linalg.inv(k_b).T @ essential @ np.linalg.inv(k_a)
    a, b = (data / "series" / "courtyard" / name for name in names)
    return KnownPair(f"{first}-{second}", a, b, partial(off_lines, truth), CAMERAS)


def courtyard(data: Path) -> Iterator[KnownPair]:
    """Thirty pairs, two to seven steps apart on the walk around the courtyard."""
    return (courtyard_pair(data, i, (i + step) % 19) for step in (2, 4, 7) for i in range(0, 19, 2))


def courtyard_half(data: Path, parity: int, min_steps: int = 1) -> Iterator[KnownPair]:
    """Of all 171 pairs, those whose walk to the second picture, the shorter way, starts at this parity."""
    steps = range(min_steps, 10)
    return (courtyard_pair(data, i, (i + step) % 19) for step in steps for i in range(parity, 19, 2))


def oxford(data: Path) -> Iterator[KnownPair]:
    return (oxford_pair(data, scene, number) for scene in SCENES for number in range(2, 7))


def sensors(data: Path) -> Iterator[KnownPair]:
    return map(sensor_pair, sorted((data / "sensors").iterdir()))


def sensors_turned(data: Path) -> Iterator[KnownPair]:
    rng, folders = np.random.default_rng(0), sorted((data / "sensors").iterdir())
    return (sensor_pair(folder, rng.uniform(0, 360), 1.4 ** rng.uniform(-1, 1)) for folder in folders)


def wxbs(data: Path) -> Iterator[KnownPair]:
    return map(wide_pair, sorted((data / "wxbs").iterdir()))


def situations(data: Path) -> Iterator[KnownPair]:
    return map(situation, sorted((data / "cases" / "photos").iterdir()))


def rooms(data: Path) -> Iterator[KnownPair]:
    return map(view, sorted((data / "views").glob("room-*")))


def steep(data: Path) -> Iterator[KnownPair]:
    return map(view, sorted((data / "views").glob("steep-*")))


def slanted(data: Path, seed: int) -> Iterator[KnownPair]:
    """Two photographs of each of Oxford's scenes, drawn as if from far to different sides."""
    rng = np.random.default_rng(seed)
    for scene, tilts in itertools.product(SCENES, ((1, 7), (2, 5), (3, 4), (4, 7))):
        pair, views, maps = oxford_pair(data, scene, 2), [], []
        for path, tilt, behind in zip((pair.a, pair.b), tilts, ("astronaut", "coffee"), strict=True):
            picture, matrix = _from_the_side(pixels_of(path), tilt, behind, rng)
            views.append(picture)
            maps.append(matrix)
        truth = maps[1] @ oxford_truth(data, scene, 2) @ np.linalg.inv(maps[0])
        yield KnownPair(f"{scene} {tilts[0]}-{tilts[1]}", views[0], views[1], partial(off_planes, [truth]))


def _from_the_side(
    pixels: np.ndarray, tilt: float, behind: str, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """In perspective, in front of another picture; and the map into it."""
    size, (height, width) = (800, 600), pixels.shape[:2]
    before, after = (
        np.vstack([cv2.getRotationMatrix2D((0, 0), x, 1), [0, 0, 1]]) for x in rng.uniform(0, 360, 2)
    )
    lean = np.array([[1 / tilt, 0, 0], [0, 1, 0], [np.sqrt(1 - tilt**-2) / (1.5 * width), 0, 1]])
    centred, placed = (
        np.array([[1, 0, x / 2], [0, 1, y / 2], [0, 0, 1]]) for x, y in ((-width, -height), size)
    )
    matrix = placed @ after @ lean @ before @ centred
    # Drawn four times as large and then reduced, since a camera averages what a pixel covers.
    large, finely = (4 * size[0], 4 * size[1]), np.array([[4, 0, 1.5], [0, 4, 1.5], [0, 0, 1]])
    canvas = grey(behind, large)
    plain = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    cv2.warpPerspective(plain, finely @ matrix, large, canvas, borderMode=cv2.BORDER_TRANSPARENT)
    seen = cv2.GaussianBlur(cv2.resize(canvas, size, interpolation=cv2.INTER_AREA), (0, 0), 0.7)
    return np.clip(seen + rng.normal(0, 2, seen.shape), 0, 255).astype(np.uint8), matrix


def swapped(pairs: Iterator[KnownPair]) -> Iterator[KnownPair]:
    """In the other order, and judged as before."""

    def errors(pair: KnownPair, b: np.ndarray, a: np.ndarray) -> np.ndarray:
        assert pair.errors is not None
        return pair.errors(a, b)

    return (replace(pair, a=pair.b, b=pair.a, errors=partial(errors, pair)) for pair in pairs)


def zoomed(pairs: Iterator[KnownPair], zoom: float) -> Iterator[KnownPair]:
    """With both pictures resized, and judged in the originals' pixels."""

    def errors(pair: KnownPair, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        assert pair.errors is not None
        return pair.errors((a + 0.5) / zoom - 0.5, (b + 0.5) / zoom - 0.5)

    for pair in pairs:
        a, b = (read_resized(path, zoom) for path in (pair.a, pair.b))
        yield replace(pair, a=a, b=b, errors=partial(errors, pair))


def mirrored(pairs: Iterator[KnownPair]) -> Iterator[KnownPair]:
    def errors(pair: KnownPair, width: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        assert pair.errors is not None
        return pair.errors(a, b * [-1, 1] + [width - 1, 0])

    for pair in pairs:
        pixels = pixels_of(pair.b)[:, ::-1].copy()
        yield replace(pair, b=pixels, errors=partial(errors, pair, pixels.shape[1]))


def lookalikes(data: Path) -> Iterator[KnownPair]:
    for folder in sorted((data / "lookalikes").iterdir()):
        yield replace(view(folder), lookalike=not folder.name.startswith(("clipped", "collar")))


def learned(pairs: Iterator[KnownPair]) -> Iterator[KnownPair]:
    return (replace(pair, options=LEARNED) for pair in pairs)


def wrongly_paired(pairs: Iterator[KnownPair], step: int) -> Iterator[KnownPair]:
    """Each first picture against the next pair's second, which is often from the same sensor or town."""
    for one, other in list(itertools.pairwise(pairs))[::step]:
        yield KnownPair(f"{one.name} with {other.name}", one.a, other.b, None, options=one.options)


def strangers(data: Path) -> Iterator[KnownPair]:
    yield from wrongly_paired(sensors(data), 4)
    yield from wrongly_paired(rooms(data), 3)
    yield from wrongly_paired(steep(data), 3)


def hard_strangers(data: Path) -> Iterator[KnownPair]:
    yield from wrongly_paired(wxbs(data), 2)
    yield from wrongly_paired(rooms(data), 1)
