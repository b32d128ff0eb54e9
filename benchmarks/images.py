"""Matching photographs, beside OpenCV's SIFT, ratio test and MAGSAC. Run: python -m benchmarks.images DATA

Every matcher gets 2,000 keypoints an image. A match is correct within 3 px, and a position counts once.
"""

from __future__ import annotations

import itertools
import math
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import cv2
import numpy as np

import pfp
from benchmarks.common import main, print_table, timed
from pfp._api.run import match_pair
from pfp._core.inputs import Image
from pfp._formats import load_image
from pfp._images.checking.rematch import rematch
from pfp._images.checking.two_view import MODELS, mapped
from pfp._images.examples import RIGHT_WITHIN, Truth, bent, photograph, stereo_truth
from pfp._images.features.descriptors import plain_sift
from pfp._images.features.keypoints import Keypoints, ends, from_sift
from pfp._images.features.sizes import resized, resizing
from pfp._matching.result import Stage
from pfp._matching.settings import Settings

SCENES = ("graf", "wall", "bark", "boat")
KEYPOINTS = 2000
REPEATS = 3
COLUMNS = (
    "Peer",
    "Peer, re-matched",
    "Ours, structure off",
    "Ours",
    "Solver alone, structure off",  # before any check: re-matching hides most of what the graphs add
    "Solver alone",
)
Ends = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Case:
    name: str
    a: Image
    b: Image
    truth: Truth


@dataclass(frozen=True)
class Tally:
    correct: int = 0
    judged: int = 0

    def __add__(self, other: Tally) -> Tally:
        return Tally(self.correct + other.correct, self.judged + other.judged)

    def __str__(self) -> str:
        return f"{self.correct:,} ({self.precision:.1%})" if self.judged else "0"

    @property
    def precision(self) -> float:
        return self.correct / max(self.judged, 1)

    @property
    def solved(self) -> bool:
        return self.correct >= 15 and self.precision >= 0.5


def tally(points_a: np.ndarray, points_b: np.ndarray, truth: Truth) -> Tally:
    for side in (0, 1):
        first = np.unique(np.rint((points_a, points_b)[side]), axis=0, return_index=True)[1]
        points_a, points_b = points_a[first], points_b[first]
    errors = np.linalg.norm(truth(points_a) - points_b, axis=1)
    return Tally(int((errors <= RIGHT_WITHIN).sum()), int(np.isfinite(errors).sum()))


@cache
def oxford_image(data: Path, scene: str, number: int) -> Image:
    return load_image(data / "oxford" / scene / f"img{number}.png")


def oxford_case(data: Path, scene: str, number: int) -> Case:
    storage = cv2.FileStorage(str(data / "oxford" / scene / f"H1to{number}p.xml"), cv2.FILE_STORAGE_READ)
    truth = partial(mapped, storage.getFirstTopLevelNode().mat())
    return Case(f"{scene} 1-{number}", oxford_image(data, scene, 1), oxford_image(data, scene, number), truth)


def stereo_case() -> Case:
    left, right, disparity = photograph("stereo_motorcycle")
    return Case("motorcycle", load_image(left), load_image(right), stereo_truth(disparity))


def bent_case(name: str, image: Image, amplitude: float, wavelength: float) -> Case:
    pixels, truth = bent(image.pixels, amplitude, wavelength)
    return Case(f"{name}, {amplitude} px", image, load_image(pixels), truth)


def plain_cases(image: Image) -> Iterator[Case]:
    pixels, third = image.pixels, resized(image.pixels, 1 / 3)
    for name, changed, matrix in (
        ("the same image", pixels, np.eye(3)),
        ("turned by 90°", np.rot90(pixels), np.array([[0, 1, 0], [-1, 0, pixels.shape[1] - 1], [0, 0, 1]])),
        ("a third of the size", third, resizing(pixels.shape, third.shape)),
    ):
        yield Case(name, image, load_image(changed), partial(mapped, matrix))


