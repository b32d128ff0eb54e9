"""One run of the solver on two networks, by the strategy that was chosen for them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pfp._core.context import Context
from pfp._networks.config import AutoConfig
from pfp._networks.limits import is_large
from pfp._networks.networks import Networks
from pfp._networks.strategies.dense import align_dense
from pfp._networks.strategies.seed_and_extend import seed_and_extend
from pfp._networks.strategies.solver_run import SolverRun
from pfp._solver import Tuning
from pfp._solver.task import NO_PAIRS

_MAX_CHEAP_ASSIGNMENT = 1e7  # pairs of nodes


def solve_once(
    networks: Networks,
    config: AutoConfig,
    tuning: Tuning,
    context: Context,
    *,
    announce: bool = False,
    forbidden: np.ndarray = NO_PAIRS,
    start: np.ndarray | None = None,
) -> SolverRun:
    """Run the method once, with no refinement.

    Args:
        announce: whether this is the user's own run, which moves the progress and reaches their callback.
        forbidden: (k, 2) pairs to avoid.
        start: (k, 2) pairs from which a dense X starts.
    """
    tuning = replace(tuning, polish=False)
    if _needs_candidates(networks, config, tuning.lam):
        return seed_and_extend(networks, config, tuning, context, announce, forbidden)
    return align_dense(networks, config, tuning, context, announce, forbidden, start)


def _needs_candidates(networks: Networks, config: AutoConfig, lam: float) -> bool:
    """Say whether X must be sparse. With K alone nothing percolates, so X is dense wherever that is cheap."""
    if math.isinf(lam):
        is_cheap = math.prod(networks.shape) <= _MAX_CHEAP_ASSIGNMENT
        return is_large(networks) or (config.seed_and_extend and not is_cheap)
    return config.seed_and_extend
