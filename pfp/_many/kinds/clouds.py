"""Many clouds: the poses of a rigid group are refined together, wherever any two of its scans overlap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pfp._clouds.descriptors.fpfh import extract_features
from pfp._core.inputs import Cloud
from pfp._geometry.neighbours import find_nearest_within, match_mutual_nearest
from pfp._geometry.normals import Surface, estimate_surface
from pfp._geometry.sampling import subsample
from pfp._geometry.transforms import apply_homography
from pfp._geometry.voxel_grid import VoxelGrid
from pfp._many.cycle_consistency import check_cycle_by_nodes, measure_radius
from pfp._many.kinds.pose_graph import ICP_POINTS, MultiwayICP, PoseGraph
from pfp._many.kinds.steps import Group, KindSteps, RefinedGroup
from pfp._many.pair_results import Pair, PairHypothesis
from pfp._many.placement import place_inputs
from pfp._many.tracks import Tracks, build_tracks
from pfp._many.view_graph import Links, find_groups
from pfp._matching.result import Nodes, Side
from pfp._matching.settings import Settings

_MAX_DRAWN = 5000  # points
_MAX_SAMPLED = 30_000  # points of a scan that stand for its surface
_MAX_VOXELS, _MAX_KEYPOINTS, _MAX_MATCHES = 6000, 500, 100  # for retrieval
_MAX_TRIANGLE_ERROR = 0.15  # of the matched points' RMS radius: how far a closed triangle may miss
_MAX_LOOP_ERROR = 0.4  # the same for a long cycle
_MAX_COINCIDENT_ERROR = 0.25  # of the distance to the next point: so close, two points are one and the same
_MIN_SMOOTH_SHARE = 0.25  # of the points of clouds that are surfaces
_MIN_COMPARED_SHARE = 0.05  # of a scan's points, that must face another scan for the two to conflict
_MAX_CONFLICT_SHARE = 0.07  # of those, that may hover
_MIN_HOVERING, _MAX_HOVERING = 0.4, 3.0  # spacings from a surface; farther may be the object's other side
_MAX_TRACK_ENTRIES = 5_000_000  # tracks × inputs


def _sample_randomly(points: np.ndarray, count: int) -> np.ndarray:
    """Take up to `count` rows, in random order."""
    return points[np.random.default_rng(0).choice(len(points), min(count, len(points)), replace=False)]


def _build_side(cloud: Cloud) -> Side:
    count = len(cloud.points)
    return Side(name=cloud.name, count=count, nodes=count, points=_sample_randomly(cloud.points, _MAX_DRAWN))


def _describe_cloud(
    cloud: Cloud, clouds: Sequence[Cloud], settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """Compute keypoints, in voxels, and their unit descriptors. Clouds of like size get one voxel size."""
    points = np.unique(_sample_randomly(cloud.points, _MAX_SAMPLED), axis=0)
    if len(points) < 20:
        return points[:0], points[:0]
    radius = measure_radius(points)
    usual = np.median([measure_radius(subsample(other.points, 500)) for other in clouds])
    points = (points - points.mean(axis=0)) / (usual if 1 / 3 < usual / radius < 3 else radius)
    voxel_size = 0.09 if points.shape[1] == 3 else 0.03
    voxels = VoxelGrid(points, np.random.default_rng(0).permutation(len(points))).downsample(voxel_size)[0]
    if len(voxels) < 20:
        return points[:0], points[:0]
    features = extract_features(estimate_surface(_sample_randomly(voxels, _MAX_VOXELS)), voxel_size)
    descriptors = features.descriptors - features.descriptors.mean(axis=0)
    descriptors /= np.linalg.norm(descriptors, axis=1, keepdims=True).clip(1e-9)
    return features.points[:_MAX_KEYPOINTS] / voxel_size, descriptors[:_MAX_KEYPOINTS]


def _compare_clouds(a: tuple[np.ndarray, np.ndarray], b: tuple[np.ndarray, np.ndarray]) -> float:
    """Estimate how many descriptor matches are inliers, by second-order spatial compatibility."""
    pairs, ratios = match_mutual_nearest(a[1], b[1])
    first, second = pairs[np.argsort(ratios)[:_MAX_MATCHES]].T
    if len(first) < 3:
        return 0.0
    p, q = a[0][first], b[0][second]
    compatible = (np.abs(cdist(p, p) - cdist(q, q)) < 1).astype(np.float32)
    return float(np.sort((compatible * (compatible @ compatible)).sum(axis=1))[-3:].mean() ** 0.5)


def _check_cycle(ij: PairHypothesis, jk: PairHypothesis, ik: PairHypothesis) -> int:
    """Test a triangle by composing its matrices, or by following its matches if the clouds bend."""
    if ij.transform is None or jk.transform is None or ik.transform is None:
        return check_cycle_by_nodes(ij, jk, ik, _MAX_TRIANGLE_ERROR)
    return 1 if _measure_loop_error(ik, jk.transform @ ij.transform) < _MAX_TRIANGLE_ERROR else -1


def _measure_loop_error(link: PairHypothesis, matrix: np.ndarray) -> float:
    """Measure how far the matrix puts the link's points from where its own does, over their RMS radius."""
    points = subsample(link.points_a, 200)
    own = apply_homography(np.asarray(link.transform), points)
    errors = np.linalg.norm(apply_homography(matrix, points) - own, axis=1)
    return float(errors.mean() / (measure_radius(own) or 1.0))