def _sift(pixels: np.ndarray) -> tuple[list[cv2.KeyPoint], np.ndarray]:
    grey = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    found, histograms = cv2.SIFT.create(KEYPOINTS).detectAndCompute(grey, None)
    return list(found), histograms


def _keypoints(pixels: np.ndarray) -> Keypoints:
    found, histograms = _sift(pixels)
    return from_sift(np.array([(k.pt[0] - 0.25, k.pt[1] - 0.25, k.size, k.angle) for k in found]), histograms)


def _ratio_test(descriptors_a: np.ndarray, descriptors_b: np.ndarray) -> np.ndarray:
    nearest = cv2.BFMatcher().knnMatch(descriptors_a, descriptors_b, k=2)
    passed = [(m.queryIdx, m.trainIdx) for m, rival in nearest if m.distance < 0.8 * rival.distance]
    return np.array(passed, np.int64).reshape(-1, 2)


def _magsac(a: np.ndarray, b: np.ndarray, model: str) -> np.ndarray:
    """A mask of inliers. OpenCV has no model for a bend, so there the ratio test goes unchecked."""
    if model == "smooth" or len(a) < 8:
        return np.full(len(a), model == "smooth")
    if model == "homography":
        mask = cv2.findHomography(a, b, cv2.USAC_MAGSAC, 3.0, None, 10_000, 0.999)[1]
    else:
        mask = cv2.findFundamentalMat(a, b, cv2.USAC_MAGSAC, 1.5, 0.999, 10_000)[1]
    return np.zeros(len(a), bool) if mask is None else mask.ravel() > 0


def _peer_pairs(case: Case, model: str) -> tuple[Keypoints, Keypoints, np.ndarray]:
    a, b = (image.memo.get("peer", partial(_keypoints, image.pixels)) for image in (case.a, case.b))
    pairs = _ratio_test(plain_sift(a), plain_sift(b))
    return a, b, pairs[_magsac(*ends(a, b, pairs), model)]


def peer(case: Case, model: str) -> Ends:
    return ends(*_peer_pairs(case, model))


def peer_rematched(case: Case, model: str) -> Ends:
    a, b, pairs = _peer_pairs(case, model)
    fitted = MODELS[model].fit(*ends(a, b, pairs))
    return ends(a, b, pairs if fitted is None else rematch(a, b, fitted, pairs, pairs).pairs)


def ours(case: Case, lam: float = 1.0, preset: str = "auto") -> Ends:
    match = match_pair(case.a, case.b, Settings(lam=lam, preset=preset))
    return match.points_a, match.points_b


def _contest(case: Case, model: str) -> list[Tally]:
    """One tally for each of `COLUMNS`."""
    matches = [match_pair(case.a, case.b, Settings(lam=lam)) for lam in (math.inf, 1.0)]
    lines: list[pfp.Match | Stage] = [*matches, *(match.stages.get("solver", match) for match in matches)]
    answers = [
        peer(case, model),
        peer_rematched(case, model),
        *((one.points_a, one.points_b) for one in lines),
    ]
    return [tally(*answer, case.truth) for answer in answers]


def _compare(cases: Iterable[Case], model: str) -> None:
    results = {case.name: _contest(case, model) for case in cases}
    columns = list(zip(*results.values(), strict=True))
    counts = [
        sum(t.correct for t, p in zip(column, columns[0], strict=True) if p.solved) for column in columns
    ]
    rows: list[list[object]] = [[name, *row] for name, row in results.items()]
    rows.append(["All", *(sum(column, Tally()) for column in columns)])
    rows.append(["Pairs solved", *(sum(t.solved for t in column) for column in columns)])
    if counts[0]:
        rows.append(["Times the peer, on the pairs it solves", *(f"{n / counts[0]:.2f}" for n in counts)])
    print_table(["Correct (precision)", *COLUMNS], rows)


def oxford(data: Path) -> None:
    _compare((oxford_case(data, scene, number) for scene in SCENES for number in range(2, 7)), "homography")


