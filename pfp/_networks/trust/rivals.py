"""What chance gives on these very networks, and the other whole answers that turn up on the way.

The yardstick is a decoy: the best alignment that avoids the pairs found. Between unrelated networks it
conserves as many edges. A rewired copy would keep only their degrees; this keeps clusters and attributes too.
A decoy that does well may also be a second real answer, such as an animal's mirror image. So it is set free
to become one, and another decoy avoids both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pfp._networks.alignment import Alignment, after_regrowing, polished
from pfp._networks.attempt import STANDARD, Recipe, Report, attempt, for_a_trial
from pfp._networks.criteria import BEYOND_RIVALS, MARGIN
from pfp._networks.graphs.edges import degrees
from pfp._networks.networks import Networks
from pfp._networks.trust.conservation import Conservation, pattern
from pfp._solver import Solution

_TRIAL = replace(for_a_trial(STANDARD), alpha=0.7, polish=True)
_HUBS = 0.03  # share of the pairs that a decoy may keep, since hubs go with hubs in any alignment


@dataclass(frozen=True, eq=False)
class Contest:
    answers: tuple[Solution, ...]  # the first is the one that the others were set against
    decoy: Solution  # the one that did worst
    chance: float  # the share of the edges that it conserves
    closest: float  # and the share that the best decoy conserves


def contest(networks: Networks, recipe: Recipe, first: Alignment, report: Report) -> Contest:
    def set_free(decoy: Solution) -> Solution:
        freed = polished(attempt(networks, recipe, _TRIAL, report, start=decoy.pairs), networks.known, _TRIAL)
        return max(freed, decoy, key=lambda solution: solution.objective)

    def avoiding(barred: np.ndarray) -> Solution:
        run = attempt(networks, recipe, _TRIAL, report, barred=barred)
        solution = polished(run, networks.known, _TRIAL)
        # With less effort than the answer had, a decoy would lose between unrelated networks too.
        return after_regrowing(networks, run, solution, _TRIAL, report) if first.was_regrown else solution

    def share(solution: Solution) -> float:
        return Conservation.of(networks, solution.pairs).share

    answer = replace(first.finished, _trace=None)
    own, barred = Conservation.of(networks, answer.pairs), _without_hubs(networks, answer.pairs)
    decoy = avoiding(barred)
    closest = share(decoy)
    if recipe.grown:  # a decoy may never start to grow, whereas any pair that was grown brought edges with it
        found = np.count_nonzero(~networks.is_given(answer.pairs))
        by_choice = _entries_by_choice(networks, answer.pairs) * found / own.fewer
        return Contest((answer,), decoy, max(closest, min(by_choice, 0.75)), closest)
    if own.margin_over(closest) >= BEYOND_RIVALS or own.share == closest == 1:
        return Contest((answer,), decoy, closest, closest)
    rival = set_free(decoy)
    second = avoiding(np.vstack([barred, _without_hubs(networks, rival.pairs)]))
    worst = min(decoy, second, key=share)
    answers = [answer, rival]
    if own.margin_over(share(worst)) >= MARGIN.needed or share(second) == 1:
        answers.append(set_free(second))
    return Contest(tuple(answers), worst, share(worst), max(closest, share(second)))


def _without_hubs(networks: Networks, pairs: np.ndarray) -> np.ndarray:
    found = pairs[~networks.is_given(pairs)]
    by_degree = np.argsort(-degrees(networks.A)[found[:, 0]], kind="stable")
    return found[by_degree[math.ceil(_HUBS * len(found)) :]]


def _entries_by_choice(networks: Networks, pairs: np.ndarray) -> float:
    """The entries of A that one pair conserves by chance.

    The best of m partners meets a coincidence of up to 1 in m, and an edge between hubs is little of one.
    """
    sides = list(zip((networks.A, networks.B), pairs.T, strict=True))
    first, second = (pattern(G[nodes][:, nodes]) for G, nodes in sides)
    kept = first.multiply(second)
    if not kept.nnz:
        return 0.0
    ends = np.array(kept.nonzero())
    chance = np.min([degrees(G)[nodes[ends]].prod(axis=0) / G.nnz for G, nodes in sides], axis=0)
    edges = math.log(min(networks.shape)) / np.log1p(1 / chance).mean()
    return max(1.5, edges * 2 * kept.nnz / (kept + kept.T).nnz)
