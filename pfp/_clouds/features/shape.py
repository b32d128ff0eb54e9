"""A cloud freed of its row order, repeated points, position and units."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfp._clouds.features.cells import Grid
from pfp._geometry.sampling import farthest_first

POOL = 20_000  # points that stand for a larger cloud until the last refinement


@dataclass(frozen=True, eq=False)
class Shape:
    points: np.ndarray  # distinct, centred and of unit size, in an order that owes nothing to the input's
    centre: np.ndarray
    size: float  # in the cloud's own units
    sources: np.ndarray  # positions in the cloud, grouped by distinct point
    starts: np.ndarray  # where each group begins in `sources`, and where the last one ends
    shuffled: np.ndarray  # the rows of `points`, in random order

    @property
    def pool(self) -> np.ndarray:
        return self.shuffled[:POOL]

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.points, self.shuffled)

    @cached_property
    def row_of(self) -> np.ndarray:
        """The row of `points` for each position in the cloud."""
        rows = np.empty(len(self.sources), np.int64)
        rows[self.sources] = np.repeat(np.arange(len(self.points)), np.diff(self.starts))
        return rows

    def restored(self, points: np.ndarray) -> np.ndarray:
        return points * self.size + self.centre

    def source_of(self, rows: np.ndarray | slice) -> np.ndarray:
        return self.sources[self.starts[:-1][rows]]

    def even_sample(self, count: int) -> np.ndarray:
        """Rows of `points`, spread evenly."""
        return self.pool[np.sort(farthest_first(self.points[self.pool], count)[0])]


def shape_of(points: np.ndarray, seed: int) -> Shape:
    rng = np.random.default_rng([seed, 0xC10D])
    sources = rng.permutation(len(points))  # so that not even repeated points keep their order
    places = _rounded(points)
    sources = sources[np.lexsort(places[sources].T)]
    ordered = places[sources]
    starts = np.flatnonzero(np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1), True])
    distinct = points[sources[starts[:-1]]]
    centre, size, radii = _extent(distinct)
    # Drawing by rank of radius gives two copies of one cloud the same pool, whatever their poses.
    ranks = np.random.default_rng([seed, 0x9001]).permutation(len(distinct))
    shuffled = np.argsort(radii, kind="stable")[ranks]
    return Shape((distinct - centre) / size, centre, size, sources, starts, shuffled)


def _rounded(points: np.ndarray) -> np.ndarray:
    """Points that differ only by rounding error count as one, since a change of pose may merge them."""
    offsets = points - np.median(points[:: len(points) // POOL + 1], axis=0)
    step = np.quantile(np.abs(offsets), 0.9) * 2.0**-36
    return np.rint(offsets / step) if step else offsets


def _extent(points: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """The centroid and RMS radius, which a few points far from the rest do not upset, and every radius."""
    middle = np.median(points, axis=0)
    unit = float(np.abs(points - middle).max()) or 1.0  # squares of extreme units would overflow
    offsets = (points - middle) / unit
    radii = np.linalg.norm(offsets, axis=1)
    near = radii <= 8 * np.quantile(radii, 0.75)
    shift = offsets[near].mean(axis=0)
    radii = np.linalg.norm(offsets - shift, axis=1)
    return middle + shift * unit, float(np.sqrt(np.mean(radii[near] ** 2))) * unit or 1.0, radii


def source_pairs(a: Shape, b: Shape, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of distinct points as positions in the clouds, copy with copy, and the pair behind each."""
    copies = np.minimum(np.diff(a.starts)[pairs[:, 0]], np.diff(b.starts)[pairs[:, 1]])
    behind = np.repeat(np.arange(len(pairs)), copies)
    copy = np.arange(len(behind)) - np.repeat(np.cumsum(copies) - copies, copies)
    first, second = a.starts[pairs[behind, 0]] + copy, b.starts[pairs[behind, 1]] + copy
    return np.column_stack([a.sources[first], b.sources[second]]), behind
