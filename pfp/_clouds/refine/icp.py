"""ICP on the full clouds: which of their points and normals the algorithms in `_geometry` are given."""

from __future__ import annotations

import numpy as np

from pfp._clouds.preprocess.cloud import PreprocessedCloud, VoxelLevel
from pfp._geometry.icp import icp_point_to_plane, icp_point_to_point
from pfp._geometry.neighbours import find_nearest_within
from pfp._geometry.transforms import Similarity

_SURFACE_SAMPLES = 5000  # points of each cloud


def align_points(
    a: PreprocessedCloud, b: PreprocessedCloud, pose: Similarity, free_scale: bool
) -> tuple[Similarity, float]:
    """Run point-to-point ICP. Gives the pose and its median residual."""
    if len(b.points) < len(a.points) / 2 and len(a.points) > len(a.probes):
        back, residual = align_points(b, a, pose.inverse(), free_scale)  # few of a's probes have partners
        return back.inverse(), residual * pose.scale
    return icp_point_to_point(
        a.tree, b.tree, a.probes, pose, spacings=(a.spacing, b.spacing), fit_scale=free_scale
    )


def align_surfaces(
    a: PreprocessedCloud,
    b: PreprocessedCloud,
    levels: tuple[VoxelLevel, VoxelLevel],
    pose: Similarity,
    free_scale: bool,
) -> tuple[Similarity, float]:
    """Run point-to-plane ICP, with the voxels' normals. Gives the pose and its median residual."""
    samples = _sample_with_normals(a, levels[0]), _sample_with_normals(b, levels[1])
    return icp_point_to_plane(
        a.tree, b.tree, *samples, pose, max_distance=levels[1].voxel_size, fit_scale=free_scale
    )


def _sample_with_normals(cloud: PreprocessedCloud, level: VoxelLevel) -> tuple[np.ndarray, np.ndarray]:
    points, voxels = cloud.points[cloud.grid.rows[:_SURFACE_SAMPLES]], level.surface
    rows, nearest = find_nearest_within(voxels.tree, points, 2 * level.voxel_size)
    smooth = voxels.smooth[nearest]
    return points[rows[smooth]], voxels.normals[nearest[smooth]]
