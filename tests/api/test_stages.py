"""The stages of a result, for every kind, and how they are scored."""

import io
import math

import numpy as np
import pytest

import pfp
from pfp._api.run import match_pair
from pfp._api.stages import Count, count_stages, describe_graph_gain, make_reference_judge
from pfp._examples.catalogue import EXAMPLES
from pfp._matching.settings import Settings
from pfp._saving import encode
from tests.command import ROOT


def matched(key, **chosen):
    pair = EXAMPLES[key].build()
    return pair, match_pair(pair.a, pair.b, Settings.from_values(**pair.options, **chosen))


def as_set(stage):
    return set(map(tuple, stage.pairs.tolist()))


@pytest.mark.parametrize("key", ["viewpoint", "pose", "novel"])
def test_auto_has_three_stages_and_the_last_is_the_result(key):
    _, match = matched(key)
    assert list(match.stages) == ["appearance", "solver", "checked"]
    assert np.array_equal(match.stages["checked"].pairs, match.pairs)
    for stage in match.stages.values():
        assert len(stage.pairs) == len(stage.scores) == len(stage.points_a) == len(stage.points_b) > 0
        assert all(len(set(ends)) == len(ends) for ends in stage.pairs.T.tolist())
        assert (np.diff(stage.scores) <= 0).all()


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_appearance_is_what_an_infinite_lambda_gives(preset):
    usual, infinite = (matched("viewpoint", preset=preset, nodes=300, lam=lam)[1] for lam in (1, math.inf))
    assert (
        as_set(usual.stages["appearance"])
        == as_set(infinite.stages["solver"])
        != as_set(usual.stages["solver"])
    )


@pytest.mark.parametrize(
    ("key", "stages"), [("zoom", ["appearance", "solver"]), ("pose", ["solver"]), ("karate", ["solver"])]
)
def test_paper_has_no_check(key, stages):
    _, match = matched(key, preset="paper")
    assert list(match.stages) == stages and make_reference_judge(match) is None


def test_on_the_first_example_the_graphs_matter_and_the_check_can_stand_in_for_the_truth():
    pair, match = matched(next(iter(EXAMPLES)))
    right, agreeing = (count_stages(match, judge) for judge in (pair.judge, make_reference_judge(match)))
    assert right["solver"].good >= 1.3 * right["appearance"].good
    for name in match.stages:
        assert agreeing[name].good == pytest.approx(right[name].good, rel=0.05)


@pytest.mark.parametrize(
    ("alone", "solved", "words"),
    [(100, 150, "1.5 times"), (100, 102, "next to nothing"), (100, 80, "do harm"), (0, 7, "finds none")],
)
def test_the_sentence_is_honest(alone, solved, words):
    assert words in describe_graph_gain({"appearance": Count(200, alone), "solver": Count(200, solved)}, True)


@pytest.mark.parametrize(
    "sample", sorted((ROOT / "tests" / "samples").glob("format1_*.json")), ids=lambda p: p.stem
)
def test_a_file_of_the_first_release_has_the_stages_it_holds(sample):
    match = pfp.load(sample)
    assert np.array_equal(match.stages["solver"].pairs, match.solution.pairs)
    assert ("checked" in match.stages) == (match.settings["preset"] == "auto")


def test_a_saved_result_transfers_as_the_original_does():
    _, match = matched("bent")
    places = [[200, 150], [-5000, 0]]
    landed = pfp.load(io.BytesIO(encode(match, "json"))).transfer(places)
    assert np.array_equal(landed, match.transfer(places), equal_nan=True)
    assert np.isfinite(landed).all(axis=1).tolist() == [True, False]


def test_an_option_given_in_vain_gets_a_notice():
    assert (
        "does not use the option model"
        in matched("zoom", preset="paper", nodes=50, model="smooth")[1].notices[0]
    )
    assert "does not apply to graphs" in matched("karate", reflection=True)[1].notices[0]
