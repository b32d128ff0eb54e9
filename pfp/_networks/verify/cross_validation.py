"""Six-fold cross-validation on the seeds: hold some out, align, and see which of them are recovered."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from pfp._core.context import Context
from pfp._networks.config import AutoConfig, shorten_for_trial
from pfp._networks.networks import Networks
from pfp._networks.strategies.dispatch import solve_once
from pfp._solver import Tuning

_MIN_SEEDS = 5
_FOLDS = 6
_HELD_OUT_SEEDS = 300  # for a standard error of 3 points
_MAX_COST = 6e7  # entries of X, over all the folds of one estimate
_COST_PER_EDGE = 300  # of seed-and-extend, in entries of a dense X


def count_folds(networks: Networks, config: AutoConfig, wanted: int) -> int:
    """Count the folds that it takes to hold out `wanted` seeds, as far as that is affordable."""
    if config.seed_and_extend:
        cost = _COST_PER_EDGE * max(networks.A.nnz, networks.B.nnz)
    else:
        cost = math.prod(networks.shape)
    count = len(networks.seeds)
    return max(1, min(_FOLDS, count, math.ceil(wanted * _FOLDS / count), int(_MAX_COST / cost)))


def cross_validate(
    networks: Networks, config: AutoConfig, tuning: Tuning, folds: int, context: Context
) -> np.ndarray:
    """Run the first `folds` folds. Returns a boolean for each held-out seed: whether it was recovered."""
    trial = shorten_for_trial(tuning)

    def run_fold(fold: int) -> np.ndarray:
        held_out = np.arange(len(networks.seeds)) % _FOLDS == fold
        training = networks.replace_seeds(networks.seeds[~held_out])
        pairs = solve_once(training, config, trial, context).solution.pairs
        rows, partners = networks.seeds[held_out].T
        return networks.to_partners(pairs)[rows] == partners

    results = [networks.memo.get((config, trial, fold), partial(run_fold, fold)) for fold in range(folds)]
    return np.concatenate(results)


def estimate_accuracy(networks: Networks, config: AutoConfig, tuning: Tuning, context: Context) -> np.ndarray:
    """Cross-validate on enough seeds for the result's mean to estimate the accuracy. Empty if too few."""
    if len(networks.seeds) < _MIN_SEEDS:
        return np.empty(0, bool)
    return cross_validate(networks, config, tuning, count_folds(networks, config, _HELD_OUT_SEEDS), context)
