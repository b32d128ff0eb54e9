"""A run of the solver, and the finishing touches: a polish, and telling symmetric nodes apart."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pfp._networks.attempt import Attempt, Recipe, Report, attempt, on_every_pair
from pfp._networks.graphs.edges import in_fastest_form
from pfp._networks.isomorphism import common_names
from pfp._networks.networks import Networks
from pfp._solver import Callback, Solution, Tuning
from pfp._solver.matrices import edge_agreement
from pfp._solver.polish import polish
from pfp._solver.task import NO_PAIRS

_NAME_WEIGHT = 100.0
_NAMED = (
    "The first answer lost edges although the graphs are the same, so they were matched again with "
    "attributes from colour refinement. Where a graph is symmetric, other answers are as right."
)


@dataclass(frozen=True, eq=False)
class Alignment:
    attempt: Attempt  # the method's own answer
    finished: Solution
    notices: tuple[str, ...] = ()


def align(
    networks: Networks,
    recipe: Recipe,
    tuning: Tuning,
    report: Report,
    callback: Callback | None = None,
    barred: np.ndarray = NO_PAIRS,
) -> Alignment:
    first = attempt(networks, recipe, tuning, report, callback, barred)
    finished = polished(first, networks.known, tuning)
    uses_both_terms = tuning.lam > 0 and finished.method != "hungarian"
    if not isinstance(first.K, np.ndarray) or not uses_both_terms or len(barred):
        return Alignment(first, finished)
    if edge_agreement(networks.A, networks.B, finished.pairs)[1] == 0:
        return Alignment(first, finished)
    names = common_names(networks.A, networks.B, _marks(networks), lambda: report(0))
    if names is None:
        return Alignment(first, finished)
    K = first.K + np.float32(_NAME_WEIGHT) * np.equal.outer(*names)
    solution = on_every_pair(first.A, first.B, K, networks.known, replace(tuning, polish=False), callback)
    second = replace(first, solution=solution, K=K)
    return Alignment(second, polished(second, networks.known, tuning), (_NAMED,))


def _marks(networks: Networks) -> list[np.ndarray]:
    """What partners must share for the networks to be the same: their attributes, and being a known pair."""
    given = np.zeros(sum(networks.shape), np.int64)
    given[networks.known + np.array([0, networks.shape[0]])] = 1 + np.arange(len(networks.known))[:, None]
    return [given, *(np.concatenate([column.a, column.b]) for column in networks.columns)]


def polished(run: Attempt, known: np.ndarray, tuning: Tuning) -> Solution:
    """After swapping partners while that helps, where X is dense. A pair that was moved scores 0."""
    solution = run.solution
    if not tuning.polish or math.isinf(tuning.lam) or not (run.K is None or isinstance(run.K, np.ndarray)):
        return solution
    A, B, pairs = in_fastest_form(run.A), in_fastest_form(run.B), solution.pairs.copy()
    linear = run.K if run.K is None or tuning.lam == 1 else run.K * np.float64(tuning.lam)
    if A.shape[0] >= B.shape[0]:
        pairs[:, 0] = polish(A, B, linear, pairs, known[:, 0], 1)[pairs[:, 1]]
    else:
        turned = None if linear is None else linear.T
        pairs[:, 1] = polish(B, A, turned, pairs[:, ::-1], known[:, 1], 1)[pairs[:, 0]]
    scores = np.where((pairs == solution.pairs).all(axis=1), solution.scores, 0.0)
    objective = edge_agreement(A, B, pairs)[0] + (0 if linear is None else linear[*pairs.T].sum(dtype=float))
    return ranked(replace(solution, pairs=pairs, objective=float(objective)), scores)


def ranked(solution: Solution, scores: np.ndarray) -> Solution:
    order = np.argsort(-scores, kind="stable")
    return replace(solution, pairs=solution.pairs[order], scores=scores[order])
