"""One input, with all that the pipeline works out about it alone, which is cached between runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.preprocess.mesh import drop_degenerate_faces, get_triangles, is_coarse_mesh, sample_faces
from pfp._clouds.preprocess.normalise import NormalisedCloud, normalise_cloud
from pfp._clouds.preprocess.planes import count_coplanar
from pfp._core.inputs import Cloud, Memo
from pfp._geometry.estimation import principal_axes
from pfp._geometry.normals import Surface, estimate_surface
from pfp._geometry.sampling import sample_farthest_points
from pfp._geometry.voxel_grid import VoxelGrid

SPACING_NEIGHBOURS = {2: 6, 3: 12}  # by dimension
_DENSITY_NEIGHBOURS = 20
_FACE_SAMPLES = 40_000
_MIN_POINTS_BESIDE_FACES = 200  # a cloud with fewer points is more likely to be some of a mesh's vertices
_MAX_PLANAR_THICKNESS = 1e-4  # in a cloud of unit size
_VOXEL_STEP = 2**0.25
_MIN_DOWNSAMPLED = 201  # points
_MAX_SPARSE = 2500
_MIN_SCANNED = {2: 150, 3: 1000}
_MIN_IN_PLANES = {2: 0.5, 3: 0.03}  # the share of the voxels that a man-made scene has in large planes
_PROBES = 1000

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class VoxelLevel:
    """A cloud downsampled on a voxel grid."""

    voxel_size: float
    surface: Surface  # of the voxels' centroids
    rows: np.ndarray  # a point of the cloud in each voxel


def _memoize(compute: Callable[[PreprocessedCloud], T]) -> cached_property[T]:
    """Make a cached property that outlives the run."""

    @wraps(compute)
    def recall(self: PreprocessedCloud) -> T:
        return self.derived.get(compute.__name__, lambda: compute(self))

    return cached_property(recall)


@dataclass(frozen=True, eq=False)
class PreprocessedCloud:
    """An input in its working coordinates: centred, of unit size, and if `planar`, those of its plane."""

    cloud: Cloud
    seed: int
    on_faces: bool = False  # whether points on a coarse mesh's faces are matched, in place of its vertices
    planar: bool = False

    @cached_property
    def vertices(self) -> NormalisedCloud:
        """The input's own points, which the final pairs refer to."""
        cloud, seed = self.cloud, self.seed
        return cloud.memo.get(("vertices", seed), lambda: normalise_cloud(cloud.points, seed))

    @cached_property
    def normalised(self) -> NormalisedCloud:
        """The points that are matched."""
        if not self.on_faces:
            return self.vertices
        cloud, seed = self.cloud, self.seed
        return cloud.memo.get(
            ("on_faces", seed), lambda: normalise_cloud(sample_faces(cloud, _FACE_SAMPLES, seed), seed)
        )

    @cached_property
    def faces(self) -> np.ndarray | None:
        """A mesh's (f, 3) rows of `vertices`, in which an STL file's repeated vertices are one."""
        if self.cloud.faces is None or get_triangles(self.cloud) is None:
            return None
        return drop_degenerate_faces(self.vertices.row_of[self.cloud.faces])

    @cached_property
    def derived(self) -> Memo:
        """The cache of what there is only one of. It has room for all of it."""
        return self.cloud.memo.get(("derived", self.planar, self.on_faces, self.seed), lambda: Memo(30))

    @_memoize
    def memo(self) -> Memo:
        """The cache of what depends on a parameter or on the other cloud, such as each voxel level."""
        return Memo(60)

    @_memoize
    def key(self) -> object:
        """Names this cloud in another's cache, without keeping it alive."""
        return object()

    @_memoize
    def axes(self) -> np.ndarray:
        """A rotation whose leading columns are the working coordinates."""
        points = self.normalised.points
        return principal_axes(points[self.subset]) if self.planar else np.eye(points.shape[1])

    @_memoize
    def points(self) -> np.ndarray:
        """(n, d), in working coordinates."""
        return self.normalised.points @ self.axes[:, :2] if self.planar else self.normalised.points

    @property
    def d(self) -> int:
        return int(self.points.shape[1])

    @property
    def subset(self) -> np.ndarray:
        return self.normalised.subset

    @_memoize
    def tree(self) -> KDTree:
        return KDTree(self.points, balanced_tree=False)

    @property
    def density_sample(self) -> np.ndarray:
        return self.points[self.subset[:_PROBES]]

    @_memoize
    def _density(self) -> tuple[float, bool]:
        return measure_density(self.tree, self.density_sample)[:2]

    @property
    def spacing(self) -> float:
        """The usual mean distance from a point to its neighbours."""
        return self._density[0]

    @property
    def is_uneven(self) -> bool:
        """Whether it is far denser in some places than in others."""
        return self._density[1]

    @_memoize
    def surface(self) -> Surface:
        """The normals and noise of the subset, without downsampling."""
        return estimate_surface(self.points[self.subset])

    @_memoize
    def grid(self) -> VoxelGrid:
        return VoxelGrid(self.points, self.normalised.shuffled) if self.planar else self.normalised.grid

    @_memoize
    def coarse(self) -> VoxelLevel:
        """A coarse voxel level, which shows what kind of cloud this is."""
        return self.downsample(
            max(self.grid.find_voxel_size(1500 if self.d == 3 else 200), self.grid.min_voxel_size)
        )

    @_memoize
    def probes(self) -> np.ndarray:
        """Some of the points, without outliers, in random order. Those of a scan are spread evenly."""
        if self.is_scan:
            return self.points[np.random.default_rng(0).permutation(self.coarse.rows)[:_PROBES]]
        return self.surface.points[self.surface.inliers[:_PROBES]]

    @property
    def is_flat(self) -> bool:
        """Whether it is a 3-D cloud that lies in one plane."""
        points = self.normalised.points[self.subset]
        return points.shape[1] == 3 and np.ptp(points @ principal_axes(points)[:, -1]) < _MAX_PLANAR_THICKNESS

    @_memoize
    def is_surface(self) -> bool:
        """Whether the points sample a surface, as against filling a volume or being too few to show one."""
        return len(self.points) >= 50 and bool(self.coarse.surface.smooth.mean() > 0.25)

    @property
    def is_scan(self) -> bool:
        """Whether the points lie where a sensor's rays fell, and so say nothing one by one."""
        count = len(self.points)
        if not self.is_surface or count <= _MIN_SCANNED[self.d]:
            return False
        return count > _MAX_SPARSE or self.is_uneven or self.has_large_planes

    @_memoize
    def has_large_planes(self) -> bool:
        """Whether it looks man-made, as a room, a street or a machined part does."""
        voxels = self.coarse.surface
        sizes = count_coplanar(voxels.points, voxels.normals, 0.3 * self.coarse.voxel_size)
        return self.is_surface and bool(np.mean(sizes > 0.1 * len(sizes)) > _MIN_IN_PLANES[self.d])

    @property
    def is_rigid_scene(self) -> bool:
        """Whether it is a man-made scene with corners or clutter, and not a sheet that is flat in places."""
        if not (self.is_scan and self.has_large_planes):
            return False
        return self.d == 2 or self.coarse.surface.smooth.mean() < 0.98

    def downsample(self, voxel_size: float) -> VoxelLevel:
        """Average the points over voxels of about this size. A few points are left as they are."""
        few = len(self.points) < _MIN_DOWNSAMPLED
        step = 0 if few else round(np.log(voxel_size) / np.log(_VOXEL_STEP))

        def compute() -> tuple[Surface, np.ndarray]:
            means, rows = self.grid.downsample(_VOXEL_STEP**step)
            return (self.surface, self.subset) if few or len(rows) < 3 else (estimate_surface(means), rows)

        return VoxelLevel(voxel_size, *self.memo.get(("level", step), compute))

    def sample_evenly(self, count: int, outliers: bool) -> np.ndarray:
        """Choose at most `count` rows of the points, by farthest-point sampling."""
        rows = self.list_rows(outliers)
        if len(rows) <= count:
            return rows
        return self.memo.get(
            ("sample", count, outliers),
            lambda: rows[np.sort(sample_farthest_points(self.points[rows], count)[0])],
        )

    def list_rows(self, outliers: bool) -> np.ndarray:
        """Give the rows that samples are drawn from, with or without isolated points."""
        if outliers:
            return self.subset
        return self.grid.rows if self.is_scan else self.subset[self.surface.inliers]

    def find_sources(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Give each row's position in the input. A point on a face goes by the nearest vertex."""
        if self.on_faces:
            points = self.normalised.denormalise(self.normalised.points[rows])
            return KDTree(self.cloud.points).query(points)[1]
        return self.vertices.find_sources(rows)

    def from_input_units(self, points: np.ndarray) -> np.ndarray:
        """Convert points from the input's own coordinates to working coordinates."""
        return (points - self.normalised.centre) / self.normalised.size @ self.axes[:, : self.d]

    def to_input_units(self, points: np.ndarray) -> np.ndarray:
        """Convert points from working coordinates to the input's own."""
        return self.normalised.denormalise(points @ self.axes[:, : self.d].T)


def should_sample_faces(cloud: Cloud, other: Cloud) -> bool:
    """Say whether to match a cloud by its faces: it is a coarse mesh, and the other is not its vertices."""
    if len(other.points) == len(cloud.points) or not is_coarse_mesh(cloud):
        return False
    return other.faces is not None or len(other.points) >= _MIN_POINTS_BESIDE_FACES


def measure_density(tree: KDTree, sample: np.ndarray) -> tuple[float, bool, np.ndarray]:
    """Give a cloud's spacing, whether its density is uneven, and the neighbours of a sample of its points."""
    distances, nearest = tree.query(sample, min(_DENSITY_NEIGHBOURS + 1, tree.n))
    near = slice(1, SPACING_NEIGHBOURS[tree.m] + 1)
    dense, sparse = np.quantile(distances[:, -1], [0.1, 0.9])
    return float(np.median(distances[:, near].mean(axis=1))), bool(sparse > 2.5 * dense), nearest[:, near]
