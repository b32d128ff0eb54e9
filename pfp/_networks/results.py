"""From the solver's shuffled nodes to a Match in the user's own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pfp._core.inputs import Graph
from pfp._matching.result import Inside, Match, Side, stage_of
from pfp._networks.alignment import Alignment
from pfp._networks.networks import Networks
from pfp._networks.trust.conservation import edges_conserved
from pfp._solver.matrices import edge_agreement


def no_match(a: Graph, b: Graph) -> Match:
    nothing = np.empty((0, 0))
    return Match(
        kind="graph",
        found=False,
        pairs=np.empty((0, 2), np.int64),
        scores=np.empty(0),
        points_a=nothing,
        points_b=nothing,
        _sides=(_side(a), _side(b)),
    )


def match_of(a: Graph, b: Graph, networks: Networks, alignment: Alignment, found: bool) -> Match:
    """Unless `found` the pairs are held back, and only the stages and the solution show them."""
    own, finished = alignment.attempt.solution, alignment.finished
    final = stage_of(finished.pairs, finished.scores, *networks.nodes)
    match = replace(
        no_match(a, b),
        solution=replace(
            finished, pairs=final.pairs, error=edge_agreement(a.adjacency, b.adjacency, final.pairs)[1]
        ),
        metrics={"edges_conserved": edges_conserved(networks.A, networks.B, finished.pairs)},
        notices=alignment.notices,
        stages={"solver": stage_of(own.pairs, own.scores, *networks.nodes)},
        _inside=Inside.of(own, *networks.nodes),
    )
    return replace(match, found=True, **vars(final)) if found else match


def _side(graph: Graph) -> Side:
    def described() -> Side:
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

    return graph.memo.get("side", described)
