"""Addresses of the Learn page, with no browser."""

import re
from unittest import mock
from urllib.parse import parse_qsl

import pytest

from pfp._ui import learn_algorithm
from tests.command import ROOT
from tests.ui.headless import Headless

PLANNED = re.findall(r"8501/learn\?([^)]+)\)", (ROOT / "docs" / "lesson.md").read_text("utf-8"))
RELEASED = [
    "answer=True optimum&toy_nodes=12&toy_flipped=3&toy_deleted=2&toy_draw=5",
    "chapter=projection&toy_iteration=4",
    "chapter=parameters&toy_alpha=1&toy_lambda=inf",
]


def open_link(query):
    """Returns the tab, and what it sent to the board."""
    with mock.patch.object(learn_algorithm, "draw_board") as draw_board:
        app = Headless("learn", **dict(parse_qsl(query)))
    return app, draw_board.call_args.args[0]


@pytest.mark.parametrize("query", [*RELEASED, *(query for query in PLANNED if "toy_" in query)])
def test_a_link_is_followed_whole(query):
    app, board = open_link(query)
    assert app.address == dict(parse_qsl(query))
    assert not app.text
    assert ("exercise" in board) == ("exercise" in query)


def test_the_plans_stuck_matching_is_on_the_graphs_that_learn_opens_with():
    (query,) = (query for query in PLANNED if "toy_pairs" in query)
    assert [frame["error"] for frame in open_link(query)[1]["frames"]] == ["16", "0", "0"]


@pytest.mark.parametrize(
    "query",
    [
        "toy_pairs=a-99",
        "chapter=iterations&toy_step=999",
        "chapter=iterations&exercise=1&toy_cell=1,99",
        "chapter=rounding&exercise=1&toy_step=9",
    ],
)
def test_a_value_that_does_not_fit_is_dropped_with_a_note(query):
    app, _ = open_link(query)
    assert len(app.app.warning) == 1
    assert len(app.address) == query.count("=") - 1


def test_a_mistake_in_a_link_stays_there_to_be_mended():
    app, board = open_link("toy_a=a-b,b-c,cd")
    assert '"cd" is not an edge' in app.text
    assert app.address == {"toy_a": "a-b,b-c,cd"}
    assert not board["is_editable"]