class _RigidGeometry:
    """The `Geometry` of scans. Errors are shares of a link's radius."""

    max_error, max_drift = _MAX_TRIANGLE_ERROR, _MAX_LOOP_ERROR

    def __init__(self, group: Group) -> None:
        self._context = group.context
        self._samples = [_sample_distinct(cloud) for cloud in group.inputs]
        self._spacings = [np.median(KDTree(own).query(own[:ICP_POINTS], [2])[0]) for own in self._samples]

    def measure_error(self, link: PairHypothesis, matrix: np.ndarray) -> float:
        return _measure_loop_error(link, matrix)

    def measure_spacing(self, matrices: list[np.ndarray]) -> float:
        """Measure the median distance between neighbouring points, in the group's frame."""
        return float(np.median(np.multiply(self._spacings, [np.linalg.norm(M[:-1, 0]) for M in matrices])))

    def adjust(self, links: Links, matrices: list[np.ndarray], root: int) -> list[np.ndarray]:
        self._context.check_cancelled()
        poses = PoseGraph(matrices, root, apply_homography(matrices[root], self._samples[root]))
        for width in (30.0, 10.0, 3.0, 1.0):  # wide at first, which closes the long cycles
            poses.fit_links(links, width * self.measure_spacing(matrices))
        return poses.matrices

    def has_conflict(self, pair: Pair, matrix: np.ndarray) -> bool | None:
        return _has_conflict(self._samples[pair[0]], self._surfaces[pair[1]], matrix)

    @cached_property
    def _surfaces(self) -> list[Surface]:
        return list(map(estimate_surface, self._samples))


def _has_conflict(points: np.ndarray, surface: Surface, matrix: np.ndarray) -> bool | None:
    """Whether many of the points that face the interior of the surface hover near it, and are not on it."""
    points = apply_homography(matrix, points[:1000])
    rows, nearest = find_nearest_within(surface.tree, points, _MAX_HOVERING * surface.spacing)
    heights = np.abs(((points[rows] - surface.points[nearest]) * surface.normals[nearest]).sum(axis=1))
    heights = heights[surface.interior[nearest] & surface.smooth[nearest]]
    if len(heights) < _MIN_COMPARED_SHARE * len(points):
        return None
    hovering = heights > max(_MIN_HOVERING * surface.spacing, 5 * surface.roughness)
    return bool(hovering.mean() > _MAX_CONFLICT_SHARE)


