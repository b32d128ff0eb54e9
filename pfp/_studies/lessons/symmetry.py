"""A judge for a pair of graphs that has many right answers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pfp._core.inputs import Graph
from pfp._examples.catalogue import EXAMPLES
from pfp._examples.example import Pair
from pfp._matching.result import Match, Stage


def build_dodecahedra() -> Pair:
    """Build the symmetric example. A matching is judged by the isomorphism that it is closest to."""
    import networkx  # late: only this chapter needs it

    pair = EXAMPLES["symmetric"].build()
    assert isinstance(pair.a, Graph) and isinstance(pair.b, Graph)
    a, b = (networkx.from_scipy_sparse_array(graph.adjacency) for graph in (pair.a, pair.b))
    found = networkx.isomorphism.GraphMatcher(a, b).isomorphisms_iter()
    partners = np.array([[mapping[node] for node in range(len(a))] for mapping in found])

    def judge(match: Match | Stage) -> np.ndarray:
        agrees = partners[:, match.pairs[:, 0]] == match.pairs[:, 1]
        return agrees[agrees.sum(axis=1).argmax()].astype(float)

    return replace(pair, judge=judge)
