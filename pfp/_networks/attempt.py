"""One run of the solver on two networks: on every pair of nodes, or on candidates that grow."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from pfp._networks.description import METHOD
from pfp._networks.graphs.affinity import NodeAffinity
from pfp._networks.graphs.edges import by_rarity, degrees, for_every_pair, in_fastest_form
from pfp._networks.large.growth import CandidateGrowth
from pfp._networks.large.support import support_of
from pfp._networks.networks import Networks
from pfp._networks.sizes import is_large
from pfp._solver import Callback, Solution, Tuning, parameters_of, solve_candidates, solve_dense
from pfp._solver.hubs import HubProblem
from pfp._solver.shortlist import Candidates
from pfp._solver.task import NO_PAIRS

Report = Callable[[float], object]  # hears the share of a run that is done, or 0 if there is no telling

STANDARD = Tuning(method=METHOD, polish=True)
_TRIAL_ITERATIONS = 30
_CHEAP_BY_K_ALONE = 1e7  # pairs of nodes
_WORTH_SOLVING = 0.02  # the chance from which a candidate goes to the solver
_GIVEN = 100.0  # K of a known pair on a list, where it has no rivals


@dataclass(frozen=True)
class Recipe:
    """What is chosen from the data."""

    grown: bool  # whether X is on a list of candidates
    weight: float = 1.0  # of the attributes
    enriched: bool = False  # whether nodes with neighbours in common get an edge, where that is affordable
    # Pairs from a first answer, from which to learn the attributes when too few are known.
    lessons: np.ndarray = field(default_factory=lambda: NO_PAIRS, compare=False)

    def affinity(self, networks: Networks) -> NodeAffinity:
        lessons = np.vstack([networks.known, self.lessons])
        return networks.memo.get(
            ("affinity", self.weight, self.grown, len(lessons)),
            lambda: NodeAffinity(networks, lessons, self.weight, self.grown),
        )


@dataclass(frozen=True, eq=False)
class SolverRun:
    """A solution, whose pairs include the known ones, and what it was solved for."""

    solution: Solution
    A: sparse.csr_array
    B: sparse.csr_array
    K: np.ndarray | Candidates | None


def _plain(tuning: Tuning) -> Tuning:
    """With the method's own parameters written out, so that settings which solve alike are equal."""
    shared: dict[str, Any] = {field.name: getattr(tuning, field.name) for field in fields(Tuning)}
    shared.update(parameters_of(tuning), seed=0, traced=False)
    return Tuning(**shared)


def is_standard(tuning: Tuning) -> bool:
    return _plain(tuning) == _plain(STANDARD)


def for_a_trial(tuning: Tuning) -> Tuning:
    """The same way of solving, without the finishing touches."""
    limit = min(int(parameters_of(tuning).get("max_iter", 1)), _TRIAL_ITERATIONS)
    return replace(_plain(tuning), max_iter=limit, restarts=0, polish=False)


def attempt(
    networks: Networks,
    recipe: Recipe,
    tuning: Tuning,
    report: Report,
    callback: Callback | None = None,
    barred: np.ndarray = NO_PAIRS,
    start: np.ndarray | None = None,
) -> SolverRun:
    """The method's own answer, with no polish. It keeps clear of the `barred` pairs.

    A dense X may `start` from the pairs of another answer.
    """
    affinity = recipe.affinity(networks)
    tuning, callback = replace(tuning, polish=False), callback or (lambda _: report(0))
    if _is_listed(networks, recipe, tuning.lam):
        candidates = _candidates(networks, growth_of(networks, affinity, tuning.lam, report, barred), report)
        solution = solve_candidates(candidates, tuning, callback, problem_type=HubProblem)
        found = ~networks.is_given(solution.pairs)  # a weak method may have passed over a known pair
        pairs = np.vstack([networks.known, solution.pairs[found]])
        scores = np.append(np.ones(len(networks.known)), solution.scores[found])
        solution = replace(solution, pairs=pairs, scores=scores)
        return SolverRun(solution, candidates.A, candidates.B, candidates)
    A, B = for_every_pair(networks.A, networks.B, recipe.enriched)
    K = affinity.whole(lambda: report(0))
    rows, partners = barred.T
    K[rows, partners] = -np.sqrt(A.power(2).sum(axis=1)[rows] * B.power(2).sum(axis=1)[partners])
    return SolverRun(on_every_pair(A, B, K, networks.known, tuning, callback, start), A, B, K)


def _is_listed(networks: Networks, recipe: Recipe, lam: float) -> bool:
    """With K alone nothing grows, so every pair is compared wherever that is cheap."""
    if math.isinf(lam):
        return is_large(networks) or (recipe.grown and math.prod(networks.shape) > _CHEAP_BY_K_ALONE)
    return recipe.grown


def on_every_pair(
    A: sparse.csr_array,
    B: sparse.csr_array,
    K: np.ndarray | None,
    known: np.ndarray,
    tuning: Tuning,
    callback: Callback | None,
    start: np.ndarray | None = None,
) -> Solution:
    X = None
    if start is not None:
        X = np.zeros((A.shape[0], B.shape[0]), np.float32)
        X[*start.T] = 1
    graphs = in_fastest_form(A), in_fastest_form(B)
    return solve_dense(*graphs, K, tuning, callback, known=known, start=X, untie=False)


def growth_of(
    networks: Networks, affinity: NodeAffinity, lam: float, report: Report, barred: np.ndarray = NO_PAIRS
) -> CandidateGrowth:
    A, B = (by_rarity(graph, affinity.nats) for graph in (networks.A, networks.B))
    alike = affinity.lookalikes(lambda: report(0))[:, : None if lam else 0]
    return CandidateGrowth(A, B, affinity, lam, networks.known, alike, networks.partners(barred))


def _candidates(networks: Networks, growth: CandidateGrowth, report: Report) -> Candidates:
    pairs = growth.run(report).likelier_than(_WORTH_SOLVING).pairs if math.isfinite(growth.lam) else NO_PAIRS
    pairs = np.vstack([networks.known, pairs if len(pairs) else _without_edges(networks, growth.lookalikes)])
    K = growth.affinity.at(*pairs.T)
    K[: len(networks.known)] = _GIVEN
    return Candidates(growth.A, growth.B, pairs, support_of(growth.A, growth.B, pairs, lambda: report(1)), K)


def _without_edges(networks: Networks, alike: np.ndarray) -> np.ndarray:
    """Each node's lookalikes, and the node that is as far down its own network's list by degree."""
    ranked = [
        order[~np.isin(order, known)][: min(networks.shape) - len(known)]
        for graph, known in zip((networks.A, networks.B), networks.known.T, strict=True)
        for order in [np.argsort(-degrees(graph), kind="stable")]
    ]
    rows = np.repeat(np.arange(len(alike)), alike.shape[1])
    pairs = np.vstack([np.column_stack(ranked), np.column_stack([rows, alike.ravel()])])
    return np.unique(pairs[~networks.is_given(pairs)], axis=0)