def _refine_group(group: Group) -> RefinedGroup:
    """Run multiway registration on a rigid group. Clouds that bend get only tracks."""
    count = len(group.inputs)
    rigid = {pair: link for pair, link in group.links.items() if link.transform is not None}
    if len(find_groups(rigid, count)) > 1:
        models = [link.model for link in group.links.values() if link.transform is None]
        return RefinedGroup(build_tracks(group.links, count), model=models[0])
    model = "affine" if any(link.model == "affine" for link in rigid.values()) else "rigid"
    doubted = {pair: link for pair, link in group.doubted.items() if link.transform is not None}
    geometry = _RigidGeometry(group)
    if (placement := place_inputs(replace(group, doubted=doubted), rigid, geometry)) is None:
        return RefinedGroup(build_tracks(group.links, count), model=model, is_misfit=True)
    links, matrices = placement.links, placement.matrices
    surfaces = list(map(_sample_surface, group.inputs, matrices))
    spacing = geometry.measure_spacing(matrices)
    error = float(np.median([_measure_match_error(link, matrices[j]) for (_, j), link in links.items()]))
    poses = MultiwayICP(surfaces, matrices, placement.root)
    share_points = error < _MAX_COINCIDENT_ERROR * spacing
    if share_points or np.mean([surface.smooth.mean() for surface in surfaces]) < _MIN_SMOOTH_SHARE:
        tracks = build_tracks(links, count)
    else:
        overlaps = poses.find_overlaps(3 * spacing)
        for width in (1, 1, 0.5, 0.5, 0.3, 0.3):
            group.context.check_cancelled()
            poses.fit_surfaces(overlaps, 3 * spacing, width * spacing)
        tracks = _build_nearest_tracks(group, poses.matrices, 2 * error)
    kept = (*links, *(pair for pair in group.links if pair not in rigid))
    return RefinedGroup(tracks, poses.matrices, model, kept, placement.tied)


def _sample_distinct(cloud: Cloud) -> np.ndarray:
    """Take a sample of the cloud's distinct points, in random order."""
    return _sample_randomly(np.unique(_sample_randomly(cloud.points, _MAX_SAMPLED), axis=0), _MAX_SAMPLED)


def _sample_surface(cloud: Cloud, matrix: np.ndarray) -> Surface:
    """Estimate normals on a random sample of the cloud, in the frame that the matrix leads to."""
    return estimate_surface(apply_homography(matrix, _sample_distinct(cloud)))


def _measure_match_error(link: PairHypothesis, b_to_group: np.ndarray) -> float:
    """Measure the median distance between a link's aligned matches, in the units of the group's frame."""
    errors = np.linalg.norm(
        apply_homography(np.asarray(link.transform), link.points_a) - link.points_b, axis=1
    )
    return float(np.median(errors) * np.linalg.norm(b_to_group[:-1, 0]))


def _build_nearest_tracks(group: Group, matrices: list[np.ndarray], max_distance: float) -> Tracks:
    """Build tracks for scans that share no points exactly: each point joins the nearest, or starts one."""
    count, d = len(matrices), len(matrices[0]) - 1
    centres, columns, errors = np.empty((0, d)), [], []
    for cloud, matrix in zip(group.inputs, matrices, strict=True):
        group.context.check_cancelled()
        points = apply_homography(matrix, cloud.points)
        tree = KDTree(points, balanced_tree=False)
        distances, nearest = tree.query(centres, distance_upper_bound=max_distance)
        near = np.flatnonzero(np.isfinite(distances))
        near = near[np.argsort(distances[near], kind="stable")]
        joined = near[np.unique(nearest[near], return_index=True)[1]]
        unused = np.setdiff1d(np.arange(len(points)), nearest[joined])
        starts = _sample_randomly(unused, _MAX_TRACK_ENTRIES // count**2)
        rows = np.append(joined, len(centres) + np.arange(len(starts)))
        columns.append((rows, np.append(nearest[joined], starts)))
        errors.append((joined, distances[joined] / max_distance))
        centres = np.vstack([centres, points[starts]])
    table, worst = np.full((len(centres), count), -1), np.zeros(len(centres))
    for i, ((rows, points), (joined, error)) in enumerate(zip(columns, errors, strict=True)):
        table[rows, i] = group.inputs[i].rows[points]
        worst[joined] = np.maximum(worst[joined], error)
    return Tracks(table, 1 - worst, [Nodes(cloud.rows, cloud.points) for cloud in group.inputs])


STEPS = KindSteps(
    build_side=_build_side,
    describe=_describe_cloud,
    compare=_compare_clouds,
    check_cycle=_check_cycle,
    refine=_refine_group,
    min_links=lambda count: 3,
)
