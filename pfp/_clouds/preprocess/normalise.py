"""Normalisation: a cloud freed of its row order, duplicate points, position and units."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfp._geometry.sampling import sample_farthest_points
from pfp._geometry.voxel_grid import VoxelGrid

SUBSET_SIZE = 20_000  # points that stand for a larger cloud until the last refinement


@dataclass(frozen=True, eq=False)
class NormalisedCloud:
    """The distinct points of a cloud, centred and scaled to an RMS radius of 1, which is "unit size"."""

    points: np.ndarray  # (n, d), in an order that owes nothing to the input's
    centre: np.ndarray
    size: float  # in the cloud's own units
    sources: np.ndarray  # positions in the cloud, grouped by distinct point
    starts: np.ndarray  # where each group begins in `sources`, and where the last one ends
    shuffled: np.ndarray  # the rows of `points`, in random order

    @property
    def subset(self) -> np.ndarray:
        """The rows of a random subsample, of all the points unless the cloud is large."""
        return self.shuffled[:SUBSET_SIZE]

    @cached_property
    def grid(self) -> VoxelGrid:
        return VoxelGrid(self.points, self.shuffled)

    @cached_property
    def row_of(self) -> np.ndarray:
        """The row of `points` for each position in the cloud."""
        rows = np.empty(len(self.sources), np.int64)
        rows[self.sources] = np.repeat(np.arange(len(self.points)), np.diff(self.starts))
        return rows

    def denormalise(self, points: np.ndarray) -> np.ndarray:
        """Convert (n, d) normalised coordinates to the input's own."""
        return points * self.size + self.centre

    def find_sources(self, rows: np.ndarray | slice) -> np.ndarray:
        """Give a position in the input for each of these rows of `points`."""
        return self.sources[self.starts[:-1][rows]]

    def sample_evenly(self, count: int) -> np.ndarray:
        """Choose `count` rows of `points` by farthest-point sampling."""
        return self.subset[np.sort(sample_farthest_points(self.points[self.subset], count)[0])]


def normalise_cloud(points: np.ndarray, seed: int) -> NormalisedCloud:
    """Merge the duplicates among (n, d) points, then centre, scale and reorder them."""
    rng = np.random.default_rng([seed, 0xC10D])
    sources = rng.permutation(len(points))  # so that not even repeated points keep their order
    rounded = _round_off(points)
    sources = sources[np.lexsort(rounded[sources].T)]
    ordered = rounded[sources]
    starts = np.flatnonzero(np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1), True])
    distinct = points[sources[starts[:-1]]]
    centre, size, radii = _measure_extent(distinct)
    # Drawing by rank of radius gives two copies of one cloud the same pool, whatever their poses.
    ranks = np.random.default_rng([seed, 0x9001]).permutation(len(distinct))
    shuffled = np.argsort(radii, kind="stable")[ranks]
    return NormalisedCloud((distinct - centre) / size, centre, size, sources, starts, shuffled)


def _round_off(points: np.ndarray) -> np.ndarray:
    """Quantise the points, so that those which differ only by rounding error are equal in any pose."""
    offsets = points - np.median(points[:: len(points) // SUBSET_SIZE + 1], axis=0)
    step = np.quantile(np.abs(offsets), 0.9) * 2.0**-36
    return np.rint(offsets / step) if step else offsets


def _measure_extent(points: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """Give the centroid and the RMS radius, both robust to a few far outliers, and every point's radius."""
    middle = np.median(points, axis=0)
    unit = float(np.abs(points - middle).max()) or 1.0  # squares of extreme units would overflow
    offsets = (points - middle) / unit
    radii = np.linalg.norm(offsets, axis=1)
    near = radii <= 8 * np.quantile(radii, 0.75)
    shift = offsets[near].mean(axis=0)
    radii = np.linalg.norm(offsets - shift, axis=1)
    return middle + shift * unit, float(np.sqrt(np.mean(radii[near] ** 2))) * unit or 1.0, radii


def expand_duplicates(
    a: NormalisedCloud, b: NormalisedCloud, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Convert (k, 2) pairs of distinct points to positions in the inputs, pairing duplicate with duplicate.

    Also gives the index of the pair that each new one came from.
    """
    copies = np.minimum(np.diff(a.starts)[pairs[:, 0]], np.diff(b.starts)[pairs[:, 1]])
    origins = np.repeat(np.arange(len(pairs)), copies)
    copy = np.arange(len(origins)) - np.repeat(np.cumsum(copies) - copies, copies)
    first, second = a.starts[pairs[origins, 0]] + copy, b.starts[pairs[origins, 1]] + copy
    return np.column_stack([a.sources[first], b.sources[second]]), origins
