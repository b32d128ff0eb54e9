"""What the default pipeline works out about one cloud alone, kept with the cloud between runs."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial import KDTree

from pfp._clouds.alignment.rigid import Affine, principal_axes
from pfp._clouds.checking.coincidence import Target, target_of
from pfp._clouds.features.cells import Grid
from pfp._clouds.features.patches import Reliefs, patches_of
from pfp._clouds.features.shape import Shape
from pfp._clouds.features.surface import Surface, plane_sizes, surface_of
from pfp._clouds.results import Prepared
from pfp._core.inputs import Memo
from pfp._geometry.sampling import farthest_first

_FLAT_BELOW = 1e-4  # thickness, in a cloud of unit size
_WIDTH_STEP = 2**0.25
_MOST_UNEVENED = 200  # points
_MOST_SPARSE = 2500
_FEWEST_SCANNED = {2: 150, 3: 1000}
_IN_PLANES = {2: 0.5, 3: 0.03}  # the share of the cells that a built scene has in large planes, at least
_PROBES = 1000


@dataclass(frozen=True, eq=False)
class Level:
    """A cloud averaged over cells of one width."""

    width: float
    surface: Surface
    rows: np.ndarray  # a point of the view in each cell


@dataclass(frozen=True, eq=False)
class View:
    """A shape in the coordinates it is matched in: its own, or those of its plane."""

    shape: Shape
    axes: np.ndarray  # a rotation whose leading columns are those coordinates
    points: np.ndarray
    memo: Memo
    key: object = field(default_factory=object)  # names it in another view's memo, without keeping it alive

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points, balanced_tree=False)

    @cached_property
    def target(self) -> Target:
        return target_of(self.tree, self.points[self.shape.pool[:_PROBES]])

    @cached_property
    def surface(self) -> Surface:
        """Of the shape's pool, as it is."""
        return surface_of(self.points[self.shape.pool])

    @cached_property
    def grid(self) -> Grid:
        return self.shape.grid if self.points is self.shape.points else Grid(self.points, self.shape.shuffled)

    @cached_property
    def outline(self) -> Level:
        """A coarse level, which shows what kind of cloud this is."""
        return self.level(max(self.grid.width_for(1500 if self.d == 3 else 200), self.grid.finest))

    @cached_property
    def probes(self) -> np.ndarray:
        """Some of the points, without strays, in random order. Those of a scan are spread evenly."""
        if self.is_scan:
            return self.points[np.random.default_rng(0).permutation(self.outline.rows)[:_PROBES]]
        return self.surface.points[self.surface.core[:_PROBES]]

    @property
    def d(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def is_surface(self) -> bool:
        """As against points that fill a volume, or are too few to show a surface."""
        return len(self.points) >= 50 and bool(self.outline.surface.smooth.mean() > 0.25)

    @property
    def is_scan(self) -> bool:
        """Whether the points lie where a sensor's rays fell, and so say nothing one by one."""
        count = len(self.points)
        if not self.is_surface or count <= _FEWEST_SCANNED[self.d]:
            return False
        return count > _MOST_SPARSE or self.target.uneven or self.is_built

    @cached_property
    def is_built(self) -> bool:
        """Whether it has a large plane, as in a room, a street or a machined part."""
        cells = self.outline.surface
        sizes = plane_sizes(cells.points, cells.normals, 0.3 * self.outline.width)
        return self.is_surface and bool(np.mean(sizes > 0.1 * len(sizes)) > _IN_PLANES[self.d])

    @property
    def is_stiff(self) -> bool:
        """A built scene, with corners or clutter, as against a sheet that is merely flat in places."""
        return self.is_scan and self.is_built and (self.d == 2 or self.outline.surface.smooth.mean() < 0.98)

    def level(self, width: float) -> Level:
        """With cells of about this width. A few points are left as they are."""
        few = len(self.points) <= _MOST_UNEVENED
        step = 0 if few else round(np.log(width) / np.log(_WIDTH_STEP))

        def compute() -> tuple[Surface, np.ndarray]:
            means, rows = self.grid.cells(_WIDTH_STEP**step)
            return (self.surface, self.shape.pool) if few or len(rows) < 3 else (surface_of(means), rows)

        return Level(width, *self.memo.get(("level", step), compute))

    def patches(self, level: Level) -> Reliefs:
        return self.memo.get(("patches", level.width), lambda: patches_of(level.surface, level.width))

    def sample(self, count: int, strays: bool) -> np.ndarray:
        """Rows of the points: all that are eligible, or an even choice of `count`."""
        rows = self.eligible(strays)
        if len(rows) <= count:
            return rows
        return self.memo.get(
            ("sample", count, strays), lambda: rows[np.sort(farthest_first(self.points[rows], count)[0])]
        )

    def eligible(self, strays: bool) -> np.ndarray:
        if strays:
            return self.shape.pool
        return self.grid.rows if self.is_scan else self.shape.pool[self.surface.core]

    def placed(self, points: np.ndarray) -> np.ndarray:
        """From the cloud's own coordinates to these."""
        return (points - self.shape.centre) / self.shape.size @ self.axes[:, : self.d]

    def restored(self, points: np.ndarray) -> np.ndarray:
        return self.shape.restored(points @ self.axes[:, : self.d].T)


def views_of(a: Prepared, b: Prepared, seed: int) -> tuple[View, View]:
    """Two flat clouds are matched in their planes."""
    flat = _is_flat(a.skin) and _is_flat(b.skin)

    def view_of(side: Prepared) -> View:
        def compute() -> View:
            axes = principal_axes(shape.points[shape.pool]) if flat else np.eye(shape.points.shape[1])
            return View(shape, axes, shape.points @ axes[:, :2] if flat else shape.points, Memo(60))

        shape = side.skin
        return side.cloud.memo.get(("view", flat, side.is_sampled, seed), compute)

    return view_of(a), view_of(b)


def levels_of(a: View, b: View, scale: float, cells: int, most: int) -> tuple[Level, Level]:
    """Cells of one width, given the scale: about so many in the smaller cloud, and `most` in the larger."""
    width = max(
        min(scale * a.grid.width_for(cells), b.grid.width_for(cells)),
        scale * max(a.grid.width_for(most), a.grid.finest),
        max(b.grid.width_for(most), b.grid.finest),
    )
    return a.level(width / scale), b.level(width)


def in_own_units(pose: Affine, a: View, b: View) -> Affine:
    """A pose between two views, as one between their clouds."""
    linear = pose.linear
    if len(linear) < len(a.axes):
        linear = block_diag(linear, -pose.scale if pose.mirrored else pose.scale)
    linear = b.axes @ linear @ a.axes.T * (b.shape.size / a.shape.size)
    return Affine(linear, b.restored(pose.shift) - linear @ a.shape.centre)


def _is_flat(shape: Shape) -> bool:
    points = shape.points[shape.pool]
    return points.shape[1] == 3 and np.ptp(points @ principal_axes(points)[:, -1]) < _FLAT_BELOW
