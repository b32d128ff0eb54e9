"""Choosing from the data how to match: dense or grown, how far to damp hubs, and what attributes weigh."""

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
_DAMPINGS, _WEIGHTS = (0.25, 0.5), (1 / 3, 3.0)
_GOOD, _NEARLY_ALL = 0.5, 0.95  # shares of withheld pairs that come back, or of edges conserved
_SMALL = 2e6  # pairs of nodes
_CLEARLY = 1.3  # standard errors by which another weight must win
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

    def beats(challenger: Recipe, holder: Recipe) -> bool:
        if found(holder).mean() >= _NEARLY_ALL:
            return False
        changes = found(challenger).astype(int) - found(holder)
        return bool(changes.sum() > _CLEARLY * np.sqrt(np.count_nonzero(changes)))

    best, poor = grown, found(grown).mean() < _GOOD
    if not is_large(networks) or (poor and fits_dense(networks)):
        small = math.prod(networks.shape) <= _SMALL
        for damping in _DAMPINGS if small or poor else ():
            if not beats(damped := replace(dense, damping=damping), dense):
                break
            dense = damped
        # Growing is far quicker, so beyond small sizes a dense X has to be clearly better.
        if found(dense).sum() >= found(grown).sum() if small else beats(dense, grown):
            best = dense
    weighted = (replace(best, weight=weight) for weight in _WEIGHTS if networks.columns)
    return next((other for other in weighted if beats(other, best)), best)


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
        trial = replace(for_a_trial(STANDARD), alpha=0.7)  # a full step can swing between two answers
        solution = attempt(networks, replace(recipe, enriched=False), trial, report).solution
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
