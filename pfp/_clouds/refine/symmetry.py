"""Poses between two copies of a symmetric cloud.

A graph of such a cloud has several right matchings, and the solver may return a blend of them, or a lattice
shifted by a row. But outermost points can only go to outermost points, which leaves few poses to try.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.spatial import KDTree

from pfp._geometry.estimation import fit_similarity
from pfp._geometry.transforms import Similarity

_MAX_POSES = 500
_PROBES = 200
_ROUNDING = 0.005  # of the spacing: what a file's few decimals may do to a symmetric cloud


class CopyPoses:
    """Finds the poses between two clouds of unit size and equal count, which may or may not be copies."""

    def __init__(self, a: np.ndarray, b: KDTree, spacing: float) -> None:
        self._a, self._b = a, b
        self._radii_a, self._radii_b = np.linalg.norm(a, axis=1), np.linalg.norm(b.data, axis=1)
        self._tolerance = (
            3 * np.abs(np.sort(self._radii_a) - np.sort(self._radii_b)).max() + _ROUNDING * spacing
        )
        self._possible = self._tolerance < spacing / 4
        outermost = np.argsort(self._radii_a)[-_PROBES:]
        self._probes = np.vstack([a[outermost], a[:: max(len(a) // _PROBES, 1)]])

    def _is_exact(self, pose: Similarity) -> bool:
        distances = self._b.query(pose(self._probes), distance_upper_bound=2 * self._tolerance)[0]
        return bool(np.isfinite(distances).all())

    def enumerate_poses(self, mirrored: bool) -> Iterator[Similarity]:
        """Yield the poses of this handedness that lay every point on a point."""
        first = int(self._radii_a.argmax())
        if self._possible:
            yield from filter(self._is_exact, islice(self._propose_poses(first, mirrored), _MAX_POSES))

    def _find_at_radius(self, row: int) -> np.ndarray:
        """Give the points of b that are as far from the centre as this one of a."""
        return self._b.data[np.abs(self._radii_b - self._radii_a[row]) < self._tolerance]

    def _propose_poses(self, first: int, mirrored: bool) -> Iterator[Similarity]:
        """Yield a pose for each congruent triangle of the centre and two more points."""
        second = int((self._radii_a**2 - (self._a @ self._a[first] / self._radii_a[first]) ** 2).argmax())
        centre = np.zeros(self._a.shape[1])
        source = np.array([centre, self._a[first], self._a[second]])
        apart = np.linalg.norm(source[1] - source[2])
        seconds = self._find_at_radius(second)
        for one in self._find_at_radius(first)[:_MAX_POSES]:
            for other in seconds[np.abs(np.linalg.norm(seconds - one, axis=1) - apart) < self._tolerance]:
                yield fit_similarity(source, np.array([centre, one, other]), mirrored)
