"""Each claim of docs/lesson.md, on the inputs that its links name."""

import itertools
import math
import re
from functools import cache
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

from pfp._api.run import match_pair
from pfp._api.stages import count_stages
from pfp._examples.catalogue import EXAMPLES
from pfp._examples.networks import generate_graphs
from pfp._matching.result import get_traced_run
from pfp._matching.settings import Settings
from pfp._studies.inspection import explain_pair, list_short_edges, map_partners
from pfp._studies.lessons import frames, toy
from pfp._studies.lessons.contraction import run_contraction
from pfp._studies.lessons.edge_list import parse_graph
from pfp._studies.lessons.mirror import build_leaning_trees
from pfp._studies.lessons.optimum import find_optimum
from pfp._studies.lessons.symmetry import build_dodecahedra
from pfp._studies.lessons.trace import record_run
from pfp._studies.trials import run_random_graph_trial
from tests.command import ROOT

PLAN = (ROOT / "docs" / "lesson.md").read_text("utf-8")
LINKS = {
    title: dict(parse_qsl(urlsplit(address).query))
    for title, address in re.findall(r"\[([^][]+)\]\((http://127[^)]+)\)", PLAN)
}
BUILDERS = {"mirror": build_leaning_trees, "symmetric": build_dodecahedra}


@cache
def build(example):
    return (BUILDERS.get(example) or EXAMPLES[example].build)()


@cache
def match(example, **settings):
    return match_pair(build(example).a, build(example).b, Settings(traced=True, **settings))


def count(example, stage, **settings):
    return count_stages(match(example, **settings), build(example).judge)[stage]


def find_partners(result, stage):
    return map_partners(get_traced_run(result), result.stages[stage])[0]


def measure_conserved_share(result, stage):
    return list_short_edges(get_traced_run(result), 0, find_partners(result, stage))[0].conserved.mean()


def follow(title):
    link = LINKS[title]
    if "toy_a" in link:
        return toy.pair_graphs(parse_graph(link["toy_a"]), parse_graph(link["toy_b"]))
    return toy.generate_toy(9, 0, int(link.get("toy_deleted", 0)), 16)


def test_looks_get_a_fifth_right_and_neighbours_half_as_many_again():
    assert next(iter(EXAMPLES)) == "galaxies"
    alone = count("galaxies", "appearance")
    assert alone.good / alone.pairs == pytest.approx(0.2, abs=0.04)
    assert count("galaxies", "solver").good / alone.good == pytest.approx(1.5, abs=0.15)


def test_the_check_drops_the_wrong_pairs_and_adds_right_ones():
    checked = count("galaxies", "checked")
    assert checked.good >= 0.99 * checked.pairs
    assert checked.good - count("galaxies", "solver").good == pytest.approx(200, abs=50)


def test_the_solver_doubles_the_conserved_edges():
    before, after = (measure_conserved_share(match("galaxies"), stage) for stage in ("appearance", "solver"))
    assert after / before == pytest.approx(2, abs=0.4)


def test_the_linked_pair_beats_a_closer_look_alike_as_a_third_do():
    result = match("galaxies")
    partners = find_partners(result, "solver")
    kept = np.flatnonzero((partners >= 0) & (partners == find_partners(result, "checked"))).tolist()
    cases = [explain_pair(get_traced_run(result), node, int(partners[node])) for node in kept]
    beating = {
        case.node: case
        for case in cases
        if (case.appearance[case.candidates == case.partner] < case.appearance.max()).any()
    }
    assert len(beating[int(LINKS["One pair"]["why"])].supporters) >= 5
    assert len(beating) / len(kept) == pytest.approx(1 / 3, abs=0.07)


def test_alpha_sets_the_pace_and_hardly_the_answer():
    assert len(match("galaxies", alpha=0.1).solution.history) > 2 * len(match("galaxies").solution.history)
    assert count("galaxies", "solver", alpha=0.1).good == pytest.approx(
        count("galaxies", "solver").good, 0.03
    )


def test_at_an_infinite_lambda_the_graphs_count_for_nothing():
    assert count("galaxies", "solver", lam=math.inf) == count("galaxies", "appearance")


