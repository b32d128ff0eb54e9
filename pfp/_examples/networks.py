"""Pairs of networks: classics that come with NetworkX, and generated ones."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pfp._core.inputs import Graph
from pfp._examples.example import Example, Pair, judge_by_rows
from pfp._examples.random_graphs import generate_planted


def _make_pair(
    name: str,
    labels: list[Any],
    A: Any,
    B: Any,
    origin: np.ndarray,
    judged: bool = True,
    attributes: tuple[dict[str, list[Any]], ...] = ({}, {}),
) -> Pair:
    """Pair two graphs. Node j of B is node `origin[j]` of A, under a name that gives nothing away."""
    a = Graph(
        name=name, adjacency=sparse.csr_array(A, dtype=np.float64), labels=labels, _attributes=attributes[0]
    )
    aliases: list[Any] = [f"n{j}" for j in range(len(origin))]
    b = Graph(
        name=f"{name} anonymised",
        adjacency=sparse.csr_array(B, dtype=np.float64),
        labels=aliases,
        _attributes=attributes[1],
    )
    partner = np.full(len(labels), -1)
    partner[origin] = np.arange(len(origin))
    return Pair(a, b, judge_by_rows(partner) if judged else None)


def _build_anonymised(
    name: str, generator: str, *arguments: Any, lost: float = 0.0, judged: bool = True
) -> Pair:
    import networkx  # late: listing the examples should cost nothing

    graph = getattr(networkx, generator)(*arguments)
    rng = np.random.default_rng(1)
    A = networkx.to_numpy_array(graph)
    kept = np.triu(A * (rng.random(A.shape) >= lost))
    origin = rng.permutation(len(A))
    return _make_pair(
        name, [str(node) for node in graph], A, (kept + kept.T)[np.ix_(origin, origin)], origin, judged
    )


def _build_surveys(size: int = 120) -> Pair:
    """Build two surveys that miss friendships and get answers wrong, so edges and attributes both count."""
    import networkx

    rng = np.random.default_rng(3)
    friends = np.triu(networkx.to_numpy_array(networkx.powerlaw_cluster_graph(size, 4, 0.3, 3)))
    age = rng.integers(18, 80, size)
    choices = {
        "district": ["Harbour", "Hill", "Market", "Mill", "Old town"],
        "job": ["builder", "clerk", "cook", "driver", "nurse", "teacher"],
    }
    answers = {name: rng.choice(values, size) for name, values in choices.items()}

    def survey(order: np.ndarray) -> tuple[np.ndarray, dict[str, list[Any]]]:
        named = friends * (rng.random(friends.shape) < 0.68)
        told = {"age": age + rng.integers(-2, 3, size)}
        for name, values in choices.items():
            told[name] = np.where(rng.random(size) < 0.1, rng.choice(values, size), answers[name])
        return (named + named.T)[np.ix_(order, order)], {name: told[name][order].tolist() for name in told}

    origin = rng.permutation(size)
    (A, first), (B, second) = survey(np.arange(size)), survey(origin)
    pair = _make_pair("survey", [str(i) for i in range(size)], A, B, origin, attributes=(first, second))
    return replace(pair, options={"attributes": list(first)})


def generate_graphs(size: int, noise: float, deleted: float, seed: int) -> Pair:
    """Generate the paper's random graphs. `noise` is the share of all possible edges that are flipped."""
    planted = generate_planted(size, noise * (size - 1) / 2, deleted, seed)
    return _make_pair("random graph", [str(i) for i in range(size)], planted.A, planted.B, planted.origin)


EXAMPLES = (
    Example(
        "karate",
        "A karate club",
        "graph",
        "Friendships in a club, against a shuffled copy with the names removed (data: Zachary, 1977).",
        lambda: _build_anonymised("karate club", "karate_club_graph"),
    ),
    Example(
        "novel",
        "Characters in a novel",
        "graph",
        "Who meets whom in Les Misérables; nodes with the same neighbours are a guess (data: Knuth, 1993).",
        lambda: _build_anonymised("Les Misérables", "les_miserables_graph"),
    ),
    Example(
        "social",
        "A noisy social network",
        "graph",
        "A generated network of 300 people, against an anonymised copy that has lost a tenth of its edges.",
        lambda: _build_anonymised("network", "powerlaw_cluster_graph", 300, 3, 0.6, 1, lost=0.1),
    ),
    Example(
        "attributes",
        "Two surveys of one town",
        "graph",
        "Generated: each survey misses a third of the friendships and gets some ages, districts and jobs "
        "wrong. Move λ to 0 and to ∞ to see either alone.",
        _build_surveys,
    ),
    Example(
        "symmetric",
        "A dodecahedron",
        "graph",
        "The edges of a dodecahedron and a shuffled copy: 120 answers are equally right.",
        lambda: _build_anonymised("dodecahedron", "dodecahedral_graph", judged=False),
    ),
)
