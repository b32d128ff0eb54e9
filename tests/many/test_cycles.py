"""What triangles of inputs decide, mostly on answers that are turns of a ring of nodes."""

import itertools
from functools import partial

import numpy as np

from pfp._many.answers import Outcome, PairAnswer
from pfp._many.cycles import Cycles, closure_by_nodes
from pfp._many.kinds.depth import on_their_lines
from pfp._many.tracks import Tracks, joined
from pfp._matching.result import Nodes

PLACES = np.column_stack([np.cos(angles := np.arange(12) * np.pi / 6), np.sin(angles)])


def turned(steps):
    nodes = np.arange(12)
    partners = (nodes + steps) % 12
    return PairAnswer(np.column_stack([nodes, partners]), np.ones(12), PLACES, PLACES[partners])


def chosen(count, changes):
    """Input k is turned by k steps. Returns the steps of each pair that is kept."""
    outcomes = {(i, j): Outcome((turned(j - i),), True) for i, j in itertools.combinations(range(count), 2)}
    links = Cycles(partial(closure_by_nodes, leeway=0.02)).consistent(outcomes | changes)
    return {pair: answer.pairs[0, 1] for pair, answer in links.items()}


def test_only_the_wrong_pair_goes():
    kept = chosen(4, {(0, 1): Outcome((turned(5),), True)})
    assert kept == {(0, 2): 2, (0, 3): 3, (1, 2): 1, (1, 3): 2, (2, 3): 1}


def test_an_alternative_that_closes_replaces_the_pairs_own_choice():
    assert chosen(4, {(0, 1): Outcome((turned(5), turned(1)), True)})[0, 1] == 1


def test_a_third_input_settles_a_tie_and_nothing_else_does():
    tie = {(0, 1): Outcome((turned(7), turned(1)), False)}
    assert chosen(3, tie)[0, 1] == 1
    assert chosen(2, tie) == {}
    assert chosen(3, tie | {(1, 2): Outcome((turned(1), turned(4)), False)}) == {(0, 2): 2}


def test_a_track_never_holds_two_nodes_of_one_input():
    links = {(i, j): turned(j - i) for i, j in itertools.combinations(range(4), 2)}
    links[0, 1].pairs[[0, 1], 1] = links[0, 1].pairs[[1, 0], 1]
    table = joined(links, 4).table
    assert sorted(table.tolist()) == [[(node + k) % 12 for k in range(4)] for node in range(12)]


def test_a_keypoint_off_its_lines_leaves_its_track():
    rng = np.random.default_rng(0)
    scene = rng.uniform([-2, -2, 4], [2, 2, 8], (80, 3))
    views = [500 * (scene - eye)[:, :2] / (scene - eye)[:, 2:] for eye in rng.uniform(-1, 1, (4, 3))]
    views[2][5] += [40, -30]
    table = np.tile(np.arange(80)[:, None], 4)
    held = on_their_lines(Tracks(table, np.ones(80), [Nodes(table[:, 0], view) for view in views]), int)
    assert np.argwhere(held.table != table).tolist() == [[5, 2]]
