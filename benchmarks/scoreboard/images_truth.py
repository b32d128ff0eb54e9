"""Pairs of photographs with a known answer, and what makes a match of them right or wrong."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from benchmarks.scoreboard.case import Outcome

Errors = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of matches, in pixels; NaN where unknown


@dataclass(frozen=True)
class Bar:
    """Right takes so many matches, and such a share of all, `within` so many pixels of the truth."""

    within: float
    fewest: int = 10
    share: float = 0.6
    roughly: float = 3.0  # times `within`
    wrong_under: float = 0.3  # the share that is roughly right


PLANE, LINES = Bar(5.0), Bar(10.0)
EXACT = Bar(3.0, share=0.95)
SOLVED = Bar(3.0, fewest=15, share=0.5)
CAMERAS = Bar(3.0, share=0.8, roughly=1.0, wrong_under=0.5)


@dataclass(frozen=True)
class KnownPair:
    name: str
    a: Any  # whatever `pfp.match_images` takes
    b: Any
    errors: Errors | None  # None where no match is right
    bar: Bar = PLANE
    options: dict[str, Any] = field(default_factory=dict)
    lookalike: bool = False  # then a match is no fault, if it comes with a doubt

    def right(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self.errors(a, b) <= self.bar.within if self.errors and len(a) else np.zeros(len(a), bool)

    def outcome(self, a: np.ndarray, b: np.ndarray) -> Outcome:
        if not len(a):
            return "refused"
        if self.errors is None:
            return "wrong"
        errors = self.errors(a, b)
        errors = errors[~np.isnan(errors)]
        if np.sum(errors <= self.bar.within) >= max(self.bar.fewest, self.bar.share * len(errors)):
            return "right"
        roughly = np.mean(errors <= self.bar.roughly * self.bar.within)
        return "rough" if roughly >= self.bar.wrong_under else "wrong"


def projected(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    rays = points @ matrix[:, :2].T + matrix[:, 2]
    return rays[:, :2] / rays[:, 2:]


def off_planes(matrices: Sequence[np.ndarray], a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Distances from whichever of these homographies fits best."""
    return min((np.linalg.norm(projected(matrix, a) - b, axis=1) for matrix in matrices), key=np.median)


def off_lines(matrix: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    lines = a @ matrix[:, :2].T + matrix[:, 2]
    return np.abs((lines[:, :2] * b).sum(axis=1) + lines[:, 2]) / np.hypot(*lines[:, :2].T)


def off_map(truth: Callable[[np.ndarray], np.ndarray], a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.linalg.norm(truth(a) - b, axis=1)


@dataclass(frozen=True)
class Camera:
    """COLMAP's SIMPLE_RADIAL, whose pixel centres lie at 0.5."""

    params: Sequence[float]
    world_to_camera: np.ndarray
    zoom: float = 1.0  # of the picture, against the one that was reconstructed

    def rays(self, points: np.ndarray) -> np.ndarray:
        focal, x, y, bulge = self.params
        seen = plain = ((points + 0.5) / self.zoom - (x, y)) / focal
        for _ in range(10):
            plain = seen / (1 + bulge * (plain**2).sum(axis=1, keepdims=True))
        return plain


def off_cameras(one: Camera, other: Camera, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    turn = other.world_to_camera[:, :3] @ one.world_to_camera[:, :3].T
    shift = other.world_to_camera[:, 3] - turn @ one.world_to_camera[:, 3]
    return other.params[0] * off_lines(np.cross(shift, turn.T).T, one.rays(a), other.rays(b))
