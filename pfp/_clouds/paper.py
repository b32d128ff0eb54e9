"""The paper's pipeline for point clouds, with nothing added and nothing checked."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pfp._clouds.hypothesis import SolverRun
from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._clouds.results import build_result
from pfp._core.context import Context
from pfp._geometry.distance_graph import DISTANCE_RANK, build_distance_graph
from pfp._matching.result import Match
from pfp._matching.settings import Settings
from pfp._solver import solve_dense


def match_as_published(
    a: PreprocessedCloud, b: PreprocessedCloud, settings: Settings, context: Context
) -> Match:
    """Match the complete distance graphs of even samples, with no K and no verification."""
    nodes = settings.max_nodes
    context.report("Building the distance graphs", 0.15)
    # Ties are broken by position, so the two samples must not share an order.
    rng = np.random.default_rng(settings.seed)
    rows_a, rows_b = (rng.permutation(_sample_rows(side, nodes, settings.seed)) for side in (a, b))
    A, B = build_distance_graph(a.vertices.points[rows_a]), build_distance_graph(b.vertices.points[rows_b])

    context.report("Matching the graphs", 0.25)
    tuning = replace(settings, method="hungarian", lam=1.0) if math.isinf(settings.lam) else settings
    solution = solve_dense(A, B, None, tuning, context.solver_callback(0.95), untie=False, rank=DISTANCE_RANK)
    run = SolverRun(solution, rows_a, rows_b)

    notices = [
        f"{one.cloud.name}: matched an even sample of {nodes:,} of its {len(one.cloud.points):,} points."
        for one in (a, b)
        if len(one.vertices.points) > nodes
    ]
    if solution.method == "hungarian":
        notices.append("The paper's graphs of clouds have no attributes, so only degrees were compared.")
    elif settings.lam != 1:
        notices.append("The paper's graphs of clouds have no attributes, so λ has no effect.")
    result = build_result(a, b, run.pairs, solution.scores, run)
    return replace(result, strategy="paper", notices=(*notices, *result.notices))


def _sample_rows(side: PreprocessedCloud, nodes: int, seed: int) -> np.ndarray:
    if len(side.vertices.points) <= nodes:
        return side.vertices.subset
    return side.cloud.memo.get(("sample", nodes, seed), lambda: side.vertices.sample_evenly(nodes))
