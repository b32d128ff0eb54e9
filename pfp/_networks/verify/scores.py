"""A score for each pair that ranks the right ones first."""

from __future__ import annotations

import math

import numpy as np

from pfp._core.context import Context
from pfp._networks.config import AutoConfig
from pfp._networks.networks import Networks
from pfp._networks.strategies.percolation import Percolation, SoftMatches
from pfp._solver import Solution

_SHARPNESS, _ROUNDS = 0.7, 2


def score_pairs(
    networks: Networks, config: AutoConfig, solution: Solution, lam: float, context: Context
) -> np.ndarray:
    """Average each pair's confidence from the method with its marginal probability. Seeds score 1.

    The marginals come from two mean-field steps. In the second, neighbours count by their own marginals, so
    that wrong pairs which only hold each other up fall together.
    """
    pairs, scores = solution.pairs, solution.scores.copy()
    if math.isinf(lam):
        return scores
    found = np.flatnonzero(~networks.is_seeded(pairs))
    found = found[np.argsort(pairs[found, 0])]
    percolation = Percolation(networks, config.fit_affinity(networks), lam, context)
    marginals, partner = np.ones(len(found)), networks.to_partners(pairs)
    for _ in range(_ROUNDS):
        soft = percolation.step(SoftMatches(pairs[found], marginals), _SHARPNESS)
        own = partner[soft.pairs[:, 0]] == soft.pairs[:, 1]
        marginals = np.bincount(soft.pairs[own, 0], soft.marginals[own], len(partner))[pairs[found, 0]]
    scores[found] = (scores[found] + marginals) / 2
    return scores
