"""What `auto` chooses from the data, and the solver's settings for the runs that the user does not see."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from pfp._networks.description import METHOD
from pfp._networks.matrices.affinity import NodeAffinity
from pfp._networks.networks import Networks
from pfp._solver import Tuning, resolve_parameters
from pfp._solver.task import NO_PAIRS

DEFAULT_TUNING = Tuning(method=METHOD, polish=True)
_MAX_TRIAL_ITERATIONS = 30


@dataclass(frozen=True)
class AutoConfig:
    """The outcome of `model_selection.py`: the strategy, and how to build A, B and K."""

    seed_and_extend: bool  # otherwise X is dense
    attribute_weight: float = 1.0
    predicts_edges: bool = False  # whether nodes with neighbours in common get an edge, if affordable
    # (k, 2) confident pairs of a trial run. They train the attribute model when seeds are too few.
    pseudo_seeds: np.ndarray = field(default_factory=lambda: NO_PAIRS, compare=False)

    def fit_affinity(self, networks: Networks) -> NodeAffinity:
        """Fit K to the seeds and pseudo-seeds, or recall it."""
        training = np.vstack([networks.seeds, self.pseudo_seeds])
        return networks.memo.get(
            ("affinity", self.attribute_weight, self.seed_and_extend, len(training)),
            lambda: NodeAffinity(networks, training, self.attribute_weight, self.seed_and_extend),
        )


def is_default(tuning: Tuning) -> bool:
    """Say whether these settings solve exactly as the default ones do."""
    return _normalise(tuning) == _normalise(DEFAULT_TUNING)


def shorten_for_trial(tuning: Tuning) -> Tuning:
    """Keep the method and its parameters, but cap the iterations and drop the restarts and the refinement."""
    limit = min(int(resolve_parameters(tuning).get("max_iter", 1)), _MAX_TRIAL_ITERATIONS)
    return replace(_normalise(tuning), max_iter=limit, restarts=0, polish=False)


def _normalise(tuning: Tuning) -> Tuning:
    """Write out the method's own parameters, so that settings which solve alike are equal."""
    shared: dict[str, Any] = {field.name: getattr(tuning, field.name) for field in fields(Tuning)}
    shared.update(resolve_parameters(tuning), seed=0, traced=False)
    return Tuning(**shared)
