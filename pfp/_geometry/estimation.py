"""Least-squares and robust fits of transforms to pairs of points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pfp._geometry.transforms import Similarity

Model = TypeVar("Model")


def geman_mcclure(errors: np.ndarray, width: float | np.ndarray) -> np.ndarray:
    """Compute Geman-McClure weights: near 1 for errors well inside `width`, 1/4 at it, near 0 beyond it."""
    return 1 / (1 + (errors / np.maximum(width, 1e-12)) ** 2) ** 2


def irls(
    fit: Callable[[np.ndarray], Model],
    reweight: Callable[[Model], np.ndarray],
    weights: np.ndarray,
    rounds: int,
) -> Model:
    """Run iteratively reweighted least squares: `fit` with `weights`, then `rounds` more times.

    Each further fit has the weights that `reweight` derives from the residuals of the one before.
    """
    model = fit(weights)
    for _ in range(rounds):
        model = fit(reweight(model))
    return model


def solve_procrustes(covariance: np.ndarray, determinant: float | None = 1) -> tuple[np.ndarray, np.ndarray]:
    """Solve the orthogonal Procrustes problem by the SVD (Kabsch; Umeyama, 1991), for a batch at once.

    Args:
        covariance: (..., d, d) weighted sums of target × sourceᵀ, over centred pairs of points.
        determinant: 1 for rotations, −1 for reflections, None for whichever fits better.

    Returns:
        The (..., d, d) orthogonal matrices that best turn source onto target, and the (..., d) singular
        values. The last is negative where the determinant had to be forced, so they sum to trace(Rᵀ C).
    """
    U, singular_values, Vt = np.linalg.svd(covariance)
    if determinant is not None:
        signs = determinant * np.sign(np.linalg.det(U @ Vt))
        U[..., -1] *= signs[..., None]
        singular_values[..., -1] *= signs
    return U @ Vt, singular_values


def fit_similarity(
    source: np.ndarray,
    target: np.ndarray,
    mirrored: bool | None = False,
    weights: np.ndarray | None = None,
    scale: float | None = None,
) -> Similarity:
    """Fit a similarity from (n, d) `source` to `target` points by weighted Procrustes analysis.

    Args:
        mirrored: whether it includes a reflection. With None it does only if that fits clearly better.
        weights: (n,), equal by default.
        scale: a fixed scale. By default it is Horn's symmetric one, the ratio of the RMS radii, which
            outliers do not shrink as they do Umeyama's least-squares scale.
    """
    weights = np.full(len(source), 1 / len(source)) if weights is None else weights / weights.sum()
    source_centre, target_centre = weights @ source, weights @ target
    source, target = source - source_centre, target - target_centre
    covariance = (target.T * weights) @ source
    rotation, singular_values = solve_procrustes(covariance, -1 if mirrored else 1)
    if mirrored is None and singular_values[-1] < -1e-9 * singular_values[0]:
        rotation = solve_procrustes(covariance, -1)[0]
    if scale is None:
        source_variance, target_variance = (weights @ (points**2).sum(axis=1) for points in (source, target))
        is_degenerate = min(source_variance, target_variance) <= 1e-24
        scale = 1.0 if is_degenerate else np.sqrt(target_variance / source_variance)
    return Similarity.from_anchor(scale * rotation, source_centre, target_centre)


def fit_similarity_robustly(
    source: np.ndarray, target: np.ndarray, mirrored: bool | None = False, scale: float | None = None
) -> Similarity:
    """Fit as `fit_similarity` does, by IRLS with Geman-McClure weights. Up to half may be outliers."""

    def reweight(pose: Similarity) -> np.ndarray:
        errors = np.linalg.norm(pose(source) - target, axis=1)
        return geman_mcclure(errors, 3 * np.median(errors))

    def fit(weights: np.ndarray) -> Similarity:
        return fit_similarity(source, target, mirrored, weights, scale)

    return irls(fit, reweight, np.ones(len(source)), rounds=6)


@dataclass(frozen=True, eq=False)
class LocalAffines:
    """A batch of m affine maps: x → `linear` (x − `source_centres`) + `target_centres`."""

    linear: np.ndarray  # (m, d, d)
    source_centres: np.ndarray  # (m, 1, d)
    target_centres: np.ndarray  # (m, 1, d)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Map (m, k, d) points, each set by its own map."""
        return (points - self.source_centres) @ self.linear.mT + self.target_centres


def fit_local_affines(
    source: np.ndarray,
    target: np.ndarray,
    weights: np.ndarray,
    regularization: float | None,
    determinant: float | None = None,
    min_variance: float = 1e-300,
) -> LocalAffines:
    """Fit an affine map to each of m sets of pairs, by weighted ridge regression towards a similarity.

    The similarity settles the directions that points on a line or a plane leave open.

    Args:
        source, target: (m, k, d) points.
        weights: (m, k), with a positive sum for each set.
        regularization: the ridge, as a share of the source's variance. None fits the similarities alone.
        determinant: of the similarities, as for `solve_procrustes`.
        min_variance: is added to the source's variance, for sets whose points coincide.
    """
    weights = weights / weights.sum(axis=1, keepdims=True)
    source_centres, target_centres = weights[:, None] @ source, weights[:, None] @ target
    source, target = source - source_centres, target - target_centres
    weighted = source * weights[..., None]
    covariance, scatter = target.mT @ weighted, source.mT @ weighted
    rotations, singular_values = solve_procrustes(covariance, determinant)
    variance = np.trace(scatter, axis1=1, axis2=2)[:, None, None] + min_variance
    linear = rotations * (np.abs(singular_values).sum(axis=1)[:, None, None] / variance)
    if regularization is not None:
        ridge = regularization * variance
        linear = (covariance + ridge * linear) @ np.linalg.inv(scatter + ridge * np.eye(source.shape[2]))
    return LocalAffines(linear, source_centres, target_centres)


def principal_axes(points: np.ndarray) -> np.ndarray:
    """Find the PCA axes of (n, d) points, as the columns of a rotation, longest first.

    The signs come from the points' skewness, so the axes turn with the points.
    """
    centred = points - points.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred).eigenvectors[:, ::-1].copy()
    axes *= np.where(((centred @ axes) ** 3).sum(axis=0) < 0, -1, 1)
    axes[:, -1] *= np.sign(np.linalg.det(axes))
    return axes
