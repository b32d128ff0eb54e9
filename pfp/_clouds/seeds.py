"""Pairs of points that a person says correspond. They are picked by hand, so they are only nearly right."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from pfp._clouds.alignment.rigid import Similarity, fit_robustly, fit_similarity
from pfp._clouds.view import View
from pfp._core.inputs import Cloud

Motion = Callable[[np.ndarray], np.ndarray]
_SLACK = 0.2  # of the smaller cloud's RMS radius
_MISTAKE = 0.35  # a seed is one if without it the others' misfit falls to this share
_MOST_SIFTED = 20
_DRAWN = 5000  # a click cannot be more precise than the points that are drawn


@dataclass(frozen=True, eq=False)
class Seeds:
    rows: np.ndarray  # as given
    a: np.ndarray  # the places, in the views
    b: np.ndarray
    views: tuple[View, View]

    @classmethod
    def of(cls, rows: np.ndarray | None, clouds: tuple[Cloud, Cloud], views: tuple[View, View]) -> Seeds:
        rows = np.empty((0, 2), np.int64) if rows is None else rows
        a, b = (
            view.placed(cloud.points[np.searchsorted(cloud.rows, own)])
            for cloud, view, own in zip(clouds, views, rows.T, strict=True)
        )
        return cls(rows, a, b, views)

    def __len__(self) -> int:
        return len(self.rows)

    def slack(self, scale: float) -> float:
        """How far out a seed may be, in b's view."""
        a, b = self.views
        radii = [np.sqrt(view.probes.var(axis=0).sum()) for view in self.views]
        drawn = [view.grid.width_for(_DRAWN) * view.is_scan for view in (a, b)]
        return float(max(_SLACK * min(scale * radii[0], radii[1]), 2 * scale * drawn[0], 2 * drawn[1]))

    def misfit(self, motion: Motion) -> float:
        return float(np.median(self._errors(motion))) if len(self) else 0.0

    @property
    def binding(self) -> bool:
        """Enough of them to fix a pose. Fewer only choose between poses that fit equally."""
        return len(self) >= self.a.shape[1]

    def allow(self, motion: Motion) -> bool:
        """Of four seeds or more, a few may be mistakes."""
        return not self.binding or self.met(motion).sum() >= max(min(len(self), 3), 0.6 * len(self))

    def met(self, motion: Motion) -> np.ndarray:
        probes = self.views[0].probes[:100]
        return self._errors(motion) < self.slack(
            np.sqrt(motion(probes).var(axis=0).sum() / probes.var(axis=0).sum())
        )

    def pin(self, motion: Motion) -> bool:
        """Whether they fix the motion, and it lays most of them on their own partners."""
        return self.binding and self.misfit(motion) < self.views[1].target.spacing / 3

    def unmet(self, motion: Motion) -> str:
        """Those that are not, in words."""
        rows = self.rows[~self.met(motion)] if len(self) else []
        return "; ".join(f"rows {first} and {second}" for first, second in rows)

    def pose(self, mirrored: bool | None, scale: float | None) -> Similarity | None:
        """None unless they are enough, and spread widely enough, to fix one."""
        if not self.binding:
            return None
        weights = np.ones(len(self))
        while max(3, 0.6 * len(self)) < weights.sum() <= _MOST_SIFTED:
            without = weights * (1 - np.eye(len(self)))[weights > 0]
            misfits = [self._misfit_of(rest, mirrored, scale) for rest in without]
            if min(misfits) > _MISTAKE * self._misfit_of(weights, mirrored, scale):
                break
            weights = without[np.argmin(misfits)]
        fit = fit_robustly if weights.sum() > 6 else fit_similarity
        kept = self.b[weights > 0]
        pose = fit(self.a[weights > 0], kept, mirrored, scale=scale)
        spread = np.linalg.svd(kept - kept.mean(axis=0), compute_uv=False)[kept.shape[1] - 2]
        return pose if spread > self.slack(pose.scale) / 4 else None

    def forbid(self, a: np.ndarray, b: np.ndarray, scale: float) -> np.ndarray:
        """Which places of a cannot be which places of b, being at other distances from the seeds."""
        misses = np.zeros((len(a), len(b)), np.int32)
        for from_a, from_b in zip(scale * cdist(self.a[:8], a), cdist(self.b[:8], b), strict=True):
            misses += np.abs(from_a[:, None] - from_b) > self.slack(scale)
        return misses > min(len(self), 8) // 4

    def _errors(self, motion: Motion) -> np.ndarray:
        return np.linalg.norm(motion(self.a) - self.b, axis=1)

    def _misfit_of(self, weights: np.ndarray, mirrored: bool | None, scale: float | None) -> float:
        errors = self._errors(fit_similarity(self.a, self.b, mirrored, weights, scale))
        return float(np.sqrt(np.average(errors**2, weights=weights)))
