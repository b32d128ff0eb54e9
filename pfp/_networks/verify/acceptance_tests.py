"""Measuring hypotheses, by the first of the acceptance tests in criteria.py that holds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfp._core.context import Context
from pfp._matching.criteria import Measures, Rule
from pfp._networks import criteria
from pfp._networks.config import DEFAULT_TUNING, AutoConfig
from pfp._networks.matrices.edges import build_dense_weights, measure_density
from pfp._networks.networks import Networks
from pfp._networks.verify.conservation import Conservation
from pfp._networks.verify.cross_validation import estimate_accuracy
from pfp._networks.verify.null_model import NullComparison
from pfp._solver import Solution
from pfp._solver.matrices import measure_edge_agreement


def run_quick_tests(
    networks: Networks, config: AutoConfig, pairs: np.ndarray, context: Context
) -> Measures | None:
    """Return the measures of the first test that holds without a null model, or None if none does."""
    if len(networks.seeds) == min(networks.shape):
        return {"fit": 1.0, "unseeded_nodes": 0.0}
    if _holds(criteria.CROSS_VALIDATION, measures := _measure_cross_validation(networks, config, context)):
        return {"fit": 1.0, **measures}
    if _holds(criteria.NEAR_COPY, measures := _measure_edge_difference(networks, pairs)):
        return {"fit": 1.0, **measures}
    return None


def measure_against_null(
    networks: Networks, config: AutoConfig, comparison: NullComparison, context: Context
) -> dict[int, Measures]:
    """Measure the hypotheses against the null model, and key the measures by their index.

    Hypotheses compete only under the margin test. Under any other, the best one is returned alone.
    """
    A, B = build_dense_weights(networks.A, networks.B, config.predicts_edges)
    affinity = config.fit_affinity(networks)

    def compute_objective(solution: Solution) -> float:
        found = solution.pairs[~networks.is_seeded(solution.pairs)]
        return measure_edge_agreement(A, B, solution.pairs)[0] + float(affinity.evaluate(*found.T).sum())

    hypotheses, null_share = comparison.hypotheses, comparison.null_share
    objectives = [compute_objective(solution) for solution in hypotheses]
    null_objective = compute_objective(comparison.null)
    rows = _measure_seed_conservation(networks, hypotheses)
    for row, solution, objective in zip(rows, hypotheses, objectives, strict=True):
        edges = Conservation.from_pairs(networks, solution.pairs)
        row["fit"] = max(objective - null_objective, 1e-9)
        row.update(conserved=edges.share, null=null_share, null_margin=edges.measure_margin(null_share))

    best = int(np.argmax(objectives))
    common = {name: rows[best][name] for name in ("fit", "conserved", "null")}
    beats_null = _holds(criteria.NULL_MARGIN, rows[best])
    if common["conserved"] == 1:
        is_unique = beats_null and comparison.max_null_share < 1
        return {best: rows[best] if is_unique else common | {"embedded_edges": 1.0}}
    if not beats_null:
        identified = common | {"identified_nodes": _measure_identified(networks, config, context)}
        small = common | {"unseeded_nodes": min(networks.shape) - len(networks.seeds)}
        for rule, measures in ((criteria.IDENTIFIED, identified), (criteria.TOO_SMALL_TO_TEST, small)):
            if _holds(rule, measures):
                return {best: measures}
    return dict(enumerate(rows))


def _holds(rule: Rule, measures: Measures) -> bool:
    return rule.reaches(measures, rule.needed)


def _measure_cross_validation(networks: Networks, config: AutoConfig, context: Context) -> Measures:
    """Compare the held-out seeds that the default settings recover with those that guessing would."""
    recovered = estimate_accuracy(networks, config, DEFAULT_TUNING, context)
    pool = min(min(networks.shape) - len(networks.seeds) + 1, criteria.MAX_GUESSING_POOL)
    return {
        "cross_validation": recovered.sum() / criteria.bound_lucky_guesses(len(recovered) / pool),
        "recovered": recovered.sum(),
        "held_out": len(recovered),
    }


def _measure_edge_difference(networks: Networks, pairs: np.ndarray) -> Measures:
    """Compare the share of the edges that is lost with what near copies may lose."""
    edges = Conservation.from_pairs(networks, pairs)
    lost = max(round(1 - edges.conserved / edges.more, 9), 0.0)
    degree = edges.fewer / min(networks.shape)
    density = max(map(measure_density, networks.graphs))
    tolerance = max(criteria.bound_copy_loss(degree, density), 1e-9)
    return {"edge_difference": lost / tolerance, "lost_in_1000": 1000 * lost}


def _measure_seed_conservation(networks: Networks, hypotheses: Sequence[Solution]) -> list[dict[str, float]]:
    """Count the edges that each hypothesis conserves at the seeds, as a share of the highest count.

    Every hypothesis holds the seeds, but one that goes against them loses their edges.
    """
    if len(hypotheses) == 1 or not len(networks.seeds):
        return [{} for _ in hypotheses]
    counts = []
    for pairs in (solution.pairs for solution in hypotheses):
        first, second = (G[nodes][:, nodes] for G, nodes in zip(networks.graphs, pairs.T, strict=True))
        both = first.multiply(second) != 0
        seeded = np.flatnonzero(networks.is_seeded(pairs))
        counts.append(1 + both[seeded].nnz + both[:, seeded].nnz)
    return [{"seed_conservation": count / max(counts)} for count in counts]


def _measure_identified(networks: Networks, config: AutoConfig, context: Context) -> float:
    """Give the share of the nodes for which the attributes alone leave one partner, by a ratio test."""
    n, m = networks.shape
    if not networks.columns or m < 2:
        return 0.0
    affinity = replace(config, seed_and_extend=False).fit_affinity(networks)
    best, second = affinity.score_attribute_knn(context)[:, :2].T
    identified = (best > math.log(m) - 1) & (best > second + criteria.MIN_IDENTIFYING_NATS)
    return np.count_nonzero(identified) / min(n, m)
