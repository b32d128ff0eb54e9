"""The paper's pipeline for networks: the method on the adjacency matrices, with no K and no check."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pfp._networks.alignment import Alignment, polished
from pfp._networks.attempt import SolverRun, on_every_pair
from pfp._networks.criteria import UNCHECKED_CONSERVES, UNCHECKED_EXCESS
from pfp._networks.networks import Networks
from pfp._networks.trust.conservation import Conservation
from pfp._solver import Callback, Tuning


def align_as_given(networks: Networks, tuning: Tuning, callback: Callback) -> Alignment:
    A, B = (graph / np.abs(graph.data).max() for graph in (networks.A, networks.B))
    if math.isinf(tuning.lam):
        tuning = replace(tuning, method="hungarian", lam=1.0)
    run = SolverRun(
        on_every_pair(A, B, None, networks.known, replace(tuning, polish=False), callback), A, B, None
    )
    finished = polished(run, networks.known, tuning)
    by_degrees = ("The paper's graphs have no attributes, so only degrees were compared.",)
    notices = by_degrees * (run.solution.method == "hungarian") + _doubts(networks, finished.pairs)
    return Alignment(run, finished, notices)


def _doubts(networks: Networks, pairs: np.ndarray) -> tuple[str, ...]:
    """By rules of thumb, since this preset runs nothing but the paper's method."""
    edges = Conservation.of(networks, pairs)
    if len(networks.known) == len(pairs):
        return ()
    if edges.share < UNCHECKED_CONSERVES:
        return (f"Only {edges.share:.0%} of the edges are conserved, so many of these pairs may be wrong.",)
    if (excess := edges.among_matched / edges.fewer) > UNCHECKED_EXCESS:
        return (
            f"The matched nodes have {excess:.1f} times as many edges in one graph as in the other. "
            "A sparse graph fits into a dense one in many ways, so these pairs may be wrong.",
        )
    return ()
