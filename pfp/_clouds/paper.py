"""The paper's pipeline for point clouds, with nothing added and nothing checked."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pfp._clouds.results import Prepared, Solved, matched
from pfp._core.context import Context
from pfp._geometry.distance_graph import DISTANCE_RANK, distance_graph
from pfp._matching.result import Match
from pfp._matching.settings import Settings
from pfp._solver import solve_dense


def match(a: Prepared, b: Prepared, settings: Settings, context: Context) -> Match:
    nodes = settings.most_nodes
    context.report("Building the distance graphs", 0.15)
    # Ties are broken by position, so the two samples must not share an order.
    rng = np.random.default_rng(settings.seed)
    rows_a, rows_b = (rng.permutation(_sample(side, nodes, settings.seed)) for side in (a, b))
    A, B = distance_graph(a.shape.points[rows_a]), distance_graph(b.shape.points[rows_b])

    context.report("Matching the graphs", 0.25)
    tuning = replace(settings, method="hungarian", lam=1.0) if math.isinf(settings.lam) else settings
    solution = solve_dense(A, B, None, tuning, context.solver_callback(0.95), untie=False, rank=DISTANCE_RANK)
    solved = Solved(solution, rows_a, rows_b)

    notices = [
        f"{one.cloud.name}: matched an even sample of {nodes:,} of its {len(one.cloud.points):,} points."
        for one in (a, b)
        if len(one.shape.points) > nodes
    ]
    if solution.method == "hungarian":
        notices.append("The paper's graphs of clouds have no attributes, so only degrees were compared.")
    elif settings.lam != 1:
        notices.append("The paper's graphs of clouds have no attributes, so λ has no effect.")
    result = matched(a, b, solved.pairs, solution.scores, solved)
    return replace(result, notices=(*notices, *result.notices))


def _sample(side: Prepared, nodes: int, seed: int) -> np.ndarray:
    if len(side.shape.points) <= nodes:
        return side.shape.pool
    return side.cloud.memo.get(("sample", nodes, seed), lambda: side.shape.even_sample(nodes))
