"""A run of the solver, and the finishing touches: a polish, regrowing, and telling symmetric nodes apart."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pfp._networks.attempt import Recipe, Report, SolverRun, attempt, on_every_pair
from pfp._networks.graphs.edges import in_fastest_form
from pfp._networks.isomorphism import common_names
from pfp._networks.networks import Networks
from pfp._networks.regrowth import regrown
from pfp._solver import Callback, Solution, Tuning
from pfp._solver.matrices import edge_agreement
from pfp._solver.polish import polish

# Soft and slow, so that the answer spreads from what is kept before it firms up anywhere else.
_REGROWING = Tuning(method="softassign", alpha=0.7, sharpness=3.0, growth=2.0, max_iter=30)
_NAME_WEIGHT = 100.0
_NAMED = (
    "The first answer lost edges although the graphs are the same, so they were matched again with "
    "attributes from colour refinement. Where a graph is symmetric, other answers are as right."
)


@dataclass(frozen=True, eq=False)
class Alignment:
    attempt: SolverRun  # the method's own answer
    finished: Solution
    notices: tuple[str, ...] = ()
    was_regrown: bool = False


def align(
    networks: Networks, recipe: Recipe, tuning: Tuning, report: Report, callback: Callback | None = None
) -> Alignment:
    first = attempt(networks, recipe, tuning, report, callback)
    uses_both_terms = tuning.lam > 0 and first.solution.method != "hungarian"
    solution = polished(first, networks.known, tuning)
    may_be_named = isinstance(first.K, np.ndarray) and uses_both_terms
    if may_be_named and edge_agreement(networks.A, networks.B, solution.pairs)[1]:
        names = common_names(networks.A, networks.B, _marks(networks), lambda: report(0))
        if names is not None:
            K = first.K + np.float32(_NAME_WEIGHT) * np.equal.outer(*names)
            own = on_every_pair(first.A, first.B, K, networks.known, replace(tuning, polish=False), callback)
            second = replace(first, solution=own, K=K)
            return Alignment(second, polished(second, networks.known, tuning), (_NAMED,))
    finished = after_regrowing(networks, first, solution, tuning, report)
    return Alignment(first, finished, was_regrown=finished is not solution)


def after_regrowing(
    networks: Networks, run: SolverRun, solution: Solution, tuning: Tuning, report: Report
) -> Solution:
    """Like the polish, of which it is a part, this is the same whatever method found the answer."""
    K = run.K
    if not tuning.polish or math.isinf(tuning.lam) or not isinstance(K, np.ndarray):
        return solution

    def solve_around(kept: np.ndarray) -> Solution:
        gently = replace(_REGROWING, lam=tuning.lam)
        around = on_every_pair(run.A, run.B, K, kept, gently, lambda _: report(0))
        return polished(replace(run, solution=around), networks.known, tuning)

    best = regrown(networks, solution, solve_around)
    if best is solution:
        return solution
    # A pair that was held has no score of its own, so it keeps the method's, or half if that chose otherwise.
    scores = np.zeros(networks.shape[0])
    scores[solution.pairs[:, 0]] = solution.scores
    same = networks.partners(solution.pairs)[best.pairs[:, 0]] == best.pairs[:, 1]
    better = replace(solution, pairs=best.pairs, objective=best.objective)
    return ranked(better, np.where(same, scores[best.pairs[:, 0]], best.scores / 2))


def _marks(networks: Networks) -> list[np.ndarray]:
    """What partners must share for the networks to be the same: their attributes, and being a known pair."""
    given = np.zeros(sum(networks.shape), np.int64)
    given[networks.known + np.array([0, networks.shape[0]])] = 1 + np.arange(len(networks.known))[:, None]
    return [given, *(np.concatenate([column.a, column.b]) for column in networks.columns)]


def polished(run: SolverRun, known: np.ndarray, tuning: Tuning) -> Solution:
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