def stereo(data: Path) -> None:
    _compare([stereo_case()], "epipolar")


def bends(data: Path) -> None:
    images = {name: load_image(photograph(name)) for name in ("astronaut", "chelsea", "coffee", "camera")}
    images |= {scene: oxford_image(data, scene, 1) for scene in SCENES}
    warps = (15, 400), (20, 300)
    _compare((bent_case(name, image, *warp) for name, image in images.items() for warp in warps), "smooth")


def repeats(data: Path) -> None:
    """One tile over and over, where descriptors alone cannot tell the copies apart."""
    tiled = {name: load_image(np.tile(photograph(name)[:100, :100], (6, 7))) for name in ("gravel", "grass")}
    _compare((bent_case(f"tiled {name}", image, 15, 400) for name, image in tiled.items()), "smooth")


def unrelated(data: Path) -> None:
    """The peer has no verdict of its own, so it is taken to claim a match at 15 inliers."""
    scenes = [oxford_image(data, scene, 1) for scene in SCENES]
    textures = [load_image(photograph(name)) for name in ("brick", "grass", "gravel", "page")]
    groups = {
        "Oxford scenes": list(itertools.permutations(scenes, 2)),
        "Textures": [
            *itertools.combinations(textures, 2),
            (scenes[1], textures[0]),
            (scenes[2], textures[1]),
        ],
    }
    rows = []
    for name, pairs in groups.items():
        cases = [Case(name, a, b, partial(np.multiply, np.nan)) for a, b in pairs]
        by_peer = sum(len(peer(case, "homography")[0]) >= 15 for case in cases)
        off, on = (sum(len(ours(case, lam)[0]) > 0 for case in cases) for lam in (math.inf, 1.0))
        rows.append([name, len(cases), by_peer, off, on])
    print_table(["Matches claimed", "Pairs", "Peer", "Ours, structure off", "Ours"], rows)


def plain(data: Path) -> None:
    _compare(plain_cases(oxford_image(data, "graf", 1)), "homography")


def paper(data: Path) -> None:
    cases = [oxford_case(data, "graf", 2), *(oxford_case(data, scene, 4) for scene in SCENES)]
    lams = 0.01, 1.0, math.inf
    print_table(
        ["Correct (precision), paper preset", *(f"λ = {lam:g}" for lam in lams)],
        ([case.name, *(tally(*ours(case, lam, "paper"), case.truth) for lam in lams)] for case in cases),
    )


def _opencv_alone(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    (found_a, descriptors_a), (found_b, descriptors_b) = _sift(a), _sift(b)
    rows, columns = _ratio_test(descriptors_a, descriptors_b).T
    points_a, points_b = (np.asarray(cv2.KeyPoint.convert(found)) for found in (found_a, found_b))
    return _magsac(points_a[rows], points_b[columns], "homography")


def speed(data: Path) -> None:
    """From pixels to matches, with nothing kept between runs. The two take turns, three times a pair."""
    rows, ratios = [], []
    ours(oxford_case(data, "graf", 2))  # loads the compiled kernels
    for scene, number in itertools.product(SCENES, (2, 4)):
        a, b = (oxford_image(data, scene, k).pixels for k in (1, number))
        turns = [(timed(_opencv_alone, a, b)[1], timed(pfp.match_images, a, b)[1]) for _ in range(REPEATS)]
        theirs, own = np.median(turns, axis=0)
        ratios.append(own / theirs)
        rows.append([f"{scene} 1-{number}", f"{theirs:.2f}", f"{own:.2f}", f"{own / theirs:.2f}"])
    rows.append(["Median", "", "", f"{statistics.median(ratios):.2f}"])
    print_table(["Seconds", "Peer", "Ours", "Ratio"], rows)


if __name__ == "__main__":
    sections = oxford, stereo, bends, repeats, unrelated, plain, paper, speed
    main(__doc__, {section.__name__: section for section in sections})
