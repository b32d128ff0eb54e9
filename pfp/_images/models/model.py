"""The interface of a geometric model, and the tolerances that all of them share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np

TOLERANCE = 3.0  # pixels between an inlier and its predicted position
OUTLIER_DISTANCE = 12.0  # pixels from a homography that no keypoint's noise explains
RANSAC_TRIALS = 3000
MIN_MATCHES = 8  # to fit any model


class Model(ABC):
    """What relates two views. Points are (n, 2) working pixels, and row i of `a` matches row i of `b`.

    A model that is a 3 × 3 map of the plane, such as an affine one, subclasses `Homography` and overrides
    `name` and `fit`. Its matrix then becomes `Match.transform`.
    """

    name: ClassVar[str]  # its file's name, and the value of `Match.model`
    freedom: ClassVar[int] = (
        1  # a freer model fits by chance more easily, so needs this many times the inliers
    )

    @classmethod
    @abstractmethod
    def fit(cls, a: np.ndarray, b: np.ndarray) -> Self | None:
        """Fit the model robustly to matches that include outliers. Return None if they support none."""

    @abstractmethod
    def __call__(self, a: np.ndarray) -> np.ndarray:
        """Predict where points of a lie in b. This makes a model a `Warp`."""

    def errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Measure each match's distance from the model, in b's pixels."""
        return np.linalg.norm(self(a) - b, axis=1)

    def normalise_errors(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Measure each match's error as a share of what the model allows, so that inliers are under 1."""
        return self.errors(a, b) / TOLERANCE
