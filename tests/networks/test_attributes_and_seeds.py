"""What attributes and known pairs add to the edges."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfp
from pfp._api.run import match_pair
from pfp._examples.catalogue import EXAMPLES
from pfp._matching.attributes.columns import Column
from pfp._matching.attributes.quantisation import quantise_columns
from pfp._matching.attributes.similarity import AttributeSimilarity
from pfp._matching.result import get_traced_run
from pfp._matching.settings import Settings
from tests.networks.planted import in_order, share_right, two_samples


def noisy(rng, columns, noise):
    values = rng.standard_normal((150, columns))
    return [values + noise * rng.standard_normal(values.shape) for _ in "ab"]


def categories(rng):
    values = rng.integers(0, 12, (150, 2))
    return [
        np.where(rng.random(values.shape) < 0.1, rng.permutation(values), values).astype(str) for _ in "ab"
    ]


def words(rng):
    values = rng.random((150, 400)) < 0.02
    return [values & (rng.random(values.shape) < 0.5) for _ in "ab"]


ATTRIBUTES = {
    "numbers": lambda rng: noisy(rng, 3, 0.2),
    "many weak numbers": lambda rng: noisy(rng, 40, 1.2),
    "wild scales": lambda rng: [np.exp(x * [1, 10, 30]) for x in noisy(rng, 3, 0.2)],
    "other units": lambda rng: [
        unit * (x + 9) for x, unit in zip(noisy(rng, 3, 0.15), (1, 1e3), strict=True)
    ],
    "gaps": lambda rng: [np.where(rng.random(x.shape) < 0.25, np.nan, x) for x in noisy(rng, 4, 0.1)],
    "among noise": lambda rng: [np.hstack([x, rng.random((150, 5))]) for x in noisy(rng, 3, 0.1)],
    "one column many times": lambda rng: [np.tile(x, 10) for x in noisy(rng, 3, 0.2)],
    "categories": lambda rng: [np.char.add("kind ", x) for x in categories(rng)],
    "words": words,
}


@pytest.mark.parametrize("kind", ATTRIBUTES)
def test_attributes_and_edges_do_together_what_neither_does_alone(kind):
    a, b, truth = two_samples()
    first, second = ATTRIBUTES[kind](np.random.default_rng(0))
    match = pfp.match_graphs(a, b, attributes=(first, in_order(b, second, truth)))
    alone = np.mean([truth[i] == list(b)[j] for i, j in match.stages["appearance"].pairs])
    assert match.found
    assert not match.notices
    assert share_right(match, truth) > max(0.9, alone)


@pytest.mark.parametrize("known", [0, 30])
def test_a_misleading_column_comes_to_count_for_nothing(known):
    a, b, truth = two_samples(nx.powerlaw_cluster_graph(150, 5, 0.4, seed=1), kept=0.92)
    seeds = list(truth.items())[::5][:known]
    match = pfp.match_graphs(a, b, attributes=[[f"row {k}" for k in range(150)]] * 2, seeds=seeds)
    assert share_right(match, truth, seeds) > 0.95


@pytest.mark.parametrize("preset", ["auto", "paper"])
@pytest.mark.parametrize("directed", [False, True])
def test_known_pairs_align_what_edges_alone_cannot(preset, directed):
    a, b, truth = two_samples(nx.gnm_random_graph(150, 1200, seed=1, directed=directed), kept=0.7)
    a.remove_nodes_from(range(140, 150))
    truth = {node: truth[node] for node in a}
    seeds = list(truth.items())[:35]
    match = pfp.match_graphs(a, b, preset, seeds=seeds)
    assert set(match.labels[:35]) == set(seeds)
    assert share_right(match, truth, seeds) > 0.85
    assert share_right(pfp.match_graphs(a, b, preset), truth) < 0.2


def test_every_pair_or_none_may_be_known():
    a, b, truth = two_samples()
    assert dict(pfp.match_graphs(a, b, seeds=truth).labels) == truth
    assert "estimated_accuracy" not in pfp.match_graphs(a, a, seeds=[], attributes=[]).metrics


def test_lambda_trades_attributes_against_edges_in_the_example():
    pair = EXAMPLES["attributes"].build()
    edges, both, attributes = (
        match_pair(pair.a, pair.b, Settings.from_values(lam=lam, traced=True, **pair.options))
        for lam in (0, 1, math.inf)
    )
    right = [pair.judge(match).mean() for match in (edges, both, attributes)]
    assert right[0] < 0.4 < right[2] < 0.75
    assert right[1] > 0.9
    assert len(edges.notices) == 1
    assert not both.notices
    assert list(both.stages) == ["appearance", "solver", "checked"]
    assert set(map(tuple, both.stages["appearance"].pairs)) == set(map(tuple, attributes.pairs))
    inside = get_traced_run(both)
    assert np.array_equal(inside.a.ids[inside.trace.pairs[:, 0]], both.stages["solver"].pairs[:, 0])


def test_likeness_is_the_same_in_a_block_and_at_chosen_pairs():
    rng = np.random.default_rng(0)
    values = np.column_stack([rng.random(900), rng.integers(0, 400, 900), rng.poisson(0.3, 900)])
    values[rng.random(values.shape) < 0.1] = np.nan
    columns = quantise_columns(Column("", x[:500], x[100:], k != 1) for k, x in enumerate(values.T))
    similarity = AttributeSimilarity(columns, np.column_stack([np.arange(100, 200), np.arange(100)]))
    rows = np.arange(500)
    assert np.allclose(
        similarity.score_rows(rows),
        similarity.score_pairs(rows[:, None], np.tile(np.arange(800), (500, 1))),
        atol=1e-4,
    )


@settings(max_examples=50)
@given(st.integers(0, 10**6), st.sampled_from([0, 1, 1, 1e9, math.inf]))
@pytest.mark.filterwarnings("error")
def test_any_small_input_gives_a_sound_result(seed, lam):
    rng = np.random.default_rng(seed)
    sizes, directed = rng.choice([2, 3, 7, 24, 30], 2), rng.random() < 0.5
    graphs = []
    for n in sizes:
        weights = rng.choice([1, 1, -2, 1e6], (n, n)) * (rng.random((n, n)) < rng.choice([0.03, 0.3, 1]))
        weights[0, rng.integers(2)] = 1
        graphs.append(weights if directed else np.triu(weights) + np.triu(weights, 1).T)
    count = rng.choice([0, 1, min(sizes) - 1, min(sizes)])
    seeds = np.column_stack([rng.permutation(n)[:count] for n in sizes])
    values = [0, 1, 2.5, np.inf, np.nan][rng.integers(5) :]
    attributes = [rng.choice(values, (n, 12)) for n in sizes] if rng.random() < 0.7 else None
    match = pfp.match_graphs(*graphs, kind="matrix", seeds=seeds, attributes=attributes, lam=lam)
    for stage in match.stages.values():
        assert all(len(set(nodes)) == len(nodes) for nodes in stage.pairs.T)
        assert ((stage.scores >= 0) & (stage.scores <= 1)).all()
        assert (np.diff(stage.scores) <= 0).all()
    assert not match.found or set(match.labels[:count]) == set(map(tuple, seeds))
