"""Aligning clouds whose partners are as far apart as neighbours are, such as the cells of two animals.

No pair is sure, so each point is drawn to all its likely partners, by place and by attributes. How far the
attributes of partners agree is learned along the way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.alignment.spline import Spline, SplineFitter
from pfp._clouds.traits import Traits

_CANDIDATES = 40  # for each point
_FIRST_SPREAD = 0.15  # of the errors, in a cloud of unit size
_TAILS = 5.0  # the degrees of freedom of the errors' t distribution
_UNPAIRED = -3.0  # the logarithm of the odds that a point has no partner, against one drawn at random
_RELEARNED = 4  # after so many steps


@dataclass(frozen=True, eq=False)
class SoftPairs:
    spline: Spline
    held_out: np.ndarray  # each point's place, as the other points predict it
    partners: np.ndarray  # (n, k) rows of the target
    beliefs: np.ndarray  # how likely each is
    spread: np.ndarray  # of the errors, as a matrix
    worth: float  # the logarithm of the likelihood, for each point


def align_softly(
    fitter: SplineFitter,
    target: np.ndarray,
    traits: Traits,
    moved: np.ndarray,
    stiffnesses: Iterable[float],
    heartbeat: Callable[[], object],
) -> SoftPairs:
    """`moved` is a first guess at the places of the fitter's points, which are all those of a view."""
    (n, d), likeness = moved.shape, traits.prior
    rows, spread = np.arange(n), _FIRST_SPREAD**2 * np.eye(d)
    for step, stiffness in enumerate(stiffnesses, 1):
        heartbeat()
        assert likeness is not None
        partners, squares, nearness = nearby(moved, target, spread)
        odds = nearness + likeness.at(rows[:, None], partners) - _UNPAIRED
        beliefs = _one_to_one(odds, partners, len(target))
        pulls = beliefs * (_TAILS + d) / (_TAILS + squares) + 1e-12
        offsets = target[partners] - moved[:, None]
        spread = (
            (pulls[..., None] * offsets).reshape(-1, d).T @ offsets.reshape(-1, d) / (beliefs.sum() + 1e-9)
        )
        spread += (0.05 * np.trace(spread) / d + 1e-8) * np.eye(d)
        if step % _RELEARNED == 0:
            likeness = traits.learned(np.column_stack([rows, partners[rows, beliefs.argmax(axis=1)]]))
        weights = pulls.sum(axis=1)
        goals = moved + np.einsum("ij,ijk->ik", pulls, offsets) / weights[:, None]
        held_out, (spline, moved) = moved, fitter.fit(rows, goals, weights, stiffness)
    worth = float((beliefs * (odds - np.log(beliefs + 1e-300))).sum() / min(n, len(target)))
    return SoftPairs(spline, held_out, partners, beliefs, spread, worth)


def nearby(
    places: np.ndarray, target: np.ndarray, spread: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows nearest each place, their squared errors in spreads, and their log likelihoods."""
    whitening = np.linalg.inv(np.linalg.cholesky(spread)).T
    errors, rows = KDTree(target @ whitening).query(places @ whitening, min(_CANDIDATES, len(target)))
    falling = (_TAILS + len(spread)) / 2 * np.log1p(errors**2 / _TAILS)
    return rows, errors**2, np.log(np.linalg.det(whitening) / len(target)) - falling


def _one_to_one(odds: np.ndarray, partners: np.ndarray, count: int) -> np.ndarray:
    """Sinkhorn's scaling, where any point may also stay unpaired."""
    weights, columns = np.exp(np.minimum(odds, 30)), np.ones(count)
    for _ in range(30):
        rows = 1 / ((weights * columns[partners]).sum(axis=1, keepdims=True) + 1)
        columns = 1 / (np.bincount(partners.ravel(), (weights * rows).ravel(), count) + 1)
    return weights * rows * columns[partners]
