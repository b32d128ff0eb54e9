"""The non-rigid model: a surface that bends."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from pfp._geometry.moving_least_squares import QuadraticMLS
from pfp._geometry.sampling import subsample
from pfp._images.models.model import MIN_MATCHES, Model


@dataclass(frozen=True, eq=False)
class Smooth(Model):
    """Moving least squares through the matches `a` → `b`: each point moves as the nearest of them suggest."""

    name: ClassVar[str] = "smooth"
    freedom: ClassVar[int] = 2
    a: np.ndarray
    b: np.ndarray

    @classmethod
    def fit(cls, a: np.ndarray, b: np.ndarray) -> Smooth | None:
        """Keep the matches that their own neighbours predict."""
        if len(a) < MIN_MATCHES:
            return None
        inliers = cls(a, b).normalise_errors(a, b) < 1.5
        return cls(a[inliers], b[inliers]) if inliers.sum() >= MIN_MATCHES else None

    @cached_property
    def noise(self) -> float:
        """The median error of a match. No model assumes less than this one, so it is the keypoints' own."""
        return float(np.median(self.errors(subsample(self.a, 200), subsample(self.b, 200))))

    def __call__(self, a: np.ndarray) -> np.ndarray:
        return QuadraticMLS(self.a, self.b)(a)


MODEL = Smooth
