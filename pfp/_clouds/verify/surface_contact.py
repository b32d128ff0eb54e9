"""Verification of a pose between two surfaces: its support, geometric stability and conflicts.

Amounts are counted in voxels, so they mean the same near a scanner and far from it, and in any unit. Support
is in planes: the inlier voxels of one plane count for at most 1. Stability is the constraint on the weakest
degree of freedom of point-to-plane ICP (Gelfand and others, 2003).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from pfp._clouds.preprocess.planes import count_coplanar, find_creases
from pfp._geometry.icp import point_to_plane_jacobian
from pfp._geometry.normals import Surface
from pfp._geometry.transforms import Similarity

# The most that one plane counts for. Any floor lies on any other, and any corner fits any corner.
_PLANE_VOXELS = {2: 6.0, 3: 20.0}
_BAND = 5.0  # voxels; a surface within this of the other should have been seen with it


@dataclass(frozen=True)
class SurfaceContact:
    """How two registered surfaces meet."""

    overlap: tuple[float, float] = (0.0, 0.0)  # the share of each cloud that lies on the other
    conflicting: tuple[float, float] = (0.0, 0.0)  # and that runs just off it or cuts through it
    support: float = 0.0  # in planes
    conflict_to_support: float = 1.0  # the conflicting voxels, in planes, over the support
    stability: float = 0.0  # the support that resists the weakest motion, in planes
    worst_axis_conflict: float = 1.0  # conflicts over inliers, among the voxels that oppose one motion
    max_support: float = np.inf  # if all of the smaller cloud were inliers, and no part a plane
    is_contained: bool = False  # whether all of one cloud lies on the other, whose surfaces end where it does

    @property
    def net_overlap(self) -> float:
        """The overlap less the conflicts, of the better cloud: a pose may fit a part of either."""
        return float(np.subtract(self.overlap, self.conflicting).max())


@dataclass(frozen=True, eq=False)
class _Labels:
    """For each voxel of one cloud, how it lies to the other's surface."""

    nearest: np.ndarray
    touches: np.ndarray
    inliers: np.ndarray  # touches it, and faces the same way
    is_offset: np.ndarray
    crosses: np.ndarray
    continues: np.ndarray  # carries it on, just beyond its edge


def measure_contact(
    a: Surface, b: Surface, pose: Similarity, voxel_size: float, free_scale: bool
) -> SurfaceContact:
    """Measure how the voxels of a, under the pose, meet those of b. `voxel_size` is b's."""
    d, back = a.points.shape[1], pose.inverse()
    tolerance = max(0.25 * voxel_size, 3 * a.roughness * pose.scale, 3 * b.roughness)
    moved, rotated = pose(a.points), a.normals @ pose.linear.T / pose.scale
    forwards = _label_voxels(moved, rotated, a.smooth, b, voxel_size, tolerance)
    normals = b.normals @ back.linear.T * pose.scale
    backwards = _label_voxels(
        back(b.points), normals, b.smooth, a, voxel_size / pose.scale, tolerance / pose.scale
    )
    inliers = np.append(forwards.inliers, backwards.inliers)
    against = _find_conflicts(forwards, backwards), _find_conflicts(backwards, forwards)
    overlap = float(forwards.touches.mean()), float(backwards.touches.mean())
    conflicting = (float(against[0].mean()), float(against[1].mean()))
    conflicts = np.append(*against)
    if inliers.sum() < 12:
        return SurfaceContact(overlap, conflicting)

    points, normals = np.vstack([moved, b.points]), np.vstack([rotated, b.normals])
    plane = 2 * _PLANE_VOXELS[d]  # every voxel is counted once from each cloud
    support = _count_support(points[inliers], normals[inliers], voxel_size, plane)
    cosines = _project_on_motions(points, normals, inliers, free_scale)
    held, opposed = cosines[inliers].sum(axis=0), cosines[conflicts].sum(axis=0)
    return SurfaceContact(
        overlap,
        conflicting,
        support,
        conflict_to_support=float(conflicts.sum() / plane / support),
        stability=float(held.min() / plane),
        worst_axis_conflict=float((opposed / (held + 0.1 * plane)).max()),
        max_support=min(len(a.points), len(b.points)) / _PLANE_VOXELS[d],
        is_contained=tolerance < 0.35 * voxel_size
        and (_is_contained(forwards, backwards, a) or _is_contained(backwards, forwards, b)),
    )


