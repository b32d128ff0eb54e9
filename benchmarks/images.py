"""Photographs beside OpenCV's SIFT, ratio test and MAGSAC. Run: python -m benchmarks.images DATA

The pairs, and what is right in them, are the scoreboard's. Every matcher gets 2,000 keypoints an image.
The `network` section needs PyTorch and transformers, and is left out without them.
"""

from __future__ import annotations

import importlib
import itertools
import math
import statistics
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import cv2
import numpy as np

import pfp
from benchmarks.common import main, print_table, timed
from benchmarks.scoreboard import images_objects
from benchmarks.scoreboard.case import Outcome
from benchmarks.scoreboard.images import PAIRS
from benchmarks.scoreboard.images_cache import slow_stages_kept
from benchmarks.scoreboard.images_data import SCENES, oxford_pair, pixels_of, view
from benchmarks.scoreboard.images_truth import Errors, KnownPair
from pfp._examples.images import MAX_PIXEL_ERROR, load_photograph
from pfp._formats import load_image
from pfp._images.pretrained import dinov2, weights
from pfp._matching.result import Stage

KEYPOINTS = 2000
PEER_CLAIMS = 15  # inliers; OpenCV has no verdict of its own
Ends = tuple[np.ndarray, np.ndarray]
_PEER_MODELS = {
    "homography": ("oxford", "situations", "lookalikes", "steep", "sensors", "turned-sensors", "strangers"),
    "epipolar": ("church", "swapped-church", "rooms", "learned-wxbs", "learned-strangers"),
}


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


def tally(points_a: np.ndarray, points_b: np.ndarray, errors: Errors | None) -> Tally:
    """A match is correct within 3 px, and a position counts once."""
    for side in (0, 1):
        first = np.unique(np.rint((points_a, points_b)[side]), axis=0, return_index=True)[1]
        points_a, points_b = points_a[first], points_b[first]
    misses = errors(points_a, points_b) if errors and len(points_a) else np.full(len(points_a), np.inf)
    return Tally(int(np.sum(misses <= MAX_PIXEL_ERROR)), int(np.sum(~np.isnan(misses))))


