"""The paper's pipeline for networks: the method on the adjacency matrices, with no K and no check."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pfp._networks.alignment import Alignment, polished
from pfp._networks.attempt import Attempt, on_every_pair
from pfp._networks.networks import Networks
from pfp._solver import Callback, Tuning


def align_as_given(networks: Networks, tuning: Tuning, callback: Callback) -> Alignment:
    A, B = (graph / np.abs(graph.data).max() for graph in (networks.A, networks.B))
    if math.isinf(tuning.lam):
        tuning = replace(tuning, method="hungarian", lam=1.0)
    run = Attempt(
        on_every_pair(A, B, None, networks.known, replace(tuning, polish=False), callback), A, B, None
    )
    notices = ("The paper's graphs have no attributes, so only degrees were compared.",)
    return Alignment(
        run, polished(run, networks.known, tuning), notices * (run.solution.method == "hungarian")
    )
