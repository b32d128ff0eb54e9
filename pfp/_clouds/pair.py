"""The two preprocessed clouds, with what the person gave and what follows from both."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from pfp._clouds.options import CloudOptions
from pfp._clouds.preprocess.attributes import PointAttributes
from pfp._clouds.preprocess.cloud import PreprocessedCloud, VoxelLevel
from pfp._clouds.preprocess.seeds import Seeds
from pfp._geometry.gaussian_process import GPWarp
from pfp._geometry.transforms import Affine
from pfp._geometry.voxel_grid import MAX_VOXELS
from pfp._matching.settings import Settings

_VOXELS = {2: (400, 2400), 3: (4000, MAX_VOXELS)}  # in the smaller cloud, and at most in the larger
_MAX_GROWTH = 0.15  # the share by which a non-rigid warp may depart from a scale that was given
_MAX_ASSIGNED = 2500  # points; beyond this a one-to-one assignment is slow
_MAX_SPARSE = 600  # points


@dataclass(frozen=True, eq=False)
class CloudPair:
    """What every strategy is given. Poses, scales and distances are in working coordinates."""

    a: PreprocessedCloud
    b: PreprocessedCloud
    settings: Settings
    options: CloudOptions

    @cached_property
    def seeds(self) -> Seeds:
        return Seeds.from_rows(self.options.seeds, (self.a, self.b))

    @cached_property
    def attributes(self) -> PointAttributes | None:
        return PointAttributes.from_clouds(self.a, self.b, self.options.attributes)

    @cached_property
    def by_vertices(self) -> CloudPair:
        """The same pair, with each mesh as its vertices."""
        if not (self.a.on_faces or self.b.on_faces):
            return self
        return replace(self, a=replace(self.a, on_faces=False), b=replace(self.b, on_faces=False))

    @property
    def reflection(self) -> bool:
        """Whether a pose may be mirrored. Turning a flat cloud over is a reflection in its plane."""
        return self.options.reflection or self.a.planar

    @property
    def mirrored(self) -> bool | None:
        """The handedness to ask of a fit: unmirrored, or None for either."""
        return None if self.reflection else False

    @property
    def mirrorings(self) -> tuple[bool, ...]:
        """The values of `mirrored` that a pose may have."""
        return (False, True) if self.reflection else (False,)

    @property
    def unit_scale(self) -> float:
        """The scale if the inputs are in the same units."""
        return self.a.normalised.size / self.b.normalised.size

    @property
    def fixed_scale(self) -> float | None:
        """The scale, if the person gave one."""
        return None if self.options.scale == "auto" else self.options.scale * self.unit_scale

    @property
    def count(self) -> int:
        """The number of points in the larger cloud."""
        return max(len(self.a.points), len(self.b.points))

    @property
    def is_sparse(self) -> bool:
        return self.count <= _MAX_SPARSE

    @property
    def is_assignable(self) -> bool:
        """Whether the clouds are small enough for a dense one-to-one assignment."""
        return self.count <= _MAX_ASSIGNED

    @property
    def same_size(self) -> bool:
        return len(self.a.points) == len(self.b.points)

    @property
    def are_scans(self) -> bool:
        return self.a.is_scan and self.b.is_scan

    @property
    def are_surfaces(self) -> bool:
        return self.a.is_surface and self.b.is_surface

    @property
    def have_large_planes(self) -> bool:
        return self.a.has_large_planes and self.b.has_large_planes

    @property
    def has_surface(self) -> bool:
        """Whether either is a surface. A sparse sample may show none, but can be laid on the other's."""
        return min(len(self.a.points), len(self.b.points)) >= 50 and (self.a.is_surface or self.b.is_surface)

    @property
    def may_deform(self) -> bool:
        """Whether to try non-rigid warps. Rooms and streets do not bend, yet any warps onto another."""
        if self.options.model == "deformable":
            return True
        rigid = self.a.is_rigid_scene, self.b.is_rigid_scene
        return not self.settings.quick and not (all(rigid) if self.same_size else any(rigid))

    @property
    def may_stretch(self) -> bool:
        """Whether to try affine maps."""
        return self.fixed_scale is None and not self.settings.quick

    @property
    def attributes_key(self) -> bytes:
        return self.attributes.attributes.fingerprint if self.attributes else b""

    def keeps_scale(self, warp: GPWarp) -> bool:
        """Say whether a non-rigid warp stays near the scale that was given, if one was."""
        return self.fixed_scale is None or abs(np.log(warp.similarity.scale / self.fixed_scale)) < _MAX_GROWTH

    def downsample(
        self, scale: float, voxels: tuple[int, int] | None = None
    ) -> tuple[VoxelLevel, VoxelLevel]:
        """Downsample both clouds to one voxel size at this relative scale, for ICP and for verification.

        `voxels` says about how many the smaller cloud gets, and how many the larger may have.
        """
        a, b, (usual, most) = self.a.grid, self.b.grid, voxels or _VOXELS[self.a.d]
        voxel_size = max(
            min(scale * a.find_voxel_size(usual), b.find_voxel_size(usual)),
            scale * max(a.find_voxel_size(most), a.min_voxel_size),
            max(b.find_voxel_size(most), b.min_voxel_size),
        )
        return self.a.downsample(voxel_size / scale), self.b.downsample(voxel_size)

    def convert_pose(self, pose: Affine) -> Affine:
        """Convert a pose between working coordinates to one between the inputs' own."""
        a, b, linear = self.a, self.b, pose.linear
        if a.planar:
            linear = block_diag(linear, -pose.scale if pose.mirrored else pose.scale)
        linear = b.axes @ linear @ a.axes.T * (b.normalised.size / a.normalised.size)
        return Affine(linear, b.to_input_units(pose.shift) - linear @ a.normalised.centre)