def _sift(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    grey = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    found, histograms = cv2.SIFT.create(KEYPOINTS).detectAndCompute(grey, None)
    return np.reshape(cv2.KeyPoint.convert(found), (-1, 2)).astype(float), histograms


def _opencv(first: np.ndarray, second: np.ndarray, model: str) -> Ends:
    """OpenCV has no model for a bend, so there the ratio test goes unchecked."""
    (a, descriptors_a), (b, descriptors_b) = _sift(first), _sift(second)
    nearest = cv2.BFMatcher().knnMatch(descriptors_a, descriptors_b, k=2) if min(len(a), len(b)) > 1 else ()
    passed = [(m.queryIdx, m.trainIdx) for m, rival in nearest if m.distance < 0.8 * rival.distance]
    rows, columns = np.array(passed, np.int64).reshape(-1, 2).T
    a, b, mask = a[rows], b[columns], np.full(len(rows), model == "smooth")
    if model == "homography" and len(a) >= 8:
        mask = cv2.findHomography(a, b, cv2.USAC_MAGSAC, 3.0, None, 10_000, 0.999)[1]
    elif model == "epipolar" and len(a) >= 8:
        mask = cv2.findFundamentalMat(a, b, cv2.USAC_MAGSAC, 1.5, 0.999, 10_000)[1]
    kept = np.flatnonzero(mask) if mask is not None and np.count_nonzero(mask) >= PEER_CLAIMS else rows[:0]
    return a[kept], b[kept]


def by_peer(pair: KnownPair, model: str) -> Ends:
    with slow_stages_kept():
        return _opencv(load_image(pair.a).pixels, load_image(pair.b).pixels, model)


def peer(data: Path) -> None:
    """Its outcomes on the scoreboard's sets."""

    def outcome(pair: KnownPair, model: str) -> str:
        found = pair.outcome(*by_peer(pair, model))
        return "right" if found == "refused" and pair.errors is None else found

    sets = ((name, model) for model, names in _PEER_MODELS.items() for name in names)
    counted = ((name, Counter(outcome(pair, model) for pair in PAIRS[name](data, 0))) for name, model in sets)
    kinds = get_args(Outcome)
    print_table(["Peer", *kinds], ([name, *(counts[kind] for kind in kinds)] for name, counts in counted))


def _contest(pairs: Iterable[KnownPair], model: str) -> list[Tally]:
    totals = [Tally()] * 5
    for pair in pairs:
        a, b = load_image(pair.a), load_image(pair.b)
        with slow_stages_kept():
            matches = [pfp.match_images(a, b, lam=lam) for lam in (math.inf, 1.0)]
        lines: list[pfp.Match | Stage] = [*matches, *(match.stages["solver"] for match in matches)]
        answers = by_peer(pair, model), *((one.points_a, one.points_b) for one in lines)
        totals = [total + tally(*ends, pair.errors) for total, ends in zip(totals, answers, strict=True)]
    return totals


def graphs(data: Path) -> None:
    """What the graphs add. Matching again under the model hides most of it, so the solver is shown alone."""
    *bends, stereo = PAIRS["made-bends"](data, 0)
    tiles = [pair for pair in PAIRS["made-repeats"](data, 0) if pair.name.endswith("bent")]
    groups = (
        ("Oxford", PAIRS["oxford"](data, 0), "homography"),
        ("Stereo pair", [stereo], "epipolar"),
        ("Bent", bends, "smooth"),
        ("Tiled and bent", tiles, "smooth"),
    )
    header = ["Correct (precision)", "Peer", "Ours, graphs off", "Ours", "Solver, graphs off", "Solver"]
    print_table(header, ([name, *_contest(pairs, model)] for name, pairs, model in groups))


def paper(data: Path) -> None:
    def row(pair: KnownPair) -> list[object]:
        matches = (pfp.match_images(pair.a, pair.b, "paper", lam=lam) for lam in lams)
        return [pair.name, *(tally(match.points_a, match.points_b, pair.errors) for match in matches)]

    pairs = [oxford_pair(data, "graf", 2), *(oxford_pair(data, scene, 4) for scene in SCENES)]
    lams = 0.01, 1.0, math.inf
    print_table(["Correct (precision), paper preset", *(f"λ = {lam:g}" for lam in lams)], map(row, pairs))


def objects(data: Path) -> None:
    """The peer takes each landmark's nearest by upright SIFT."""

    def described(source: object, marks: np.ndarray) -> np.ndarray:
        places = [cv2.KeyPoint(x, y, 0.04 * np.ptp(marks), 0) for x, y in marks]
        return cv2.SIFT.create().compute(load_image(source).pixels, places)[1]

    def share(pairs: images_objects.MarkedPairs) -> str:
        found = (cv2.BFMatcher().match(described(*a), described(*b)) for _, a, b in pairs)
        return f"{np.mean([np.mean([m.queryIdx == m.trainIdx for m in matches]) for matches in found]):.1%}"

    kinds = images_objects.ducks, images_objects.cars, images_objects.bottles
    print_table(["Landmarks right", "Peer"], ([pairs.__name__, share(pairs(data, 0))] for pairs in kinds))


def speed(data: Path) -> None:
    """From pixels to matches, with nothing kept between runs. The two take turns, three times a pair."""
    rows, ratios = [], []
    pfp.match_images(load_photograph("camera"), load_photograph("camera"))  # loads the compiled kernels
    for scene, number in itertools.product(SCENES, (2, 4)):
        pair = oxford_pair(data, scene, number)
        a, b = pixels_of(pair.a), pixels_of(pair.b)
        turns = [(timed(_opencv, a, b, "homography")[1], timed(pfp.match_images, a, b)[1]) for _ in range(3)]
        theirs, own = np.median(turns, axis=0)
        ratios.append(own / theirs)
        rows.append([pair.name, f"{theirs:.2f}", f"{own:.2f}", f"{own / theirs:.2f}"])
    rows.append(["Median", "", "", f"{statistics.median(ratios):.2f}"])
    print_table(["Seconds", "Peer", "Ours", "Ratio"], rows)


def refusals(data: Path) -> None:
    """Every way of looking is tried in vain."""
    pairs = {
        "graf with boat": (oxford_pair(data, "graf", 2).a, oxford_pair(data, "boat", 2).a),
        "two rooms": (view(data / "views" / "room-0711").a, view(data / "views" / "room-0806").b),
        "two streets": (view(data / "views" / "steep-dum").a, view(data / "views" / "steep-there").b),
    }
    pfp.match_images(load_photograph("camera"), load_photograph("camera"))
    seconds = ([name, f"{timed(pfp.match_images, *pair)[1]:.1f}"] for name, pair in pairs.items())
    print_table(["Refused", "Seconds"], seconds)


def network(data: Path) -> None:
    """Our forward pass against the reference, on a grid that is not the one it was trained on."""
    try:
        torch, transformers = map(importlib.import_module, ("torch", "transformers"))
    except ImportError:
        print("Left out: install torch and transformers.")
        return
    reference, loaded = transformers.AutoModel.from_pretrained(weights.MODEL).eval(), weights.load(None)
    rows = []
    for name, size in ("astronaut", (420, 420)), ("coffee", (560, 378)), ("chelsea", (154, 98)):
        pixels = cv2.resize(load_photograph(name), size, interpolation=cv2.INTER_AREA)
        batch = torch.from_numpy(dinov2.standardise_pixels(pixels).transpose(2, 0, 1)[None])
        with torch.no_grad():
            output, theirs = timed(reference, batch, repeats=3)
        expected = output.last_hidden_state[0].numpy()
        tokens, ours = timed(dinov2.forward, loaded, pixels, repeats=3)
        tokens = tokens[:, -1]
        cosines = (tokens * expected).sum(axis=1) / np.linalg.norm([tokens, expected], axis=2).prod(axis=0)
        assert cosines.min() > 0.9999, f"{name}: the forward pass has left the reference"
        difference = np.abs(tokens - expected).max()
        rows.append(
            [
                f"{name}, {size[0]} × {size[1]}",
                f"{cosines.min():.7f}",
                f"{difference:.4f}",
                f"{ours / theirs:.2f}",
            ]
        )
    print_table(["Image", "Least cosine", "Largest difference", "Time against PyTorch"], rows)


def descriptors(data: Path) -> None:
    """A user's own 500 ORB keypoints on Oxford: through our graphs, and by mutual neighbours with MAGSAC."""
    totals, solved = {"FastPFP": Tally(), "Mutual neighbours and MAGSAC": Tally()}, Counter[str]()
    for pair in PAIRS["oxford"](data, 0):
        pixels = [load_image(source).pixels for source in (pair.a, pair.b)]
        found, rows = zip(*(cv2.ORB.create(500).detectAndCompute(one, None) for one in pixels), strict=True)
        p, q = (np.asarray(cv2.KeyPoint.convert(keypoints), float) for keypoints in found)
        match = pfp.match_images(pair.a, pair.b, landmarks=(p, q), descriptors=rows)
        mutual = cv2.BFMatcher(cv2.NORM_HAMMING, crossCheck=True).match(*rows)
        starts, ends = p[[one.queryIdx for one in mutual]], q[[one.trainIdx for one in mutual]]
        inliers = cv2.findHomography(starts, ends, cv2.USAC_MAGSAC, 3.0, maxIters=10_000)[1].ravel() > 0
        results = (match.points_a, match.points_b), (starts[inliers], ends[inliers])
        for name, points in zip(totals, results, strict=True):
            totals[name] += tally(*points, pair.errors)
            solved[name] += len(points[0]) > 0 and pair.outcome(*points) == "right"
        print(pair.name, *(tally(*points, pair.errors) for points in results), sep=" | ", flush=True)
    print_table(
        ["Matcher", "Correct (precision)", "Pairs solved"], ([k, v, solved[k]] for k, v in totals.items())
    )


if __name__ == "__main__":
    sections = peer, graphs, paper, objects, descriptors, speed, refusals, network
    main(__doc__, {section.__name__: section for section in sections})
