"""Photographs on which SIFT fails, beside OpenCV. Run: python -m benchmarks.images_hard DATA

The `network` section needs PyTorch and transformers, and is left out without them.
"""

from __future__ import annotations

import importlib
import itertools
import json
import math
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

import pfp
from benchmarks.common import main, print_table, timed
from benchmarks.images import Case, peer
from pfp._core.inputs import Image
from pfp._formats import load_image
from pfp._images.checking.two_view import mapped
from pfp._images.examples import photograph
from pfp._images.pretrained import dinov2, weights

PEER_CLAIMS = 15  # inliers; OpenCV has no verdict of its own
Errors = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Hard:
    name: str
    a: Image
    b: Image
    errors: Errors | None  # None where no match is right
    within: float = 5.0
    model: str = "homography"

    def right(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self.errors(a, b) < self.within if self.errors and len(a) else np.zeros(len(a), bool)

    def verdict(self, a: np.ndarray, b: np.ndarray) -> str:
        if not len(a):
            return "refused"
        if self.right(a, b).sum() >= max(10, 0.6 * len(a)):
            return "right"
        return "rough" if self.errors and np.mean(self.errors(a, b) < 3 * self.within) >= 0.3 else "wrong"

    def by_peer(self) -> tuple[np.ndarray, np.ndarray]:
        a, b = peer(Case(self.name, self.a, self.b, np.asarray), self.model)
        return (a, b) if len(a) >= PEER_CLAIMS else (a[:0], b[:0])


def off_planes(matrices: list[np.ndarray], a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Distances from whichever of these homographies fits best."""
    return min((np.linalg.norm(mapped(matrix, a) - b, axis=1) for matrix in matrices), key=np.median)


def _off_lines(matrix: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    lines = a @ matrix[:, :2].T + matrix[:, 2]
    return np.abs((lines[:, :2] * b).sum(axis=1) + lines[:, 2]) / np.hypot(*lines[:, :2].T)


def table(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1)


def _images(folder: Path) -> tuple[Image, Image]:
    return load_image(next(folder.glob("a.*"))), load_image(next(folder.glob("b.*")))


def sensor_pair(folder: Path, degrees: float = 0.0, zoom: float = 1.0) -> Hard:
    (a, b), marks = _images(folder), table(folder / "landmarks.csv")
    size = b.pixels.shape[1::-1]
    turn = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), degrees, zoom)
    truth = np.vstack([turn, [0, 0, 1]]) @ cv2.findHomography(marks[:, :2], marks[:, 2:])[0]
    return Hard(
        folder.name, a, load_image(cv2.warpAffine(b.pixels, turn, size)), partial(off_planes, [truth])
    )


def wide_pair(folder: Path) -> Hard:
    marks = table(folder / "landmarks.csv")
    truth = cv2.findFundamentalMat(marks[:, :2], marks[:, 2:], cv2.FM_8POINT)[0]
    return Hard(folder.name, *_images(folder), partial(_off_lines, truth), 10.0, "epipolar")


def situation(folder: Path) -> Hard:
    truth = json.loads((folder / "truth.json").read_text("utf-8"))
    planes = [np.array(matrix) for matrix in (truth["homography"], *truth.get("alternatives", ())) if matrix]
    return Hard(folder.name, *_images(folder), partial(off_planes, planes) if planes else None, 3.0)


def _report(pairs: Iterable[Hard], **options: Any) -> None:
    verdicts: dict[str, Counter[str]] = {name: Counter() for name in ("Peer", "Ours, structure off", "Ours")}
    right: dict[str, int] = Counter()
    seconds, missed = [], []
    for pair in pairs:
        match, took = timed(pfp.match_images, pair.a, pair.b, **options)
        off = pfp.match_images(pair.a, pair.b, lam=math.inf, **options)
        answers = pair.by_peer(), (off.points_a, off.points_b), (match.points_a, match.points_b)
        for name, answer in zip(verdicts, answers, strict=True):
            verdicts[name][verdict := pair.verdict(*answer)] += 1
            right[name] += int(pair.right(*answer).sum())
        for name, stage in match.stages.items() if match.found else ():
            right[name] += int(pair.right(stage.points_a, stage.points_b).sum())
        seconds.append(took)
        missed += [f"{pair.name} ({verdict})"] * (verdict != ("right" if pair.errors else "refused"))
    kinds = "right", "rough", "wrong", "refused"
    rows = (
        [name, *(counts[kind] for kind in kinds), f"{right[name]:,}"] for name, counts in verdicts.items()
    )
    print_table(["Pairs", *kinds, "right matches"], rows)
    print(
        f"Right matches before the check: {right['appearance']:,} by appearance, {right['solver']:,} solved."
    )
    print(f"Seconds: median {statistics.median(seconds):.1f}, most {max(seconds):.1f}. Missed: {missed}")


def sensors(data: Path) -> None:
    _report(map(sensor_pair, sorted((data / "sensors").iterdir())))


def turned(data: Path) -> None:
    rng, folders = np.random.default_rng(0), sorted((data / "sensors").iterdir())
    _report(sensor_pair(folder, rng.uniform(0, 360), 1.4 ** rng.uniform(-1, 1)) for folder in folders)


def situations(data: Path) -> None:
    """A situation is met with 95% precision and a transform, or with no match where none is right."""

    def met(pair: Hard, a: np.ndarray, b: np.ndarray, transform: bool = True) -> str:
        right = pair.right(a, b)
        good = transform and len(a) and right.mean() >= 0.95 if pair.errors else not len(a)
        return f"{'yes' if good else 'no'} ({right.sum()} of {len(a)})"

    def row(pair: Hard) -> list[str]:
        ours = (pfp.match_images(pair.a, pair.b, lam=lam) for lam in (math.inf, 1.0))
        judged = (met(pair, match.points_a, match.points_b, match.transform is not None) for match in ours)
        return [pair.name, met(pair, *pair.by_peer()), *judged]

    pairs = map(situation, sorted((data / "cases" / "photos").iterdir()))
    print_table(["Met (right matches)", "Peer", "Ours, structure off", "Ours"], map(row, pairs))


def wxbs(data: Path) -> None:
    _report(map(wide_pair, sorted((data / "wxbs").iterdir())), features="learned")


def strangers(data: Path) -> None:
    """Each first image against the next pair's second, which is often from the same sensor or town."""
    for name, step, features in ("sensors", 3, "auto"), ("wxbs", 2, "learned"):
        images = [_images(folder) for folder in sorted((data / name).iterdir())]
        crossed = list(itertools.pairwise(images))[::step]
        _report((Hard(name, one[0], other[1], None) for one, other in crossed), features=features)


Marked = tuple[Image, np.ndarray]


def duck(path: Path) -> Marked:
    return load_image(path), table(path.with_suffix(".csv"))


def _cars(data: Path) -> Iterator[tuple[Marked, Marked]]:
    for folder in sorted((data / "objects" / "car").iterdir()):
        (a, b), marks = _images(folder), table(folder / "landmarks.csv")
        yield (a, marks[:, :2]), (b, marks[:, 2:])


def landmarks_found(a: Marked, b: Marked, seed: int) -> list[float]:
    """The share of shuffled landmarks that are paired rightly: by appearance alone, and by the solver."""
    order = np.random.default_rng(seed).permutation(len(b[1]))
    match = pfp.match_images(a[0], b[0], "similar", landmarks=(a[1], b[1][order]))
    found = (match.stages["appearance"].pairs, match.pairs)
    return [float(np.sum(order[pairs[:, 1]] == pairs[:, 0]) / len(order)) for pairs in found]


def landmarks_carried(a: Marked, b: Marked, lam: float = 1.0) -> float:
    """The share that `transfer` puts within a tenth of the longer side of the landmarks' bounding box."""
    errors = np.linalg.norm(pfp.match_images(a[0], b[0], "similar", lam=lam).transfer(a[1]) - b[1], axis=1)
    return float(np.mean(errors < 0.1 * np.ptp(b[1], axis=0).max()))


def _by_sift(a: Marked, b: Marked) -> float:
    """The peer: OpenCV's upright SIFT at each landmark, and its nearest neighbour."""
    descriptors = [
        cv2.SIFT.create().compute(
            image.pixels, [cv2.KeyPoint(x, y, 0.04 * np.ptp(marks), 0) for x, y in marks]
        )[1]
        for image, marks in (a, b)
    ]
    return float(np.mean([m.queryIdx == m.trainIdx for m in cv2.BFMatcher().match(*descriptors)]))


def objects(data: Path) -> None:
    ducks = [duck(path) for path in sorted((data / "objects" / "duck").glob("*.jpg"))]
    ring = [(ducks[k], ducks[(k + step) % len(ducks)]) for k in range(len(ducks)) for step in (2, 11)]
    rows = []
    for name, pairs in ("Ducks", ring), ("Cars", list(_cars(data))):
        shares = [
            [
                _by_sift(*pair),
                *landmarks_found(*pair, seed),
                *(landmarks_carried(*pair, lam) for lam in (math.inf, 1)),
            ]
            for seed, pair in enumerate(pairs)
        ]
        rows.append([f"{name}, {len(pairs)} pairs", *(f"{share:.1%}" for share in np.mean(shares, axis=0))])
    print_table(["Landmarks", "Given: peer", "structure off", "ours", "Carried: structure off", "ours"], rows)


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
        pixels = cv2.resize(photograph(name), size, interpolation=cv2.INTER_AREA)
        batch = torch.from_numpy(dinov2.standardised(pixels).transpose(2, 0, 1)[None])
        with torch.no_grad():
            output, theirs = timed(reference, batch, repeats=3)
        expected = output.last_hidden_state[0].numpy()
        tokens, ours = timed(dinov2.forward, loaded, pixels, repeats=3)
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


if __name__ == "__main__":
    sections = sensors, turned, situations, wxbs, strangers, objects, network
    main(__doc__, {section.__name__: section for section in sections})