def _label_voxels(
    points: np.ndarray,
    normals: np.ndarray,
    smooth: np.ndarray,
    other: Surface,
    voxel_size: float,
    tolerance: float,
) -> _Labels:
    """Label (n, d) aligned points by their point-to-plane residual and the angle between the normals."""
    distances, nearest = other.tree.query(points, distance_upper_bound=_BAND * voxel_size)
    nearest = np.minimum(nearest, len(other.points) - 1)
    residuals = np.abs(np.einsum("ij,ij->i", points - other.points[nearest], other.normals[nearest]))
    cosines = np.abs(np.einsum("ij,ij->i", normals, other.normals[nearest]))
    touches = (distances < 1.5 * voxel_size) & (residuals < tolerance)
    judged, parallel = smooth & other.smooth[nearest], cosines > 0.85
    # Beyond the edge of a scan, or in its shadows, nothing conflicts.
    over = judged & other.interior[nearest] & (distances**2 - residuals**2 < (0.8 * voxel_size) ** 2)
    return _Labels(
        nearest,
        touches,
        inliers=touches & judged & parallel,
        is_offset=over & parallel & (residuals > 2 * tolerance),
        crosses=over & ~parallel & ((residuals > 2 * tolerance) | (cosines < 0.6)),
        continues=judged
        & parallel
        & (residuals < tolerance)
        & (np.abs(distances / voxel_size - 2.25) < 0.75),
    )


def _find_conflicts(own: _Labels, other: _Labels) -> np.ndarray:
    """Say which voxels conflict with the other surface.

    The back of a thin wall is offset from a scan of its front, but does not conflict if that front is there
    too.
    """
    return own.crosses | (own.is_offset & ~other.touches[own.nearest])


def _is_contained(own: _Labels, other: _Labels, surface: Surface) -> bool:
    """Say whether all of one cloud lies on the other, whose surfaces end where it does."""
    return bool(
        own.touches.mean() > 0.95 and other.continues.sum() < 0.5 * np.count_nonzero(~surface.interior)
    )


def _count_support(points: np.ndarray, normals: np.ndarray, voxel_size: float, plane: float) -> float:
    """Count inlier voxels in planes. The crease between two large planes follows, so it adds nothing."""
    sizes = count_coplanar(points, normals, voxel_size)
    large = sizes > 6 * plane
    counted = large | ~find_creases(points, (points[large], normals[large]), 1.5 * voxel_size)
    return float((1 / np.maximum(sizes[counted], plane)).sum())


def _project_on_motions(
    points: np.ndarray, normals: np.ndarray, inliers: np.ndarray, free_scale: bool
) -> np.ndarray:
    """Say how squarely, from 0 to 1, each point's normal opposes each eigenmotion, the weakest first.

    A slight slope counts for nothing, or the noise in a long wall's normals would seem to stop it sliding.
    """
    offsets = points - points[inliers].mean(axis=0)
    offsets /= np.sqrt(offsets[inliers].var(axis=0).sum())
    kept = slice(None if free_scale else -1)
    across = point_to_plane_jacobian(offsets, normals)[:, kept]
    own = offsets[inliers]
    along = np.vstack(
        [point_to_plane_jacobian(own, np.tile(axis, (len(own), 1)))[:, kept] for axis in np.eye(own.shape[1])]
    )
    travel = along.T @ along / len(own) + 1e-9 * np.eye(along.shape[1])
    motions = eigh(across[inliers].T @ across[inliers], travel)[1]
    return np.clip((np.abs(across @ motions) - 0.2) / 0.3, 0, 1)
