"""Similarities: a rotation, a uniform scale and a translation. An affine map may also stretch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

_AXIS_SLACK = 0.17  # of the RMS radius: how much a deformation may change the length of an axis


@dataclass(frozen=True, eq=False)
class Affine:
    linear: np.ndarray
    shift: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return points @ self.linear.T + self.shift

    @property
    def scale(self) -> float:
        return float(abs(np.linalg.det(self.linear)) ** (1 / len(self.shift)))

    @property
    def mirrored(self) -> bool:
        return bool(np.linalg.det(self.linear) < 0)

    @property
    def matrix(self) -> np.ndarray:
        return np.block([[self.linear, self.shift[:, None]], [np.zeros(len(self.shift)), 1.0]])

    def inverse(self) -> Affine:
        linear = np.linalg.inv(self.linear)
        return Affine(linear, -linear @ self.shift)

    @property
    def pose(self) -> Similarity:
        """The similarity nearest to it."""
        U, _, Vt = np.linalg.svd(self.linear)
        return Similarity(self.scale * U @ Vt, self.shift)


class Similarity(Affine):
    """Its linear part is the scale times an orthogonal matrix."""

    @property
    def scale(self) -> float:
        return float(np.linalg.norm(self.linear[0]))

    @property
    def pose(self) -> Similarity:
        return self

    def inverse(self) -> Similarity:
        linear = self.linear.T / self.scale**2
        return Similarity(linear, -linear @ self.shift)

    def rescaled(self, scale: float, about: np.ndarray) -> Similarity:
        """With another scale, but taking the place `about` to where this does."""
        linear = self.linear * (scale / self.scale)
        return Similarity(linear, self(about) - linear @ about)


def fit_similarity(
    source: np.ndarray,
    target: np.ndarray,
    mirrored: bool | None = False,
    weights: np.ndarray | None = None,
    scale: float | None = None,
) -> Similarity:
    """The best similarity of the given handedness; None takes a mirror image only if it fits clearly better.

    Unless given, the scale is the ratio of the spreads, which wrong pairs do not shrink as least squares'.
    """
    weights = np.full(len(source), 1 / len(source)) if weights is None else weights / weights.sum()
    centre_source, centre_target = weights @ source, weights @ target
    source, target = source - centre_source, target - centre_target
    U, strengths, Vt = np.linalg.svd((target.T * weights) @ source)
    best_is_mirrored = bool(np.linalg.det(U @ Vt) < 0)
    if mirrored is None:
        mirrored = best_is_mirrored and strengths[-1] > 1e-9 * strengths[0]
    if mirrored != best_is_mirrored:
        U[:, -1] *= -1
    spread_source, spread_target = (weights @ (points**2).sum(axis=1) for points in (source, target))
    if scale is None:
        scale = np.sqrt(spread_target / spread_source) if min(spread_source, spread_target) > 1e-24 else 1.0
    linear = scale * U @ Vt
    return Similarity(linear, centre_target - linear @ centre_source)


def fit_robustly(
    source: np.ndarray, target: np.ndarray, mirrored: bool | None = False, scale: float | None = None
) -> Similarity:
    """As `fit_similarity`, for pairs of which up to half are wrong."""
    pose = fit_similarity(source, target, mirrored, scale=scale)
    for _ in range(6):
        errors = np.linalg.norm(pose(source) - target, axis=1)
        pose = fit_similarity(source, target, mirrored, damped(errors, 3 * np.median(errors)), scale)
    return pose


def damped(errors: np.ndarray, width: float | np.ndarray) -> np.ndarray:
    """Geman-McClure weights: near 1 for errors well inside `width`, and near 0 beyond it."""
    return 1 / (1 + (errors / np.maximum(width, 1e-12)) ** 2) ** 2


def small_motions(offsets: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """How far each turn, each shift and last a growth carry each point along its direction."""
    if offsets.shape[1] == 3:
        turns = np.cross(offsets, directions)
    else:
        turns = offsets[:, 0] * directions[:, 1] - offsets[:, 1] * directions[:, 0]
    return np.column_stack([turns, directions, np.einsum("ij,ij->i", offsets, directions)])


def principal_axes(points: np.ndarray) -> np.ndarray:
    """Right-handed columns, longest first, with signs taken from the points and not from their pose."""
    centred = points - points.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred).eigenvectors[:, ::-1].copy()
    axes *= np.where(((centred @ axes) ** 3).sum(axis=0) < 0, -1, 1)
    axes[:, -1] *= np.sign(np.linalg.det(axes))
    return axes


def axis_alignments(source: np.ndarray, target: np.ndarray, reflection: bool) -> list[Similarity]:
    """The poses that lay each principal axis on one of about its own length."""
    d = source.shape[1]
    if d == 3:
        turns = Rotation.create_group("O").as_matrix()
    else:
        turns = Rotation.create_group("C12").as_matrix()[:, :2, :2]
    if reflection:
        turns = np.concatenate([turns, turns * np.r_[np.ones(d - 1), -1]])
    scale = np.sqrt(target.var(axis=0).sum() / source.var(axis=0).sum())
    from_axes, to_axes = principal_axes(source).T, principal_axes(target)
    spreads = [(points @ axes).std(axis=0) for points, axes in ((source, from_axes.T), (target, to_axes))]
    spreads = [spread / np.linalg.norm(spread) for spread in spreads]
    alike = [
        turn for turn in turns if np.abs(np.sqrt(turn**2 @ spreads[0] ** 2) - spreads[1]).max() < _AXIS_SLACK
    ]
    linears = (scale * to_axes @ turn @ from_axes for turn in alike)
    return [Similarity(linear, target.mean(axis=0) - linear @ source.mean(axis=0)) for linear in linears]
