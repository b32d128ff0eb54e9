"""Seeds: correspondences that a person gives. They are picked by hand, so they are only nearly right."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._geometry.estimation import fit_similarity, fit_similarity_robustly
from pfp._geometry.transforms import Similarity, Warp

_TOLERANCE = 0.2  # of the smaller cloud's RMS radius
_OUTLIER_GAIN = 0.35  # a seed is an outlier if without it the others' residual falls to this share
_MAX_SIFTED = 20
_DRAWN = 5000  # a click cannot be more precise than the points that are drawn


@dataclass(frozen=True, eq=False)
class Seeds:
    """The k seeds of a pair of clouds; k may be 0. Distances are in b's working coordinates."""

    rows: np.ndarray  # as given
    a: np.ndarray  # (k, d), in working coordinates
    b: np.ndarray
    clouds: tuple[PreprocessedCloud, PreprocessedCloud]

    @classmethod
    def from_rows(cls, rows: np.ndarray | None, clouds: tuple[PreprocessedCloud, PreprocessedCloud]) -> Seeds:
        """Look up the positions of (k, 2) rows of the inputs."""
        rows = np.empty((0, 2), np.int64) if rows is None else rows
        a, b = (
            side.from_input_units(side.cloud.points[np.searchsorted(side.cloud.rows, own)])
            for side, own in zip(clouds, rows.T, strict=True)
        )
        return cls(rows, a, b, clouds)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def vertices(self) -> np.ndarray:
        """The seeds as (k, 2) rows of the clouds' vertices."""
        sides = zip(self.clouds, self.rows.T, strict=True)
        return np.column_stack(
            [side.vertices.row_of[np.searchsorted(side.cloud.rows, own)] for side, own in sides]
        )

    def find_tolerance(self, scale: float) -> float:
        """Give how far out a seed may be, at this relative scale."""
        a, b = self.clouds
        radii = [np.sqrt(cloud.probes.var(axis=0).sum()) for cloud in self.clouds]
        drawn = [cloud.grid.find_voxel_size(_DRAWN) if cloud.is_scan else 0.0 for cloud in (a, b)]
        return float(max(_TOLERANCE * min(scale * radii[0], radii[1]), 2 * scale * drawn[0], 2 * drawn[1]))

    def measure_error(self, warp: Warp) -> float:
        """Give the seeds' median residual under the warp."""
        return float(np.median(self._measure_errors(warp))) if len(self) else 0.0

    @property
    def are_binding(self) -> bool:
        """Whether there are enough to fix a pose. Fewer only choose between poses that fit equally."""
        return len(self) >= self.a.shape[1]

    def allow(self, warp: Warp) -> bool:
        """Say whether the warp keeps to binding seeds. Of four or more, a few may be outliers."""
        return not self.are_binding or self.are_met(warp).sum() >= max(min(len(self), 3), 0.6 * len(self))

    def are_met(self, warp: Warp) -> np.ndarray:
        """Say which seeds are inliers of the warp."""
        probes = self.clouds[0].probes[:100]
        return self._measure_errors(warp) < self.find_tolerance(
            np.sqrt(warp(probes).var(axis=0).sum() / probes.var(axis=0).sum())
        )

    def are_exact(self, warp: Warp) -> bool:
        """Say whether they are binding, and the warp lays most of them on their own partners."""
        return self.are_binding and self.measure_error(warp) < self.clouds[1].spacing / 3

    def describe_unmet(self, warp: Warp) -> str:
        """Name the seeds that are outliers of the warp, in words; empty if there are none."""
        rows = self.rows[~self.are_met(warp)] if len(self) else []
        return "; ".join(f"rows {first} and {second}" for first, second in rows)

    def fit_pose(self, mirrored: bool | None, scale: float | None) -> Similarity | None:
        """Fit a similarity to the seeds, dropping outliers by leave-one-out.

        Gives None unless they are enough, and spread widely enough, to fix one.
        """
        if not self.are_binding:
            return None
        weights = np.ones(len(self))
        while max(3, 0.6 * len(self)) < weights.sum() <= _MAX_SIFTED:
            without = weights * (1 - np.eye(len(self)))[weights > 0]
            errors = [self._measure_fit(rest, mirrored, scale) for rest in without]
            if min(errors) > _OUTLIER_GAIN * self._measure_fit(weights, mirrored, scale):
                break
            weights = without[np.argmin(errors)]
        fit = fit_similarity_robustly if weights.sum() > 6 else fit_similarity
        kept = self.b[weights > 0]
        pose = fit(self.a[weights > 0], kept, mirrored, scale=scale)
        spread = np.linalg.svd(kept - kept.mean(axis=0), compute_uv=False)[kept.shape[1] - 2]
        return pose if spread > self.find_tolerance(pose.scale) / 4 else None

    def forbid_pairs(self, a: np.ndarray, b: np.ndarray, scale: float) -> np.ndarray:
        """Say which of (n, d) points of a cannot be which of (m, d) of b, by distance from the seeds."""
        misses = np.zeros((len(a), len(b)), np.int32)
        for from_a, from_b in zip(scale * cdist(self.a[:8], a), cdist(self.b[:8], b), strict=True):
            misses += np.abs(from_a[:, None] - from_b) > self.find_tolerance(scale)
        return misses > min(len(self), 8) // 4

    def _measure_errors(self, warp: Warp) -> np.ndarray:
        return np.linalg.norm(warp(self.a) - self.b, axis=1)

    def _measure_fit(self, weights: np.ndarray, mirrored: bool | None, scale: float | None) -> float:
        errors = self._measure_errors(fit_similarity(self.a, self.b, mirrored, weights, scale))
        return float(np.sqrt(np.average(errors**2, weights=weights)))
