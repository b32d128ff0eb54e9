"""Two surveys of a place of which a part has moved. Both are in the frame of the part that has not."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial.transform import Rotation

from benchmarks.clouds_scans import Scans
from pfp._geometry.estimation import fit_similarity_robustly

SIDE = 100.0  # metres
Ranking = Callable[[np.ndarray], np.ndarray]  # of (n, 3) points: those with the lowest values move

REGIONS: dict[str, Ranking] = {
    "band": lambda points: np.abs(points[:, 0] - np.median(points[:, 0])),
    "side": lambda points: points[:, 0] + 0.5 * points[:, 1],
    "disc": lambda points: np.linalg.norm((points - np.quantile(points, 0.4, axis=0))[:, :2], axis=1),
}


@dataclass(frozen=True)
class Motion:
    region: str
    share: float  # of the points
    shift: tuple[float, float, float]  # metres; the hillside falls towards −x
    degrees: float = 0.0  # about the level axis along the slope
    is_tapered: bool = False  # whether it fades towards the part's edge


SLIDES = {
    "unchanged": (),
    "downhill": (Motion("band", 0.3, (-0.5, 0, -0.15)),),
    "across": (Motion("side", 0.45, (0, 0.4, 0)),),
    "creep": (Motion("side", 0.4, (-0.15, 0, -0.05)),),
    "small": (Motion("disc", 0.15, (-1, 0, -0.3)),),
    "subsidence": (Motion("disc", 0.35, (0, 0, -0.2)),),
    "far": (Motion("band", 0.4, (-2, 0.5, -0.6)),),
    "tapered": (Motion("disc", 0.4, (-0.8, 0, -0.25), is_tapered=True),),
    "slump": (Motion("side", 0.3, (0, 0, 0), degrees=1),),
    "two-slides": (Motion("side", 0.2, (0, 0.6, 0)), Motion("band", 0.2, (-0.5, 0, -0.15))),
    "very-far": (Motion("side", 0.35, (-8, 0, -2.4)),),
    "collapse": (Motion("disc", 0.3, (-1, 0, -2)),),
}


def read_slide(data: Path) -> Scans:
    """Read `align/cloud_slide`, in which 40% of a hillside slid by 0.5 m."""
    folder = data / "align" / "cloud_slide"
    truth = np.load(folder / "truth.npz")
    pose = fit_similarity_robustly(truth["points_a"], truth["points_b"], False, 1.0)
    return Scans(pose(np.load(folder / "a.npy")), np.load(folder / "b.npy"))


def survey_hillside(seed: int, count: int = 40_000, noise: float = 0.02) -> Scans:
    """Sample one fractal hillside twice, at random places."""
    rng = np.random.default_rng([seed, 7])
    frequencies = np.hypot(*np.meshgrid(np.fft.fftfreq(256), np.fft.rfftfreq(256), indexing="ij"))
    spectrum = np.fft.rfft2(rng.standard_normal((256, 256))) / np.maximum(frequencies, 1 / 256) ** 2.2
    heights = np.fft.irfft2(spectrum)
    heights *= 3 / heights.std()

    def survey() -> np.ndarray:
        places = rng.uniform(0, SIDE, (count, 2))
        z = map_coordinates(heights, 2 * places.T, order=3) + 0.3 * places[:, 0]
        return rng.normal(np.column_stack([places, z]), noise)

    return Scans(survey(), survey())


def move_part(scans: Scans, motion: Motion) -> Scans:
    """Move a part of b."""
    ranks = REGIONS[motion.region](scans.b).argsort().argsort() / (motion.share * len(scans.b))
    offsets = scans.b[ranks < 1] - scans.b[ranks < 1].mean(axis=0)
    shifts = Rotation.from_euler("y", motion.degrees, degrees=True).apply(offsets) - offsets + motion.shift
    if motion.is_tapered:
        shifts *= np.sqrt(1 - ranks[ranks < 1, None])
    b = scans.b.copy()
    b[ranks < 1] += shifts
    return Scans(scans.a, b)
