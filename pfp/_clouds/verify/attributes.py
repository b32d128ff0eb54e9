"""Verification by attributes: a likelihood-ratio test of whether registered points are alike."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from pfp._clouds.criteria import SEARCH_DIMENSIONS
from pfp._clouds.preprocess.attributes import PointAttributes
from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._geometry.soft_assignment import find_candidates


def measure_attributes(locally: float, a: PreprocessedCloud, b: PreprocessedCloud) -> dict[str, float]:
    """Express a log likelihood ratio as a multiple of what a search turns up by chance."""
    return {
        "attribute_significance": locally
        / (3 + SEARCH_DIMENSIONS["attributes"] * np.log(len(a.points) * len(b.points)) / 2)
    }


def score_attributes(
    attributes: PointAttributes,
    rows: np.ndarray,
    moved: np.ndarray,
    target: np.ndarray,
    covariance: np.ndarray,
) -> tuple[float, float]:
    """Give the log likelihood ratios of partners against any points, and against the partners' neighbours.

    Partners are known only by the (n, d) `moved` positions, with errors of this (d, d) covariance. What the
    target's points have in common with their own neighbours does not count.
    """
    if len(rows) < 2:
        return 0.0, 0.0
    around, _, nearness = find_candidates(moved, target, covariance)
    overall, locally = _cross_validate(attributes, rows, around, nearness)
    others, _, nearness = find_candidates(target[around[:, 0]], target, covariance)
    within = replace(attributes, levels=[replace(column, a=column.b) for column in attributes.levels])
    smoothness = _cross_validate(within, around[:, 0], others[:, 1:], nearness[:, 1:])[1]
    return overall, locally - 2 * max(smoothness, 0)  # twice, as it is only an estimate


def _cross_validate(
    attributes: PointAttributes, rows: np.ndarray, around: np.ndarray, nearness: np.ndarray
) -> tuple[float, float]:
    """Give the same two ratios, scoring each half of the points by a model fitted to the other half."""
    overall = locally = 0.0
    nearness = nearness - logsumexp(nearness, axis=1, keepdims=True)
    first_guess = nearness + attributes.score_pairs(rows[:, None], around)
    pairs = np.column_stack([rows, np.take_along_axis(around, first_guess.argmax(axis=1)[:, None], 1)])
    for half in 0, 1:
        if similarity := attributes.learn_similarity(pairs[1 - half :: 2]):
            odds = similarity.score_pairs(rows[half::2, None], around[half::2])
            own = logsumexp(odds + nearness[half::2], axis=1).sum()
            overall += float(own)
            locally += float(own - logsumexp(odds, axis=1, b=1 / odds.shape[1]).sum())
    return overall, locally
