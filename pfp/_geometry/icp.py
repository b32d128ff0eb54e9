"""Iterative closest point (ICP): from a rough similarity between two clouds to an exact one.

The three variants share one loop, and differ in how they pair points and in their residuals. Each takes a
`pose` from a to b, and changes its scale only with `fit_scale`. Lengths are in b's units unless stated.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from pfp._geometry.estimation import fit_similarity_robustly, geman_mcclure
from pfp._geometry.neighbours import find_nearest_within
from pfp._geometry.normals import Surface
from pfp._geometry.sampling import subsample
from pfp._geometry.transforms import Similarity

_ANNEALING = 0.7  # the factor by which the robust kernel narrows in each iteration
_DAMPING = 1e-4  # Levenberg's; it holds still what the surfaces leave free
_LANDMARK_WEIGHT = 0.01  # of the surfaces': enough to settle what they leave free, and no more
_MIN_PLANE_PAIRS = 8


@dataclass(frozen=True, eq=False)
class PlaneResiduals:
    """Point-to-plane residuals: each of the (n, d) posed points should move by `values` along its normal."""

    points: np.ndarray
    normals: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    min_step: float  # a step that moves the points less than this means convergence

    def minimize(self, pose: Similarity, fit_scale: bool) -> tuple[Similarity, bool]:
        """Take one damped Gauss-Newton step. Returns the new pose, and whether it has converged."""
        d = self.points.shape[1]
        weights = (self.weights + 1e-12) / (self.weights + 1e-12).sum()
        centre = weights @ self.points
        radius = np.sqrt(weights @ ((self.points - centre) ** 2).sum(axis=1)) or 1.0
        jacobian = point_to_plane_jacobian((self.points - centre) / radius, self.normals)
        if not fit_scale:
            jacobian[:, -1] = 0
        system = (jacobian.T * weights) @ jacobian + _DAMPING * np.eye(jacobian.shape[1])
        step = np.linalg.solve(system, jacobian.T @ (weights * self.values)).clip(-0.3 * radius, 0.3 * radius)
        rotation_vector = np.r_[0.0, 0.0, step[: -d - 1]][-3:] / radius  # about z, in 2-D
        linear = np.exp(step[-1] / radius) * Rotation.from_rotvec(rotation_vector).as_matrix()[:d, :d]
        shift = linear @ (pose.shift - centre) + centre + step[-d - 1 : -1]
        return Similarity(linear @ pose.linear, shift), bool(np.abs(step).max() < self.min_step)


@dataclass(frozen=True, eq=False)
class _PointResiduals:
    """Point-to-point residuals: each of the (n, d) points of a should land on its point of b."""

    source: np.ndarray
    target: np.ndarray

    def minimize(self, pose: Similarity, fit_scale: bool) -> tuple[Similarity, bool]:
        """Fit the pose by robust Procrustes analysis. Only unchanged pairs can show convergence."""
        scale = None if fit_scale else pose.scale
        return fit_similarity_robustly(self.source, self.target, pose.mirrored, scale), False


_Residuals = TypeVar("_Residuals", PlaneResiduals, _PointResiduals)


def _run_icp(
    pair_points: Callable[[Similarity], _Residuals | None], pose: Similarity, fit_scale: bool, iterations: int
) -> tuple[Similarity, _Residuals | None]:
    """Alternate pairing and minimising until `pair_points` gives None. Also returns the last residuals."""
    last = None
    for _ in range(iterations):
        if (residuals := pair_points(pose)) is None:
            break
        last = residuals
        pose, converged = residuals.minimize(pose, fit_scale)
        if converged:
            break
    return pose, last


def point_to_plane_jacobian(offsets: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Compute how far a small motion carries each point along its normal.

    `offsets` are (n, d), from the centre of rotation. The columns of the result are the rotations (one in
    2-D, three in 3-D), the d translations, and last the logarithm of the scale.
    """
    if offsets.shape[1] == 3:
        rotations = np.cross(offsets, normals)
    else:
        rotations = offsets[:, 0] * normals[:, 1] - offsets[:, 1] * normals[:, 0]
    return np.column_stack([rotations, normals, np.einsum("ij,ij->i", offsets, normals)])


