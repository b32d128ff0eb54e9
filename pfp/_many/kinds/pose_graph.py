"""Multiway registration: pose-graph optimisation, then point-to-plane ICP on all overlaps at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from pfp._geometry.icp import point_to_plane_jacobian
from pfp._geometry.neighbours import find_nearest_within
from pfp._geometry.normals import Surface
from pfp._geometry.sampling import subsample
from pfp._geometry.transforms import apply_homography
from pfp._many.cycle_consistency import measure_radius
from pfp._many.gauss_newton import ResidualBlock, solve_joint_step
from pfp._many.pair_results import Pair
from pfp._many.view_graph import Links

ICP_POINTS = 1500  # of each scan
_OVERLAP_POINTS = 100  # of each scan, by which overlaps are found
_MIN_OVERLAP = 0.05  # of those
_MAX_OVERLAPS = 8  # for each scan
_MIN_NORMAL_COSINE = 0.8


class PoseGraph:
    """A rigid correction for each scan, improved by joint Gauss-Newton steps.

    Rotations are about the root's centroid, as map coordinates are huge.

    Args:
        matrices: the initial poses, into the group's frame.
        root: the scan that stays fixed.
        points: a sample of that scan, in the group's frame.
    """

    def __init__(self, matrices: list[np.ndarray], root: int, points: np.ndarray) -> None:
        self._initial, self._root = matrices, root
        self._d = points.shape[1]
        self._centre = points.mean(axis=0)
        self._radius = measure_radius(points)
        self._corrections = [np.eye(self._d + 1) for _ in matrices]

    @property
    def matrices(self) -> list[np.ndarray]:
        """The present pose of each scan, into the group's frame."""
        return [
            correction @ matrix for correction, matrix in zip(self._corrections, self._initial, strict=True)
        ]

    def fit_links(self, links: Links, width: float) -> None:
        """Take one step towards the links' relative poses, with a robust kernel of this width."""
        self._take_step(self._linearize_links(links), width)

    def _take_step(self, blocks: Iterable[ResidualBlock], width: float) -> None:
        d = self._d
        for i, step in enumerate(
            solve_joint_step(blocks, len(self._initial), 3 * (d - 1), self._root, width)
        ):
            rotation_vector = np.r_[0.0, 0.0, step[:-d]][-3:] / self._radius  # about z, in 2-D
            update = np.eye(d + 1)
            update[:d, :d] = Rotation.from_rotvec(rotation_vector).as_matrix()[:d, :d]
            update[:d, d] = self._centre - update[:d, :d] @ self._centre + step[-d:]
            self._corrections[i] = update @ self._corrections[i]

    def _linearize_links(self, links: Links) -> Iterator[ResidualBlock]:
        """Yield, by axis, how far each link's matched points are from where its own transform puts them."""
        matrices = self.matrices
        for (i, j), link in links.items():
            points = subsample(link.points_a, 200)
            p = apply_homography(matrices[i], points)
            q = apply_homography(matrices[j] @ np.asarray(link.transform), points)
            for axis in np.eye(self._d):
                yield self._build_block(i, j, p, q, np.broadcast_to(axis, p.shape))

    def _build_block(
        self, i: int, j: int, p: np.ndarray, q: np.ndarray, normals: np.ndarray
    ) -> ResidualBlock:
        jacobian = point_to_plane_jacobian((p - self._centre) / self._radius, normals)[:, :-1]  # no scaling
        return i, j, ((p - q) * normals).sum(axis=1), np.hstack([jacobian, -jacobian])


class MultiwayICP(PoseGraph):
    """A pose graph that is fitted to the scans' surfaces.

    Args:
        surfaces: a sample of each scan in random order, already where its matrix puts it.
    """

    def __init__(self, surfaces: list[Surface], matrices: list[np.ndarray], root: int) -> None:
        super().__init__(matrices, root, surfaces[root].points)
        self._surfaces = surfaces

    def fit_surfaces(self, overlaps: list[Pair], max_distance: float, width: float) -> None:
        """Take one step of point-to-plane ICP on all these (source, target) scans at once."""
        self._take_step((self._linearize_overlap(i, j, max_distance) for i, j in overlaps), width)

    def find_overlaps(self, max_distance: float) -> list[Pair]:
        """Pair each scan with those that most of its points are near, whether or not the two are linked."""
        overlaps, scans = [], range(len(self._surfaces))
        for i in scans:
            counts = [
                (len(self._pair_points(i, j, _OVERLAP_POINTS, max_distance)[0]), j) for j in scans if j != i
            ]
            best = sorted(counts, reverse=True)[:_MAX_OVERLAPS]
            overlaps += [(i, j) for count, j in best if count >= _MIN_OVERLAP * _OVERLAP_POINTS]
        return overlaps

    def _linearize_overlap(self, i: int, j: int, max_distance: float) -> ResidualBlock:
        """Compute the point-to-plane residuals of scan i on scan j."""
        a, b = self._surfaces[i], self._surfaces[j]
        rows, partners = self._pair_points(i, j, ICP_POINTS, max_distance)
        normals_a = a.normals[rows] @ self._corrections[i][:-1, :-1].T
        normals_b = b.normals[partners] @ self._corrections[j][:-1, :-1].T
        # Beyond the boundary of a scan, its nearest point is no counterpart.
        kept = b.interior[partners] & b.smooth[partners]
        kept &= np.abs((normals_a * normals_b).sum(axis=1)) > _MIN_NORMAL_COSINE
        p = apply_homography(self._corrections[i], a.points[rows[kept]])
        q = apply_homography(self._corrections[j], b.points[partners[kept]])
        return self._build_block(i, j, p, q, normals_b[kept])

    def _pair_points(self, i: int, j: int, count: int, max_distance: float) -> tuple[np.ndarray, np.ndarray]:
        relative = np.linalg.solve(self._corrections[j], self._corrections[i])
        points = apply_homography(relative, self._surfaces[i].points[:count])
        return find_nearest_within(self._surfaces[j].tree, points, max_distance)
