"""A hypothesis that assumes more gives way to a plainer one."""

from pfp._matching.decision import decide
from tests.api.test_decision import CRITERIA, answers_of


def decide_with_first_beaten(*fits):
    return decide(
        [{"fit": fit} for fit in fits], CRITERIA, gives_way=lambda one, other: (one, other) == (0, 1)
    )


def test_a_better_fit_that_gives_way_is_the_alternative():
    verdict = decide_with_first_beaten(60, 50)
    assert (verdict.found, verdict.index) == (True, 1)
    assert answers_of(verdict) == [0]
    assert verdict.notices


def test_a_close_fit_that_gives_way_makes_no_tie_but_is_the_alternative():
    verdict = decide_with_first_beaten(49, 50)
    assert (verdict.found, verdict.index) == (True, 1)
    assert answers_of(verdict) == [0]


def test_a_clearly_worse_fit_that_gives_way_leaves_no_notice():
    verdict = decide_with_first_beaten(12, 100)
    assert (verdict.found, verdict.index, verdict.alternatives, verdict.notices) == (True, 1, (), ())


def test_giving_way_to_an_unproven_hypothesis_is_a_refusal():
    verdict = decide_with_first_beaten(20, 9)
    assert [row.name for row in verdict.evidence if not row.holds] == ["plainer_hypotheses"]
    assert answers_of(verdict) == [0]