def icp_symmetric(
    a: Surface,
    b: Surface,
    pose: Similarity,
    *,
    initial_error: float,
    max_points: int,
    fit_scale: bool,
    landmarks: tuple[np.ndarray, np.ndarray] | None = None,
) -> Similarity:
    """Register two surfaces by symmetric ICP (Rusinkiewicz, 2019), with an annealed Geman-McClure kernel.

    Points are paired in both directions, which keeps a free scale from collapsing.

    Args:
        initial_error: about how far `pose` is out. The kernel narrows from this to the surfaces' noise.
        max_points: how many points of each surface look for a partner.
        landmarks: (k, d) points of a and their known positions in b, which pull weakly.
    """
    rows_a, rows_b = subsample(a.inliers, max_points), subsample(b.inliers, max_points)
    width = initial_error

    def pair_points(pose: Similarity) -> PlaneResiduals | None:
        nonlocal width
        spacing = max(a.spacing * pose.scale, b.spacing)
        min_width = 3 * max(a.roughness * pose.scale, b.roughness, 0.04 * spacing)
        width = max(_ANNEALING * width, min_width)
        max_distance = 1.5 * spacing + 2 * width
        own_a, in_b = find_nearest_within(b.tree, pose(a.points[rows_a]), max_distance)
        own_b, in_a = find_nearest_within(a.tree, pose.inverse()(b.points[rows_b]), max_distance / pose.scale)
        first, second = np.append(rows_a[own_a], in_a), np.append(in_b, rows_b[own_b])
        if len(first) < _MIN_PLANE_PAIRS:
            return None
        points = pose(a.points[first])
        offsets, normals_a = b.points[second] - points, a.normals[first] @ pose.linear.T / pose.scale
        cosines = np.einsum("ij,ij->i", normals_a, b.normals[second])
        normals = np.where(cosines < 0, -1, 1)[:, None] * normals_a + b.normals[second]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        values = np.einsum("ij,ij->i", offsets, normals)
        distances = np.linalg.norm(offsets, axis=1)
        weights = geman_mcclure(values, width) * geman_mcclure(distances, max_distance) * cosines**4
        residuals = PlaneResiduals(
            points, normals, values, weights, 0.03 * width if width == min_width else 0
        )
        return residuals if landmarks is None else _add_landmarks(residuals, pose(landmarks[0]), landmarks[1])

    return _run_icp(pair_points, pose, fit_scale, iterations=20)[0]


def _add_landmarks(residuals: PlaneResiduals, points: np.ndarray, targets: np.ndarray) -> PlaneResiduals:
    """Append a residual along each axis for each of the (k, d) posed landmarks."""
    (count, d), errors = points.shape, np.linalg.norm(targets - points, axis=1)
    weights = (
        geman_mcclure(errors, 3 * np.median(errors)) * _LANDMARK_WEIGHT * residuals.weights.sum() / count
    )
    return PlaneResiduals(
        np.vstack([residuals.points, np.repeat(points, d, axis=0)]),
        np.vstack([residuals.normals, np.tile(np.eye(d), (count, 1))]),
        np.append(residuals.values, targets - points),
        np.append(residuals.weights, np.repeat(weights, d)),
        residuals.min_step,
    )


def icp_point_to_plane(
    a: KDTree,
    b: KDTree,
    samples_a: tuple[np.ndarray, np.ndarray],
    samples_b: tuple[np.ndarray, np.ndarray],
    pose: Similarity,
    *,
    max_distance: float,
    fit_scale: bool,
) -> tuple[Similarity, float]:
    """Refine a pose by robust point-to-plane ICP (Chen and Medioni, 1992), in both directions.

    Args:
        a, b: all the points of each cloud.
        samples_a, samples_b: some (k, d) points of each, and their unit normals.
        max_distance: between partners.

    Returns:
        The pose, and the median point-to-plane residual; infinite if the clouds do not touch.
    """
    (points_a, normals_a), (points_b, normals_b) = samples_a, samples_b

    def pair_points(pose: Similarity) -> PlaneResiduals | None:
        own_a, in_b = find_nearest_within(b, pose(points_a), max_distance)
        own_b, in_a = find_nearest_within(a, pose.inverse()(points_b), max_distance / pose.scale)
        if len(own_a) + len(own_b) < _MIN_PLANE_PAIRS:
            return None
        points = pose(np.vstack([points_a[own_a], a.data[in_a]]))
        offsets = np.vstack([b.data[in_b], points_b[own_b]]) - points
        normals = np.vstack([normals_a[own_a] @ pose.linear.T / pose.scale, normals_b[own_b]])
        values = np.einsum("ij,ij->i", offsets, normals)
        distances = np.linalg.norm(offsets, axis=1)
        median = float(np.median(np.abs(values)))
        weights = geman_mcclure(values, max(6 * median, 0.02 * max_distance))
        weights *= geman_mcclure(distances, 4 * np.median(distances))
        return PlaneResiduals(points, normals, values, weights, 0.05 * median)

    pose, last = _run_icp(pair_points, pose, fit_scale, iterations=6)
    return pose, np.inf if last is None else float(np.median(np.abs(last.values)))


def icp_point_to_point(
    a: KDTree,
    b: KDTree,
    samples: np.ndarray,
    pose: Similarity,
    *,
    spacings: tuple[float, float],
    fit_scale: bool,
) -> tuple[Similarity, float]:
    """Refine a pose by point-to-point ICP (Besl and McKay, 1992) on mutual nearest neighbours.

    This is exact when the clouds have points in common.

    Args:
        a, b: all the points of each cloud.
        samples: (k, d) of a's points.
        spacings: between neighbouring points of each cloud, in its own units. Partners are within twice that.

    Returns:
        The pose, and the median distance between partners; infinite if there are under three.
    """
    previous = np.empty(0)

    def pair_points(pose: Similarity) -> _PointResiduals | None:
        nonlocal previous
        own, in_b = find_nearest_within(b, pose(samples), 2 * max(spacings[0] * pose.scale, spacings[1]))
        mutual = (a.data[a.query(pose.inverse()(b.data[in_b]))[1]] == samples[own]).all(axis=1)
        if mutual.sum() < 3 or np.array_equal(in_b[mutual], previous):
            return None
        previous = in_b[mutual]
        return _PointResiduals(samples[own[mutual]], b.data[previous])

    pose, last = _run_icp(pair_points, pose, fit_scale, iterations=6)
    if last is None:
        return pose, np.inf
    return pose, float(np.median(np.linalg.norm(pose(last.source) - last.target, axis=1)))
