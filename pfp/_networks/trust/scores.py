"""A score for each pair that ranks the right ones first."""

from __future__ import annotations

import math

import numpy as np

from pfp._networks.attempt import Recipe, Report, growth_of
from pfp._networks.large.growth import Listed
from pfp._networks.networks import Networks
from pfp._solver import Solution

_SHARPNESS, _ROUNDS = 0.7, 2


def scores_of(
    networks: Networks, recipe: Recipe, solution: Solution, lam: float, report: Report
) -> np.ndarray:
    """The mean of how sure the method was, and of the pair's chance against its rivals. Known pairs score 1.

    That chance is taken twice, with the neighbours counting by their own chances the second time, so that
    wrong pairs which only hold each other up fall together.
    """
    pairs, scores = solution.pairs, solution.scores.copy()
    if math.isinf(lam):
        return scores
    found = np.flatnonzero(~networks.is_given(pairs))
    found = found[np.argsort(pairs[found, 0])]
    growth = growth_of(networks, recipe.affinity(networks), lam, report)
    chances, partner = np.ones(len(found)), networks.partners(pairs)
    for _ in range(_ROUNDS):
        listed = growth.step(Listed(pairs[found], chances), _SHARPNESS, lambda: report(0))
        own = partner[listed.pairs[:, 0]] == listed.pairs[:, 1]
        chances = np.bincount(listed.pairs[own, 0], listed.chances[own], len(partner))[pairs[found, 0]]
    scores[found] = (scores[found] + chances) / 2
    return scores
