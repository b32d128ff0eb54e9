"""Non-rigid registration by expectation-maximisation with soft assignment, in the style of TPS-RPM and CPD.

It is for clouds whose partners are as far apart as neighbours are, such as the cells of two animals. No pair
is sure, so each point is drawn to all its likely partners, by position and by attributes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pfp._geometry.gaussian_process import GPWarp, GPWarpFitter

# Rows of the source and of the target, which broadcast → the log odds, by attributes, that they are partners.
LogOdds = Callable[[np.ndarray, np.ndarray], np.ndarray]

_CANDIDATES = 40  # for each point
_INITIAL_SIGMA = 0.15  # of the errors, in a cloud of unit size
_DEGREES_OF_FREEDOM = 5.0  # of the errors' Student t distribution
_OUTLIER_LOG_ODDS = -3.0  # that a point has no partner, against one drawn at random
_RELEARN_EVERY = 4  # iterations


@dataclass(frozen=True, eq=False)
class SoftAssignment:
    """A warp, and each of n points' probabilities over its k candidate partners."""

    warp: GPWarp
    held_out: np.ndarray  # (n, d) each point's position, as the other points predict it
    candidates: np.ndarray  # (n, k) rows of the target
    responsibilities: np.ndarray  # (n, k)
    covariance: np.ndarray  # (d, d) of the errors
    log_likelihood: float  # for each point


def register_em(
    fitter: GPWarpFitter,
    target: np.ndarray,
    moved: np.ndarray,
    stiffnesses: Iterable[float],
    log_odds: LogOdds,
    learn_log_odds: Callable[[np.ndarray], LogOdds],
    check_cancelled: Callable[[], object],
) -> SoftAssignment:
    """Register the fitter's points to (m, d) `target` by EM with Student t errors, annealing the stiffness.

    Args:
        moved: (n, d), a first guess at where the points go.
        stiffnesses: the warp's ridge in each iteration.
        log_odds: what the attributes say at first.
        learn_log_odds: learns anew how far partners' attributes agree, from the (n, 2) likeliest pairs.
    """
    n, d = moved.shape
    rows, covariance = np.arange(n), _INITIAL_SIGMA**2 * np.eye(d)
    for iteration, stiffness in enumerate(stiffnesses, 1):
        check_cancelled()
        # E step
        candidates, squares, log_densities = find_candidates(moved, target, covariance)
        logits = log_densities + log_odds(rows[:, None], candidates) - _OUTLIER_LOG_ODDS
        responsibilities = _run_sinkhorn(logits, candidates, len(target))
        pulls = responsibilities * (_DEGREES_OF_FREEDOM + d) / (_DEGREES_OF_FREEDOM + squares) + 1e-12
        # M step
        offsets = target[candidates] - moved[:, None]
        scatter = (pulls[..., None] * offsets).reshape(-1, d).T @ offsets.reshape(-1, d)
        covariance = scatter / (responsibilities.sum() + 1e-9)
        covariance += (0.05 * np.trace(covariance) / d + 1e-8) * np.eye(d)
        if iteration % _RELEARN_EVERY == 0:
            likeliest = candidates[rows, responsibilities.argmax(axis=1)]
            log_odds = learn_log_odds(np.column_stack([rows, likeliest]))
        weights = pulls.sum(axis=1)
        goals = moved + np.einsum("ij,ijk->ik", pulls, offsets) / weights[:, None]
        held_out = moved
        warp, moved = fitter.fit(rows, goals, weights, stiffness)
    total = (responsibilities * (logits - np.log(responsibilities + 1e-300))).sum()
    log_likelihood = float(total / min(n, len(target)))
    return SoftAssignment(warp, held_out, candidates, responsibilities, covariance, log_likelihood)


def find_candidates(
    points: np.ndarray, target: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the rows of `target` nearest each of the (n, d) points, by Mahalanobis distance.

    Returns three (n, k) arrays: the rows, the squared distances, and the Student t log densities.
    """
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
    distances, rows = KDTree(target @ whitening).query(points @ whitening, min(_CANDIDATES, len(target)))
    decay = (_DEGREES_OF_FREEDOM + len(covariance)) / 2 * np.log1p(distances**2 / _DEGREES_OF_FREEDOM)
    return rows, distances**2, np.log(np.linalg.det(whitening) / len(target)) - decay


def _run_sinkhorn(logits: np.ndarray, candidates: np.ndarray, count: int) -> np.ndarray:
    """Scale (n, k) logits to soft one-to-one pairs, with a dustbin of logit 0 for points left unpaired."""
    weights, columns = np.exp(np.minimum(logits, 30)), np.ones(count)
    for _ in range(30):
        rows = 1 / ((weights * columns[candidates]).sum(axis=1, keepdims=True) + 1)
        columns = 1 / (np.bincount(candidates.ravel(), (weights * rows).ravel(), count) + 1)
    return weights * rows * columns[candidates]
