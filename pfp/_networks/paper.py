"""The paper's pipeline for networks: the method on the adjacency matrices, with no K and no check."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pfp._core.context import Context
from pfp._networks.alignment import Alignment
from pfp._networks.criteria import PAPER_MAX_EDGE_RATIO, PAPER_MIN_CONSERVATION
from pfp._networks.networks import Networks
from pfp._networks.refine.swaps import polish_run
from pfp._networks.strategies.dense import solve_seeded
from pfp._networks.strategies.solver_run import SolverRun
from pfp._networks.verify.conservation import Conservation
from pfp._solver import Tuning


def align_as_published(networks: Networks, tuning: Tuning, context: Context) -> Alignment:
    """Solve on the adjacency matrices, each divided by its largest weight. λ = ∞ compares degrees."""
    A, B = (graph / np.abs(graph.data).max() for graph in networks.graphs)
    if math.isinf(tuning.lam):
        tuning = replace(tuning, method="hungarian", lam=1.0)
    callback = context.solver_callback(0.95)
    solution = solve_seeded(A, B, None, networks.seeds, replace(tuning, polish=False), callback)
    run = SolverRun("paper", solution, A, B, None)
    refined = polish_run(run, networks.seeds, tuning)
    notices = _list_warnings(networks, refined.pairs)
    if solution.method == "hungarian":
        notices = ("The paper's graphs have no attributes, so only degrees were compared.", *notices)
    return Alignment(run, refined, notices)


def _list_warnings(networks: Networks, pairs: np.ndarray) -> tuple[str, ...]:
    """Warn of a poor alignment by rules of thumb, since this preset runs nothing but the paper's method."""
    if len(networks.seeds) == len(pairs):
        return ()
    edges = Conservation.from_pairs(networks, pairs)
    if edges.share < PAPER_MIN_CONSERVATION:
        return (f"Only {edges.share:.0%} of the edges are conserved, so many of these pairs may be wrong.",)
    if (ratio := edges.among_matched / edges.fewer) > PAPER_MAX_EDGE_RATIO:
        return (
            f"The matched nodes have {ratio:.1f} times as many edges in one graph as in the other. "
            "A sparse graph fits into a dense one in many ways, so these pairs may be wrong.",
        )
    return ()
