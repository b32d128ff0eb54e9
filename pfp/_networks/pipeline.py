"""Two networks → which node is which."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

from pfp._core.context import Context
from pfp._core.inputs import Graph
from pfp._formats.refusals import naming
from pfp._matching.decision import build_match, refuse_unmeasurable
from pfp._matching.result import Match, Stage, stage_of
from pfp._matching.settings import Settings
from pfp._networks.alignment import align, ranked
from pfp._networks.attempt import Recipe, Report, attempt
from pfp._networks.choice import choose
from pfp._networks.networks import Networks
from pfp._networks.paper import align_as_given
from pfp._networks.results import match_of, no_match
from pfp._networks.sizes import check_limits
from pfp._networks.trust.judging import judge
from pfp._networks.trust.scores import scores_of
from pfp._networks.trust.withheld import estimate
from pfp._solver import Tuning


def match(a: Graph, b: Graph, settings: Settings, context: Context) -> Match:
    if bare := [graph.name for graph in (a, b) if not graph.adjacency.count_nonzero()]:
        refusal = refuse_unmeasurable(
            no_match(a, b), f"{bare[0]} has no edges, and graph matching needs some"
        )
        return refusal if settings.preset == "auto" else replace(refusal, evidence=())
    given = settings["attributes"], settings["seeds"]
    with naming(f"{a.name} and {b.name}"):
        check_limits(a, b, settings)
        context.report("Preparing the graphs", 0.02)
        networks = Networks.of(a, b, *given, settings.seed)
        result = (_auto if settings.preset == "auto" else _paper)(a, b, networks, settings, context)
    notices = tuple(notice for option in given if option for notice in option.notices)
    return replace(result, notices=notices + result.notices)


def _auto(a: Graph, b: Graph, networks: Networks, settings: Settings, context: Context) -> Match:
    def step(message: str, begin: float, end: float) -> Report:
        context.report(message, begin)
        return lambda share: context.report(message, begin + min(share, 1) * (end - begin))

    recipe = choose(networks, step("Choosing the weights", 0.05, 0.1))
    report = step("Matching the graphs", 0.3, 0.6)
    alignment = align(networks, recipe, settings, report, context.solver_callback(0.7))

    report = step("Testing the alignment against chance", 0.7, 0.85)
    judged = judge(networks, recipe, alignment, settings, report)
    came_back = estimate(networks, recipe, settings, report)
    appearance = _appearance(networks, recipe, step("Matching each node alone, to compare", 0.9, 0.9))
    report = step("Weighing each pair against its rivals", 0.95, 0.95)

    def built(number: int | None, found: bool) -> Match:
        other = judged.answers[number or 0]  # shown with the history of the user's own run
        answer = replace(
            alignment.finished, pairs=other.pairs, scores=other.scores, objective=other.objective
        )
        answer = ranked(answer, scores_of(networks, recipe, answer, settings.lam, report))
        result = match_of(a, b, networks, replace(alignment, finished=answer), found)
        estimated = {"estimated_accuracy": float(came_back.mean())} if len(came_back) else {}
        return replace(
            result, stages={"appearance": appearance} | result.stages, metrics=result.metrics | estimated
        )

    return build_match(judged.verdict, partial(built, found=True), partial(built, found=False))


def _appearance(networks: Networks, recipe: Recipe, report: Report) -> Stage:
    def by_k_alone() -> Stage:
        solution = attempt(networks, recipe, Tuning(lam=math.inf), report).solution
        return stage_of(solution.pairs, solution.scores, *networks.nodes)

    return networks.memo.get("appearance", by_k_alone)


def _paper(a: Graph, b: Graph, networks: Networks, settings: Settings, context: Context) -> Match:
    context.report("Matching the graphs", 0.1)
    return match_of(
        a, b, networks, align_as_given(networks, settings, context.solver_callback(0.95)), found=True
    )
