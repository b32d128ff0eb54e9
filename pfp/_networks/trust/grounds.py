"""Measures the answers, on the first of the grounds in criteria.py that holds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfp._matching.criteria import Measures, Rule
from pfp._networks import criteria
from pfp._networks.attempt import STANDARD, Recipe, Report
from pfp._networks.graphs.edges import density, for_every_pair
from pfp._networks.networks import Networks
from pfp._networks.trust.conservation import Conservation
from pfp._networks.trust.rivals import Contest
from pfp._networks.trust.withheld import estimate
from pfp._solver import Solution
from pfp._solver.matrices import edge_agreement


def _holds(rule: Rule, measures: Measures) -> bool:
    return rule.reaches(measures, rule.needed)


def without_a_decoy(networks: Networks, recipe: Recipe, pairs: np.ndarray, report: Report) -> Measures | None:
    """The grounds that are quick to check, if one holds."""
    if len(networks.known) == min(networks.shape):
        return {"fit": 1.0, "nodes_to_find": 0.0}
    by_withheld, as_a_copy = _withheld(networks, recipe, report), _as_a_copy(networks, pairs)
    grounds = (criteria.WITHHELD, by_withheld), (criteria.COPY, as_a_copy)
    return next(({"fit": 1.0, **measures} for rule, measures in grounds if _holds(rule, measures)), None)


def _withheld(networks: Networks, recipe: Recipe, report: Report) -> Measures:
    back = estimate(networks, recipe, STANDARD, report)
    guessed = len(back) / min(min(networks.shape) - len(networks.known) + 1, criteria.GUESSED_AMONG)
    return {
        "beyond_guessing": back.sum() / criteria.by_guessing_at_most(guessed),
        "came_back": back.sum(),
        "withheld": len(back),
        "guessed": guessed,
    }


def _as_a_copy(networks: Networks, pairs: np.ndarray) -> Measures:
    edges = Conservation.of(networks, pairs)
    lost = max(round(1 - edges.kept / edges.more, 9), 0.0)
    allowed = criteria.copy_may_lose(edges.fewer / min(networks.shape), max(map(density, networks.graphs)))
    return {"unlike_a_copy": lost / max(allowed, 1e-9), "lost": lost}


def measured(networks: Networks, recipe: Recipe, rivalry: Contest, report: Report) -> dict[int, Measures]:
    """By each answer's number. They are rivals only by their margin; on another ground the best is alone."""
    A, B = for_every_pair(networks.A, networks.B, recipe.enriched)

    def objective(answer: Solution) -> float:
        found = answer.pairs[~networks.is_given(answer.pairs)]
        return edge_agreement(A, B, answer.pairs)[0] + float(recipe.affinity(networks).at(*found.T).sum())

    answers, by_chance, rivals = rivalry.answers, objective(rivalry.decoy), []
    values = [objective(answer) for answer in answers]
    for answer, value, at_known in zip(answers, values, _at_known_pairs(networks, answers), strict=True):
        edges = Conservation.of(networks, answer.pairs)
        fit, margin = max(value - by_chance, 1e-9), edges.margin_over(rivalry.chance)
        rivals.append(
            at_known | {"fit": fit, "conserved": edges.share, "chance": rivalry.chance, "margin": margin}
        )

    best = max(range(len(rivals)), key=values.__getitem__)
    figures = {name: rivals[best][name] for name in ("fit", "conserved", "chance")}
    is_clear = _holds(criteria.MARGIN, rivals[best])
    if figures["conserved"] == 1:
        is_the_only_fit = is_clear and rivalry.closest < 1
        return {best: rivals[best] if is_the_only_fit else figures | {"edges_placed": 1.0}}
    if not is_clear:
        named = figures | {"named": _named(networks, recipe, report)}
        small = figures | {"nodes_to_find": min(networks.shape) - len(networks.known)}
        for rule, measures in ((criteria.NAMED, named), (criteria.SMALL, small)):
            if _holds(rule, measures):
                return {best: measures}
    return dict(enumerate(rivals))


def _at_known_pairs(networks: Networks, answers: Sequence[Solution]) -> list[dict[str, float]]:
    """Every answer holds the known pairs, but one that goes against them loses their edges."""
    if len(answers) == 1 or not len(networks.known):
        return [{} for _ in answers]
    kept = []
    for answer in answers:
        first, second = (G[nodes][:, nodes] for G, nodes in zip(networks.graphs, answer.pairs.T, strict=True))
        both, given = first.multiply(second) != 0, np.flatnonzero(networks.is_given(answer.pairs))
        kept.append(1 + both[given].nnz + both[:, given].nnz)
    return [{"at_known_pairs": count / max(kept)} for count in kept]


def _named(networks: Networks, recipe: Recipe, report: Report) -> float:
    """The share of the nodes for which the attributes alone leave one partner."""
    n, m = networks.shape
    if not networks.columns or m < 2:
        return 0.0
    best, second = replace(recipe, grown=False).affinity(networks).of_lookalikes(lambda: report(0))[:, :2].T
    return np.count_nonzero((best > math.log(m) - 1) & (best > second + criteria.NAMING_NATS)) / min(n, m)
