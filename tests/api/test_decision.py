import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfp
from pfp._matching.criteria import Criteria, Rule
from pfp._matching.decision import build_match, decide, select_alternative
from pfp._matching.result import Side
from tests.saving.test_saving import assert_same

CRITERIA = Criteria(
    rules=(
        Rule(name="fit", needed=10, message="{fit:.0f} pairs agree", refusal="only {fit:.0f} pairs agree"),
        Rule(
            name="clash",
            needed=0.5,
            at_most=True,
            refutes=True,
            message="{clash:.0%} differs",
            refusal="too much differs",
            warn_threshold=0.2,
            warning="Only part agrees.",
        ),
    ),
    min_lead=1.2,
    clear_lead=2,
)


def ruled(*fits):
    return decide([{"fit": fit} for fit in fits], CRITERIA)


def answers_of(verdict):
    return [other.index for other in verdict.alternatives]


def test_a_clear_winner_stands_alone():
    verdict = ruled(12, 100)
    assert (verdict.found, verdict.index, verdict.alternatives, verdict.notices) == (True, 1, (), ())
    assert [row.text for row in verdict.evidence] == [
        "100 pairs agree",
        "It fits 8.33 times as well as the best different alignment",
    ]


def test_a_narrow_lead_is_found_with_its_rivals_best_first():
    verdict = ruled(60, 100, 70, 20)
    assert (verdict.found, verdict.index, answers_of(verdict)) == (True, 1, [2, 0]) and verdict.notices


def test_a_tie_is_refused_and_holds_every_answer():
    verdict = ruled(95, 100)
    assert not verdict.found and "equally" in verdict.reason and answers_of(verdict) == [1, 0]
    assert all(other.found for other in verdict.alternatives)


def test_answers_that_do_not_differ_are_no_rivals():
    verdict = decide([{"fit": 95}, {"fit": 100}], CRITERIA, differ=lambda first, second: False)
    assert (verdict.found, verdict.index, verdict.alternatives) == (True, 1, ())


def test_a_refuted_answer_is_no_rival_but_an_unproven_one_is():
    verdict = decide([{"fit": 200, "clash": 0.9}, {"fit": 100, "clash": 0.1}], CRITERIA)
    assert (verdict.found, verdict.index, verdict.alternatives) == (True, 1, ())
    assert not ruled(10, 9.5).found


def test_an_answer_that_reaches_only_the_lower_bar_is_offered_and_not_trusted():
    criteria = replace(CRITERIA, rules=(replace(CRITERIA.rules[0], alternative_threshold=6),))
    verdict = decide([{"fit": 7}, {"fit": 5}, {"fit": 8}], criteria)
    assert not verdict.found and answers_of(verdict) == [2, 0]
    assert all(other.found for other in verdict.alternatives)
    assert not decide([{"fit": 7}, {"fit": 12}], criteria).alternatives


def test_the_first_rule_that_fails_gives_the_reason():
    assert decide([{"fit": 4, "clash": 0.9}, {"fit": 2}], CRITERIA).reason == "only 4 pairs agree"
    assert decide([{"fit": 40, "clash": math.nan}], CRITERIA).reason == "too much differs"


def test_a_narrow_pass_gets_its_notice():
    assert decide([{"fit": 40, "clash": 0.3}], CRITERIA).notices == ("Only part agrees.",)


@given(st.lists(st.fixed_dictionaries({"fit": st.integers(0, 60), "clash": st.floats(0, 1)}), max_size=6))
def test_there_is_a_reason_exactly_when_a_row_fails(answers):
    verdict = decide(answers, CRITERIA)
    assert verdict.evidence and bool(verdict.reason) == (not all(row.holds for row in verdict.evidence))
    assert decide(answers[::-1], CRITERIA).found == verdict.found


def match_for(verdict):
    def matched(answer, count=1):
        side = Side(name="a", count=9, nodes=9, points=np.eye(3), faces=np.array([[0, 1, 2]]))
        side = replace(side, agreement=np.full((2, 3), answer))
        points = np.zeros((count, 3))
        return pfp.Match(
            kind="cloud",
            found=True,
            pairs=np.full((count, 2), answer),
            scores=np.ones(count),
            points_a=points,
            points_b=points,
            settings={"lam": 1.0},
            _sides=(side, side),
        )

    match = build_match(verdict, matched, lambda answer: matched(answer, 0))
    ranked = (replace(other, _rank=rank) for rank, other in enumerate(match.alternatives, 1))
    return replace(match, alternatives=tuple(ranked))


@pytest.mark.parametrize("fits", [(95, 100), (60, 100), (math.inf,)])
def test_evidence_and_alternatives_are_saved(fits, tmp_path):
    match = match_for(ruled(*fits))
    pfp.save(match, tmp_path / "result.json")
    assert_same(pfp.load(tmp_path / "result.json"), match)


def test_choosing_an_alternative_keeps_the_others():
    match = select_alternative(match_for(ruled(60, 100, 70)), 2)
    assert [answer.pairs[0, 0] for answer in (match, *match.alternatives)] == [0, 1, 2]
    assert match.found and "you chose" in match.notices[-1]
    with pytest.raises(pfp.InputError, match="no alternative 3"):
        select_alternative(match, 3)