def test_single_swaps_get_stuck():
    problem = follow("this matching")
    pairs = toy.parse_pairs(problem, LINKS["this matching"]["toy_pairs"])
    swapped = [toy.swap_partners(pairs, (0, i), (0, j)) for i, j in itertools.combinations(range(9), 2)]
    assert f"{math.perm(*problem.shape):,} matchings" in PLAN
    assert min(map(problem.measure_error, swapped)) >= problem.measure_error(pairs) == 16
    assert find_optimum(problem).error == 0


def test_the_first_gradient_favours_the_busy_pair():
    G = record_run(follow("Watch it run")).steps[0].G
    assert G[1, 2] == G.max() == 9 / 16


def test_x_stays_torn_between_two_partners():
    row = record_run(follow("Watch it run")).steps[-1].X[2]
    assert row[:2] == pytest.approx([row.max()] * 2)


def test_a_shift_makes_the_sums_1_a_clip_spoils_that_and_at_last_both_hold():
    trace = record_run(follow("Inside a projection"))
    shown = frames.list_projection_frames(trace, frames.find_first_clipping(trace))
    _, shifted, clipped, *_, last = (frame.matrices["Y"] for frame in shown)
    for Y in (shifted, last):
        np.testing.assert_allclose([Y.sum(axis=0), Y.sum(axis=1)], 1, atol=1e-3)
    assert clipped.sum(axis=0).max() > 1.1
    assert last.min() >= 0


def test_rounding_takes_the_surest_pair_first_and_the_tie_last():
    trace = record_run(follow("Rounding"))
    assert (np.diff(trace.steps[-1].X[*trace.pairs.T]) < 1e-9).all()
    assert [len(pick.tied) for pick in trace.picks] == [1, 1, 4, 1]


def test_the_slack_takes_the_node_that_has_no_partner():
    problem = follow("A missing node")
    shown = frames.list_projection_frames(record_run(problem), int(LINKS["A missing node"]["toy_iteration"]))
    (unmatched,) = set(range(9)) - set(find_optimum(problem).pairs[:, 0])
    assert shown[-1].matrices["Y"][unmatched, -1] > 0.9


@pytest.mark.parametrize("example", ["mirror", "symmetric", "zoom", "partial"])
def test_each_failure_shown_is_one_that_auto_mends(example):
    judge = build(example).judge
    assert np.mean(judge(match(example, preset="paper"))) < 0.8
    assert np.mean(judge(match(example, preset="auto"))) > 0.95


def test_few_of_the_papers_edges_keep_their_length_in_a_close_up():
    assert measure_conserved_share(match("zoom", preset="paper"), "solver") < 0.3


def test_x_is_a_blur_where_the_theorem_applies_and_sharp_where_it_does_not():
    problem = follow("The theorem")
    assert run_contraction(problem, epsilon=0.9, alpha=0.5).X.max() < 0.5
    assert run_contraction(problem, epsilon=15, alpha=0.5).X.max() > 0.9


def test_x_swings_at_alpha_1_and_every_smaller_step_settles():
    link = LINKS["A sweep of α"]
    pair = generate_graphs(int(link["size"]), float(link["noise"]) / 100, 0.1, 0)
    settings = Settings(preset=link["preset"], max_iter=int(link["max_iter"]))
    *damped, undamped = (
        match_pair(pair.a, pair.b, settings.override(alpha=step / 10)).solution for step in range(1, 11)
    )
    assert undamped.history[-1].delta > 0.5
    assert all(solution.converged for solution in damped)
    assert len(damped[0].history) == pytest.approx(70, abs=2)


def test_the_paper_does_better_on_a_close_up_as_the_edges_count_for_less():
    usual = count("zoom", "solver", preset="paper").good
    assert count("zoom", "solver", preset="paper", lam=math.inf).good > 1.3 * usual


def test_a_few_flipped_edges_ruin_umeyamas_method():
    assert run_random_graph_trial("Isomorphic", 100, "umeyama").accuracy == 100
    assert run_random_graph_trial("n edges flipped", 100, "umeyama").accuracy < 50
    assert run_random_graph_trial("n edges flipped", 100, "fastpfp").accuracy == 100
