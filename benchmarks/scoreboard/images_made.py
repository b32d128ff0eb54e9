"""Pairs of photographs that are made from a seed, out of those that come with scikit-image."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import cv2
import numpy as np

from benchmarks.scoreboard.images_truth import EXACT, PLANE, SOLVED, KnownPair, off_map, off_planes
from pfp._examples.images import load_photograph, make_stereo_truth, warp_ripple

SIZE = 420, 320
_SCENES = ("astronaut", "coffee", "chelsea", "camera", "immunohistochemistry", "coins", "rocket")


def grey(name: str, size: tuple[int, int] = SIZE) -> np.ndarray:
    pixels = load_photograph(name)
    return cv2.resize(pixels if pixels.ndim == 2 else pixels[..., 1], size, interpolation=cv2.INTER_AREA)


def pasted(scene: np.ndarray, thing: np.ndarray, pose: np.ndarray) -> np.ndarray:
    inside = cv2.warpPerspective(np.ones_like(thing), pose, scene.shape[::-1], flags=cv2.INTER_NEAREST) > 0
    return np.where(inside, _moved(thing, pose, scene.shape[::-1]), scene)


def _moved(pixels: np.ndarray, pose: np.ndarray, size: tuple[int, ...] = SIZE) -> np.ndarray:
    return cv2.warpPerspective(pixels, pose, size, borderMode=cv2.BORDER_REPLICATE)


def _pose(rng: np.random.Generator, degrees: float = 12, shift: float = 30) -> np.ndarray:
    turn = cv2.getRotationMatrix2D(
        (SIZE[0] / 2, SIZE[1] / 2), rng.uniform(-degrees, degrees), rng.uniform(0.9, 1.1)
    )
    turn[:, 2] += shift * rng.choice([-1, 1], 2) * rng.uniform(0.5, 1, 2)
    return np.vstack([turn, [0, 0, 1]])


def _shift(x: float, y: float) -> np.ndarray:
    return np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]])


def _grainy(pixels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.clip(pixels + rng.normal(0, 3, pixels.shape), 0, 255).astype(np.uint8)


def _scenes(rng: np.random.Generator, count: int) -> list[np.ndarray]:
    return [grey(name) for name in rng.choice(_SCENES[:-1], count, replace=False)]


def _outline(rng: np.random.Generator, kind: str) -> np.ndarray:
    """True where there is picture."""
    if kind == "stripes":
        y, x = np.indices(SIZE[::-1])
        return (y + rng.uniform(0.1, 0.3) * x) % 47 > 2 + x / 60
    coarse, fine = (cv2.resize(rng.normal(size=(n, n)), SIZE, interpolation=cv2.INTER_CUBIC) for n in (5, 40))
    if kind == "holes":
        return fine + 0.5 * coarse < 1.4
    y, x = np.indices(SIZE[::-1]) / np.reshape(SIZE[::-1], (2, 1, 1)) - 0.5
    return np.hypot(x, y) + 0.04 * coarse + 0.025 * fine < 0.42


def _masked(pixels: np.ndarray, mask: np.ndarray, by_alpha: bool) -> np.ndarray:
    if by_alpha:
        return np.dstack([pixels * mask] * 3 + [255 * mask]).astype(np.uint8)
    return np.where(mask, pixels + 1000.0, np.nan).astype(np.float32)


def _logo(rng: np.random.Generator) -> np.ndarray:
    shape = np.zeros(SIZE[::-1], np.uint8)
    cv2.fillPoly(shape, [rng.integers((90, 50), (330, 190), (9, 2)).astype(np.int32)], 255, cv2.LINE_AA)
    word = "".join(rng.choice(list("ABEGKMRSWX"), 5))
    return cv2.putText(shape, word, (90, 255), cv2.FONT_HERSHEY_TRIPLEX, 2, 255, 5, cv2.LINE_AA)


def masks(seed: int) -> Iterator[KnownPair]:
    """One outline on two pictures. It moves otherwise than the scene does, or the scenes are unrelated."""
    rng = np.random.default_rng(seed)
    for number, kind in enumerate(("coast", "holes", "stripes")):
        (scene, other), mask, pose = _scenes(rng, 2), _outline(rng, kind), _pose(rng)
        alpha, slid = (number + seed) % 2 == 0, np.roll(mask, rng.integers(-9, 9, 2), (0, 1))
        a, b = (
            _masked(_grainy(scene, rng), mask, alpha),
            _masked(_grainy(_moved(scene, pose), rng), slid, alpha),
        )
        yield KnownPair(f"{kind}, shifted", a, b, partial(off_planes, [pose]), EXACT)
        yield KnownPair(f"{kind}, unrelated", a, _masked(_grainy(other, rng), slid, alpha), None)
    logo, pose = _logo(rng), _pose(rng)
    a = np.dstack([np.full_like(logo, 20)] * 3 + [logo])
    page = 255 - (0.8 * _moved(logo, pose)).astype(np.uint8)
    yield KnownPair("a logo on a page", a, _grainy(page, rng), partial(off_planes, [pose]))
    yield KnownPair("a logo twice", a, _moved(a, pose), partial(off_planes, [pose]))


def repeats(seed: int) -> Iterator[KnownPair]:
    """Copies that only their surroundings, or a bend, tell apart."""
    rng = np.random.default_rng(seed)
    for name, tile in ("gravel", 70), ("grass", 50):
        (scene,), pose, (x, y) = _scenes(rng, 1), _pose(rng), rng.integers(300, size=2)
        tiles = np.tile(load_photograph(name)[y : y + tile, x : x + tile], (200 // tile, 300 // tile))
        scene = pasted(scene, tiles, _shift(60, 60))
        a, b = _grainy(scene, rng), _grainy(_moved(scene, pose), rng)
        yield KnownPair(f"{name} in a scene", a, b, partial(off_planes, [pose]), EXACT)
        tiles = np.tile(load_photograph(name)[y : y + 100, x : x + 100], (4, 5))
        view, truth = warp_ripple(tiles, 12, 400, rng.uniform(0, 6))
        yield KnownPair(f"{name}, bent", tiles, view, partial(off_map, truth), SOLVED)
    (half,), pose = _scenes(rng, 1), _pose(rng)
    scene = np.hstack([half[:, :210], half[:, 209::-1]])
    yield KnownPair("symmetric", scene, _grainy(_moved(scene, pose), rng), partial(off_planes, [pose]), EXACT)


def lookalikes(seed: int) -> Iterator[KnownPair]:
    """Different scenes that share a poster or a frame."""
    rng = np.random.default_rng(seed)
    for size in (130, 100), (190, 140):
        one, other, poster = _scenes(rng, 3)
        poster = cv2.resize(poster, size, interpolation=cv2.INTER_AREA)
        a, b = (
            _grainy(pasted(scene, poster, _shift(*rng.uniform(20, (220, 160)))), rng)
            for scene in (one, other)
        )
        yield KnownPair(f"a poster of {size[0]} px", a, _moved(b, _pose(rng, shift=5)), None, lookalike=True)
    frame, *scenes = _scenes(rng, 3)
    a, b = (_grainy(pasted(frame, scene[50:-50, 50:-50], _shift(50, 50)), rng) for scene in scenes)
    yield KnownPair("a frame", a, _moved(b, _pose(rng, shift=10)), None, lookalike=True)


def bends(seed: int) -> Iterator[KnownPair]:
    rng = np.random.default_rng(seed)
    for name, amplitude in ("astronaut", 20), ("coffee", 15), ("camera", 15), ("chelsea", 5):
        view, truth = warp_ripple(load_photograph(name), amplitude, rng.uniform(300, 400), rng.uniform(0, 6))
        yield KnownPair(
            f"{name}, {amplitude} px", load_photograph(name), view, partial(off_map, truth), EXACT
        )
    left, right, disparity = load_photograph("stereo_motorcycle")
    yield KnownPair("stereo", left, right, partial(off_map, make_stereo_truth(disparity)), PLANE)


def unrelated(seed: int) -> Iterator[KnownPair]:
    rng = np.random.default_rng(seed)
    for first, second in rng.permutation([*_SCENES, "brick", "grass", "gravel", "page", "text"]).reshape(
        -1, 2
    ):
        yield KnownPair(f"{first} with {second}", grey(first), grey(second), None)
    wall = load_photograph("brick")
    parts = {"top": wall[:250], "bottom": wall[262:], "left": wall[:, :250], "right": wall[:, 262:]}
    for first, second in ("top", "bottom"), ("bottom", "top"), ("left", "right"), ("right", "left"):
        yield KnownPair(f"a wall's {first} with its {second}", parts[first], parts[second], None)
