"""What can relate two photographs: a homography, epipolar geometry, or a smooth bend.

Each model is fitted to trusted matches and says where a point of a should lie in b. `errors` is how far pairs
are from the model, in b's pixels. `misfit` is the same as a share of what the model allows.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import cv2
import numpy as np

from pfp._images.checking.motion import mirrored_share, motion_at, neighbours_alike

TOLERANCE = 3.0  # pixels between a keypoint and its predicted place
FAR_OFF = 12.0  # pixels from a plane that no keypoint's noise explains
_LINE_TOLERANCE = 1.5
_PLANE_NOISE = 1.5  # tighter than the tolerance, or the fit settles halfway between two nearby planes
_TRIALS = 3000
_FEWEST = 8
_JUMP_MISFIT = 0.96  # the most that a jump in depth costs; it leaves room for nearly identical descriptors


def mapped(transform: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Points under a 3 × 3 projective map. Those on its horizon go very far away."""
    rays = points @ transform[:, :2].T + transform[:, 2]
    return rays[:, :2] / np.where(np.abs(rays[:, 2:]) > 1e-12, rays[:, 2:], 1e-12)


def local_maps_of(transform: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The 2 × 2 map that a projective one comes to around each point."""
    depths = points @ transform[2, :2] + transform[2, 2]
    slopes = transform[:2, :2] - mapped(transform, points)[:, :, None] * transform[2, :2]
    return slopes / np.where(np.abs(depths) > 1e-12, depths, 1e-12)[:, None, None]


def line_errors(fundamental: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Distances from the epipolar lines."""
    lines = a @ fundamental[:, :2].T + fundamental[:, 2]
    return np.abs((lines[:, :2] * b).sum(axis=1) + lines[:, 2]) / (np.hypot(*lines[:, :2].T) + 1e-300)


@dataclass(frozen=True, eq=False)
class Homography:
    """A flat scene, a distant one, or a camera that only turned."""

    name: ClassVar[str] = "homography"
    freedom: ClassVar[int] = (
        1  # a freer model fits by chance more easily, and needs that many times the matches
    )
    matrix: np.ndarray

    @classmethod
    def fit(cls, a: np.ndarray, b: np.ndarray, trials: int = _TRIALS) -> Homography | None:
        if len(a) < _FEWEST:
            return None
        hand = np.array([-1 if mirrored_share(a, b) > 0.5 else 1, 1, 1])  # OpenCV never fits a mirroring
        matrix = cv2.findHomography(a * hand[:2], b, cv2.USAC_ACCURATE, _PLANE_NOISE, None, trials, 0.999)[0]
        return cls(matrix * hand) if matrix is not None and matrix.size and np.linalg.det(matrix) else None

    @classmethod
    def through(cls, a: np.ndarray, b: np.ndarray) -> Homography | None:
        """By least squares, for pairs that are all near one plane."""
        matrix = cv2.findHomography(a, b)[0] if len(a) >= _FEWEST else None
        return cls(matrix) if matrix is not None and np.linalg.det(matrix) else None

    def inverse(self) -> Homography:
        return Homography(np.linalg.inv(self.matrix))

    def predict(self, a: np.ndarray) -> np.ndarray:
        return mapped(self.matrix, a)

    def errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.predict(a) - b, axis=1)

    def shared_errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """`errors`, or Sampson's if less: an enlarged or steep view stretches the noise of a."""
        local, misses = local_maps_of(self.matrix, a).clip(-1e3, 1e3), (self.predict(a) - b)[..., None]
        spread = (np.eye(2) + local @ local.transpose(0, 2, 1)) / 2
        shared = np.abs((misses * np.linalg.solve(spread, misses)).sum(axis=(1, 2)))
        return np.sqrt(np.minimum(shared, (misses**2).sum(axis=(1, 2))))

    def misfit(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Where b is the smaller view, a few of its pixels span many keypoints of a, so a has a say too."""
        forward, backward = self.errors(a, b), self.inverse().errors(b, a)
        return np.maximum(forward, np.sqrt(forward * backward)) / TOLERANCE


@dataclass(frozen=True, eq=False)
class Smooth:
    """Something that bends: each point moves as the nearest of these matches suggest."""

    name: ClassVar[str] = "smooth"
    freedom: ClassVar[int] = 2
    a: np.ndarray
    b: np.ndarray

    @classmethod
    def fit(cls, a: np.ndarray, b: np.ndarray) -> Smooth | None:
        if len(a) < _FEWEST:
            return None
        kept = cls(a, b).misfit(a, b) < 1.5
        return cls(a[kept], b[kept]) if kept.sum() >= _FEWEST else None

    @cached_property
    def noise(self) -> float:
        """The usual error of a match. No model assumes less than this one, so it is the keypoints' own."""
        some = slice(None, None, 1 + len(self.a) // 200)
        return float(np.median(self.errors(self.a[some], self.b[some])))

    def predict(self, a: np.ndarray) -> np.ndarray:
        return motion_at(a, self.a, self.b)

    def errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.predict(a) - b, axis=1)

    def misfit(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self.errors(a, b) / TOLERANCE


@dataclass(frozen=True, eq=False)
class Epipolar:
    """A rigid scene with depth."""

    name: ClassVar[str] = "epipolar"
    freedom: ClassVar[int] = 2
    matrix: np.ndarray
    motion: Smooth

    @classmethod
    def fit(cls, a: np.ndarray, b: np.ndarray, spread: float = 1.0) -> Epipolar | None:
        if len(a) < _FEWEST:
            return None
        try:
            matrix = cv2.findFundamentalMat(a, b, cv2.USAC_MAGSAC, spread, 0.999, _TRIALS)[0]
        except cv2.error:  # some versions raise when every sample is degenerate
            return None
        if matrix is None or matrix.shape != (3, 3):
            return None
        kept = cls(matrix, Smooth(a, b)).errors(a, b) < _LINE_TOLERANCE * spread
        return cls(matrix, Smooth(a[kept], b[kept])) if kept.sum() >= _FEWEST else None

    def predict(self, a: np.ndarray) -> np.ndarray:
        return self.motion.predict(a)

    def errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return line_errors(self.matrix, a, b)

    def misfit(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """A line is a weak test, so a pair must also move like two of its neighbours.

        Leaving the general motion counts against it, but is not fatal: depth jumps at the edges of things.
        """
        noise = self.motion.noise
        misfit = self.errors(a, b) / np.clip(3 * noise, _LINE_TOLERANCE, TOLERANCE)
        close = np.flatnonzero(misfit < 1)
        places, alike = neighbours_alike(a[close], b[close], self.motion.a, self.motion.b)
        jump = np.linalg.norm(places - b[close], axis=1) / max(TOLERANCE, 5 * noise)
        accompanied = np.count_nonzero(alike >= 0, axis=1) >= 2
        misfit[close] = np.where(accompanied, np.hypot(misfit[close], np.minimum(jump, _JUMP_MISFIT)), np.inf)
        return misfit


Model = Homography | Epipolar | Smooth
MODELS: dict[str, type[Model]] = {"homography": Homography, "epipolar": Epipolar, "smooth": Smooth}
