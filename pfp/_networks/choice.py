"""Choosing from the data how to match: on a dense X or by growing, and what the attributes are worth."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pfp._core.errors import InputError
from pfp._networks.attempt import STANDARD, Recipe, Report, attempt, for_a_trial
from pfp._networks.networks import Networks
from pfp._networks.sizes import fits_dense, is_large
from pfp._networks.trust.conservation import edges_conserved
from pfp._networks.trust.withheld import come_back, folds_for
from pfp._solver import Solution

_FEWEST_TO_CHOOSE, _WITHHELD = 20, 100
_GOOD, _NEARLY_ALL = 0.5, 0.95  # shares of withheld pairs that come back, or of edges conserved
_SMALL = 2e6  # pairs of nodes
_CLEARLY = 1.3  # standard errors by which a dense X must win
_FEWEST_STARTS = 5
_SLIGHT = 0.03  # a weight at which attributes only break ties


def choose(networks: Networks, report: Report) -> Recipe:
    """It depends on the inputs alone, so that λ = 1 means the same whatever else is set."""
    by = _by_withheld_pairs if len(networks.known) >= _FEWEST_TO_CHOOSE else _by_first_answers
    return networks.memo.get("recipe", lambda: by(networks, report))


def _by_withheld_pairs(networks: Networks, report: Report) -> Recipe:
    dense, grown = Recipe(grown=False), Recipe(grown=True)
    folds = folds_for(networks, dense if fits_dense(networks) else grown, _WITHHELD)

    def found(recipe: Recipe) -> np.ndarray:
        return come_back(networks, recipe, STANDARD, folds, report)

    if is_large(networks) and (found(grown).mean() >= _GOOD or not fits_dense(networks)):
        return grown
    if math.prod(networks.shape) <= _SMALL:
        return dense if found(dense).sum() >= found(grown).sum() else grown
    # Growing is far quicker, so beyond small sizes a dense X has to be clearly better.
    if found(grown).mean() >= _NEARLY_ALL:
        return grown
    changes = found(dense).astype(int) - found(grown)
    return dense if changes.sum() > _CLEARLY * np.sqrt(np.count_nonzero(changes)) else grown


def _by_first_answers(networks: Networks, report: Report) -> Recipe:
    """With too few pairs to withhold, a first answer shows how well partners' attributes agree."""
    dense = Recipe(grown=False, enriched=True)
    ways = [dense] if fits_dense(networks) else []
    if math.prod(networks.shape) > _SMALL or not ways:
        grown = [Recipe(grown=True)] if _can_grow(networks, report) else []
        ways = grown + ways if is_large(networks) else ways + grown
    if not ways:
        raise InputError(
            "the attributes single out too few nodes to start from, and there are too many to compare every "
            "pair; give some known pairs (seeds), or attributes that tell more nodes apart"
        )
    if len(ways) == 1 and not networks.columns:
        return ways[0]

    def first_answer(recipe: Recipe) -> tuple[Recipe, Solution, float]:
        solution = attempt(networks, replace(recipe, enriched=False), for_a_trial(STANDARD), report).solution
        return recipe, solution, edges_conserved(networks.A, networks.B, solution.pairs)

    recipe, solution, conserved = first_answer(ways[0])
    others = ways[1:] * (conserved < _GOOD)
    # Attributes that mislead, such as two unrelated numberings, show when the edges do far better alone.
    if networks.columns and conserved < 0.8:
        others.append(replace(recipe, weight=_SLIGHT))
    for other in map(first_answer, others):
        if 1 - other[2] < (1 - conserved) / 2:
            recipe, solution, conserved = other
    surest = solution.pairs[~networks.is_given(solution.pairs)][: (len(solution.pairs) + 1) // 2]
    return replace(recipe, weight=1.0, lessons=surest[np.argsort(surest[:, 0])])


def _can_grow(networks: Networks, report: Report) -> bool:
    """Whether there is something to start from: a known pair, or nodes that their attributes nearly name."""
    if len(networks.known) or not networks.columns:
        return bool(len(networks.known))
    best = Recipe(grown=True).affinity(networks).of_lookalikes(lambda: report(0))[:, 0]
    return int((best > math.log(networks.shape[1]) - 2).sum()) >= _FEWEST_STARTS
