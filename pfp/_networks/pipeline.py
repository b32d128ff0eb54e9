"""Two networks → which node is which: select a model, solve, refine, verify, and score the pairs."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

from pfp._core.context import Context
from pfp._core.inputs import Graph
from pfp._formats.errors import prefix_errors
from pfp._matching.decision import build_match, refuse_unmeasurable
from pfp._matching.result import Match, Stage, build_stage
from pfp._matching.settings import Settings
from pfp._networks.alignment import align
from pfp._networks.config import AutoConfig
from pfp._networks.description import GraphOptions
from pfp._networks.limits import check_limits
from pfp._networks.model_selection import choose_config
from pfp._networks.networks import Networks
from pfp._networks.paper import align_as_published
from pfp._networks.refine.swaps import sort_by_scores
from pfp._networks.results import build_empty_match, to_match
from pfp._networks.strategies.dispatch import solve_once
from pfp._networks.verify.cross_validation import estimate_accuracy
from pfp._networks.verify.scores import score_pairs
from pfp._networks.verify.verdict import judge_alignment
from pfp._solver import Tuning


def match(a: Graph, b: Graph, settings: Settings, context: Context) -> Match:
    """Align two networks by the preset in `settings`."""
    if edgeless := [graph.name for graph in (a, b) if not graph.adjacency.count_nonzero()]:
        reason = f"{edgeless[0]} has no edges, and graph matching needs some"
        refusal = refuse_unmeasurable(build_empty_match(a, b), reason)
        return refusal if settings.preset == "auto" else replace(refusal, evidence=())
    options = GraphOptions(**dict(settings.options))
    with prefix_errors(f"{a.name} and {b.name}"):
        check_limits(a, b, settings, options)
        context.report("Preparing the graphs", 0.02)
        networks = Networks.from_graphs(a, b, options.attributes, options.seeds, settings.seed)
        if settings.preset == "auto":
            result = _match_auto(a, b, networks, settings, context)
        else:
            context.report("Matching the graphs", 0.1)
            result = to_match(a, b, networks, align_as_published(networks, settings, context), found=True)
    return replace(result, notices=options.notices + result.notices)


def _match_auto(a: Graph, b: Graph, networks: Networks, settings: Settings, context: Context) -> Match:
    """Align two networks under the `auto` preset: choose the weights, solve, and test against chance."""
    context.report("Choosing the weights", 0.05)
    config = choose_config(networks, context)

    context.report("Matching the graphs", 0.3)
    alignment = align(networks, config, settings, context, announce=True)

    context.report("Testing the alignment against chance", 0.7)
    judgement = judge_alignment(networks, config, alignment, settings, context)
    recovered = estimate_accuracy(networks, config, settings, context)
    estimate = {"estimated_accuracy": float(recovered.mean())} if len(recovered) else {}

    context.report("Matching each node alone, to compare", 0.9)
    appearance = _match_by_affinity(networks, config, context)

    context.report("Scoring the pairs", 0.95)

    def build_result(index: int | None, found: bool) -> Match:
        chosen = judgement.hypotheses[index or 0]  # shown with the history of the user's own run
        solution = replace(
            alignment.refined, pairs=chosen.pairs, scores=chosen.scores, objective=chosen.objective
        )
        solution = sort_by_scores(solution, score_pairs(networks, config, solution, settings.lam, context))
        result = to_match(a, b, networks, replace(alignment, refined=solution), found)
        stages = {"appearance": appearance} | result.stages
        return replace(result, stages=stages, metrics=result.metrics | estimate)

    return build_match(
        judgement.verdict, partial(build_result, found=True), partial(build_result, found=False)
    )


def _match_by_affinity(networks: Networks, config: AutoConfig, context: Context) -> Stage:
    """Solve the linear assignment of K alone, for the stage "appearance"."""

    def solve() -> Stage:
        solution = solve_once(networks, config, Tuning(lam=math.inf), context).solution
        return build_stage(solution.pairs, solution.scores, *networks.nodes)

    return networks.memo.get("appearance", solve)
