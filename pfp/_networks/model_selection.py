"""Model selection: the strategy, and the pseudo-seeds from which the attributes' weights are learned.

With enough seeds it goes by cross-validation. Otherwise it goes by the edge conservation of trial runs, and
the most confident pairs of the best trial serve as pseudo-seeds (self-training).
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._networks.config import DEFAULT_TUNING, AutoConfig, shorten_for_trial
from pfp._networks.limits import fits_dense, is_large
from pfp._networks.networks import Networks
from pfp._networks.strategies.dispatch import solve_once
from pfp._networks.verify.conservation import measure_edge_conservation
from pfp._networks.verify.cross_validation import count_folds, cross_validate
from pfp._solver import Solution

_MIN_SEEDS_TO_CROSS_VALIDATE, _HELD_OUT_SEEDS = 20, 100
_GOOD_SHARE, _NEARLY_ALL = 0.5, 0.95  # of the held-out seeds recovered, or of the edges conserved
_MAX_SMALL_PAIRS = 2e6  # pairs of nodes
_MIN_Z_SCORE = 1.3  # by which a dense X must win, in McNemar's test
_MIN_STARTING_NODES = 5
_MIN_UNSUSPECTED_CONSERVATION = 0.8  # below it the attributes may be misleading the solver
_TIE_BREAKING_WEIGHT = 0.03


def choose_config(networks: Networks, context: Context) -> AutoConfig:
    """Choose how to align. It depends on the inputs alone, so λ = 1 means the same whatever else is set."""
    has_seeds = len(networks.seeds) >= _MIN_SEEDS_TO_CROSS_VALIDATE
    choose = _choose_by_cross_validation if has_seeds else _choose_by_conservation
    return networks.memo.get("config", lambda: choose(networks, context))


def _choose_by_cross_validation(networks: Networks, context: Context) -> AutoConfig:
    """Choose the strategy that recovers more held-out seeds."""
    dense, extend = AutoConfig(seed_and_extend=False), AutoConfig(seed_and_extend=True)
    folds = count_folds(networks, dense if fits_dense(networks) else extend, _HELD_OUT_SEEDS)

    def recover(config: AutoConfig) -> np.ndarray:
        return cross_validate(networks, config, DEFAULT_TUNING, folds, context)

    if is_large(networks) and (recover(extend).mean() >= _GOOD_SHARE or not fits_dense(networks)):
        return extend
    if math.prod(networks.shape) <= _MAX_SMALL_PAIRS:
        return dense if recover(dense).sum() >= recover(extend).sum() else extend
    # Seed-and-extend is far quicker, so beyond small sizes a dense X has to be clearly better.
    if recover(extend).mean() >= _NEARLY_ALL:
        return extend
    changes = recover(dense).astype(int) - recover(extend)
    return dense if changes.sum() > _MIN_Z_SCORE * np.sqrt(np.count_nonzero(changes)) else extend


def _choose_by_conservation(networks: Networks, context: Context) -> AutoConfig:
    """Keep the first feasible strategy unless another trial loses under half as many edges."""
    first, *fallbacks = _list_feasible(networks, context)
    if not fallbacks and not networks.columns:
        return first

    def run_trial(config: AutoConfig) -> tuple[AutoConfig, Solution, float]:
        trial = shorten_for_trial(DEFAULT_TUNING)
        solution = solve_once(networks, replace(config, predicts_edges=False), trial, context).solution
        return config, solution, measure_edge_conservation(networks.A, networks.B, solution.pairs)

    config, solution, conserved = run_trial(first)
    others = fallbacks if conserved < _GOOD_SHARE else []
    # Attributes that mislead, such as two unrelated numberings, show when the edges do far better alone.
    if networks.columns and conserved < _MIN_UNSUSPECTED_CONSERVATION:
        others.append(replace(config, attribute_weight=_TIE_BREAKING_WEIGHT))
    for other, other_solution, other_conserved in map(run_trial, others):
        if 1 - other_conserved < (1 - conserved) / 2:
            config, solution, conserved = other, other_solution, other_conserved
    confident = solution.pairs[~networks.is_seeded(solution.pairs)][: (len(solution.pairs) + 1) // 2]
    return replace(config, attribute_weight=1.0, pseudo_seeds=confident[np.argsort(confident[:, 0])])


def _list_feasible(networks: Networks, context: Context) -> list[AutoConfig]:
    """List the strategies that can run on these networks, the preferred one first."""
    configs = [AutoConfig(seed_and_extend=False, predicts_edges=True)] if fits_dense(networks) else []
    if (math.prod(networks.shape) > _MAX_SMALL_PAIRS or not configs) and _can_percolate(networks, context):
        configs.insert(0 if is_large(networks) else len(configs), AutoConfig(seed_and_extend=True))
    if not configs:
        raise InputError(
            "the attributes single out too few nodes to start from, and there are too many to compare every "
            "pair; give some known pairs (seeds), or attributes that tell more nodes apart"
        )
    return configs


def _can_percolate(networks: Networks, context: Context) -> bool:
    """Say whether there is something to start from: a seed, or nodes that attributes nearly identify."""
    if len(networks.seeds):
        return True
    if not networks.columns:
        return False
    best = AutoConfig(seed_and_extend=True).fit_affinity(networks).score_attribute_knn(context)[:, 0]
    return int((best > math.log(networks.shape[1]) - 2).sum()) >= _MIN_STARTING_NODES
