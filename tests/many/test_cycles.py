"""What triangles of inputs decide, mostly on hypotheses that are turns of a ring of nodes."""

import itertools
from functools import partial

import numpy as np

from pfp._core.context import Context
from pfp._many.cycle_consistency import CycleFilter, check_cycle_by_nodes
from pfp._many.kinds.images import filter_tracks
from pfp._many.pair_results import PairHypothesis, PairResult
from pfp._many.tracks import Tracks, build_tracks
from pfp._matching.result import Nodes

POINTS = np.column_stack([np.cos(angles := np.arange(12) * np.pi / 6), np.sin(angles)])


def rotate_ring(steps):
    nodes = np.arange(12)
    partners = (nodes + steps) % 12
    return PairHypothesis(np.column_stack([nodes, partners]), np.ones(12), POINTS, POINTS[partners])


def select_steps(count, changes):
    """Input k is rotate_ring by k steps. Returns the steps of each pair that is kept."""
    results = {
        (i, j): PairResult((rotate_ring(j - i),), True) for i, j in itertools.combinations(range(count), 2)
    }
    links = CycleFilter(partial(check_cycle_by_nodes, tolerance=0.02)).select_links(results | changes)
    return {pair: link.pairs[0, 1] for pair, link in links.items()}


def test_only_the_wrong_pair_goes():
    kept = select_steps(4, {(0, 1): PairResult((rotate_ring(5),), True)})
    assert kept == {(0, 2): 2, (0, 3): 3, (1, 2): 1, (1, 3): 2, (2, 3): 1}


def test_an_alternative_that_closes_replaces_the_pairs_own_choice():
    assert select_steps(4, {(0, 1): PairResult((rotate_ring(5), rotate_ring(1)), True)})[0, 1] == 1


def test_a_third_input_settles_a_tie_and_nothing_else_does():
    tie = {(0, 1): PairResult((rotate_ring(7), rotate_ring(1)), False)}
    assert select_steps(3, tie)[0, 1] == 1
    assert select_steps(2, tie) == {}
    assert select_steps(3, tie | {(1, 2): PairResult((rotate_ring(1), rotate_ring(4)), False)}) == {(0, 2): 2}


def test_a_track_never_holds_two_nodes_of_one_input():
    links = {(i, j): rotate_ring(j - i) for i, j in itertools.combinations(range(4), 2)}
    links[0, 1].pairs[[0, 1], 1] = links[0, 1].pairs[[1, 0], 1]
    table = build_tracks(links, 4).table
    assert sorted(table.tolist()) == [[(node + k) % 12 for k in range(4)] for node in range(12)]


def test_a_keypoint_off_its_lines_leaves_its_track():
    rng = np.random.default_rng(0)
    scene = rng.uniform([-2, -2, 4], [2, 2, 8], (80, 3))
    views = [500 * (scene - eye)[:, :2] / (scene - eye)[:, 2:] for eye in rng.uniform(-1, 1, (4, 3))]
    views[2][5] += [40, -30]
    table = np.tile(np.arange(80)[:, None], 4)
    held = filter_tracks(Tracks(table, np.ones(80), [Nodes(table[:, 0], view) for view in views]), Context())
    assert np.argwhere(held.table != table).tolist() == [[5, 2]]
