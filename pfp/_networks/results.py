"""From the solver's shuffled nodes to a Match in the user's own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pfp._core.inputs import Graph
from pfp._matching.result import Match, Side, Stage, TracedRun, build_stage
from pfp._networks.alignment import Alignment
from pfp._networks.networks import Networks
from pfp._networks.verify.conservation import measure_edge_conservation
from pfp._solver import Solution
from pfp._solver.matrices import measure_edge_agreement


def build_empty_match(a: Graph, b: Graph) -> Match:
    """Build a Match with no pairs, which can still draw both graphs."""
    nothing = np.empty((0, 0))
    return Match(
        kind="graph",
        found=False,
        pairs=np.empty((0, 2), np.int64),
        scores=np.empty(0),
        points_a=nothing,
        points_b=nothing,
        _sides=(_describe_side(a), _describe_side(b)),
    )


def to_match(a: Graph, b: Graph, networks: Networks, alignment: Alignment, found: bool) -> Match:
    """Turn an alignment into a Match. Unless `found`, only the stages and the solution show its pairs."""
    own, refined = alignment.run.solution, alignment.refined
    final = build_stage(refined.pairs, refined.scores, *networks.nodes)
    solved = build_stage(own.pairs, own.scores, *networks.nodes)

    def renumber(solution: Solution, stage: Stage) -> Solution:
        error = measure_edge_agreement(a.adjacency, b.adjacency, stage.pairs)[1]
        return replace(solution, pairs=stage.pairs, error=error)

    match = replace(
        build_empty_match(a, b),
        solution=replace(renumber(refined, final), _unrefined=renumber(own, solved)),
        metrics={"edges_conserved": measure_edge_conservation(networks.A, networks.B, refined.pairs)},
        strategy=alignment.run.strategy,
        notices=alignment.notices,
        stages={"solver": solved},
        _inside=TracedRun.from_solution(own, *networks.nodes),
    )
    return replace(match, found=True, **vars(final)) if found else match


def _describe_side(graph: Graph) -> Side:
    """Keep the labels and the undirected edges of a graph, for drawing it."""

    def describe() -> Side:
        A, count = graph.adjacency, len(graph.labels)
        edges = np.column_stack(sparse.triu(abs(A) + abs(A.T), 1).nonzero()).astype(np.int64)
        return Side(
            name=graph.name,
            count=count,
            nodes=count,
            points=np.empty((0, 2)),
            edges=edges,
            labels=graph.labels,
        )

    return graph.memo.get("side", describe)
