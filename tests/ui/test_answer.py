"""The Match page's verdict, its advice, and how it lets tables and stacks be read. No browser is needed."""

import io
from dataclasses import replace

import numpy as np
import pytest
import tifffile

import pfp
from pfp._api.summary import describe_headline
from pfp._formats.errors import suggest_coordinates, suggest_kind
from pfp._ui.advice import reword_advice
from pfp._ui.result import viewer
from tests.ui.headless import Headless

GRAPH = b"source,target\nAnn,Bob\nBob,Cy\nCy,Di\nDi,Ed\nBob,Di\nEd,Flo\n"


def make_trees(header, seed):
    """A shuffled table of the same 40 trees. Their heights are measured anew each time."""
    places = np.random.default_rng(0).uniform(0, 100, (40, 3))
    generator = np.random.default_rng(seed)
    rows = [[*places[k, :2], generator.uniform(5, 60), places[k, 2]] for k in generator.permutation(40)]
    lines = (",".join(map(str, row[: header.count(";") + 1])) for row in rows)
    return f"trees{seed}.csv", "\n".join([header.replace(";", ","), *lines]).encode()


def test_the_verdict_claims_no_more_than_was_checked(examples):
    files = [examples / f"viewpoint_{side}.png" for side in "ab"]
    match = pfp.match_images(*files, keypoints=300)
    assert describe_headline(match) == f"These show the same scene: {len(match.pairs)} matching points"
    weak = [replace(row, value=0.2) if "photometric" in row.name else row for row in match.evidence]
    assert "only in part" in describe_headline(replace(match, evidence=tuple(weak)))
    assert describe_headline(pfp.match_images(*files, keypoints=50, preset="paper")).startswith("Not checked")


def test_a_small_result_opens_whole():
    app = Headless(example="karate").drop("a", ("one.csv", GRAPH), ("two.csv", GRAPH))
    assert viewer.read_drawing(app.shown, app.session)["share"] == "100"
    app.set("example", "novel")
    assert viewer.read_drawing(app.shown, app.session)["share"] == "20"


def test_an_error_names_the_control_and_where_it_is():
    app = Headless(example="viewpoint", method="path", preset="paper")
    assert "lower Keypoints, under More settings" in app.text
    assert "Box (under More settings) must be" in Headless(example="viewpoint", regions_a="left").text


@pytest.mark.parametrize("advice", [suggest_kind("edges"), suggest_coordinates("x,y")])
def test_advice_names_no_flag(advice):
    assert "--" not in reword_advice(advice, "cloud")


def test_the_coordinates_can_be_chosen_and_go_with_the_files():
    app = Headless(example="karate").drop("a", make_trees("x;y;height", 1), make_trees("x;y;height", 2))
    assert app.match.points_a.shape[1] == 3
    app.set("coordinates", "x,y")
    assert app.match.points_a.shape == (40, 2)
    app.drop("b", make_trees("x;y", 3))
    assert "coordinates" not in app.address
    assert "set Coordinates to x,y, in the sidebar" in app.text
    assert app.set("coordinates_a", "x,y").match.points_a.shape == (40, 2)


def test_a_column_with_a_comma_can_be_an_attribute():
    files = (make_trees('x;y;age;"dbh, cm"', seed) for seed in (1, 2))
    app = Headless(example="karate").drop("a", *files).set("attributes", ["dbh, cm"])
    assert app.match.settings["attributes"] == ["dbh, cm"]


def test_a_stack_offers_its_channels(examples):
    files = []
    for side in "ab":
        grey = pfp.read_image(examples / f"viewpoint_{side}.png")[::2, ::2, 1]
        tifffile.imwrite(stream := io.BytesIO(), np.stack([grey] * 5), photometric="minisblack")
        files.append((f"{side}.tif", stream.getvalue()))
    app = Headless(example="karate", keypoints="200").drop("a", *files)
    assert len(app.widget("control_channel-").options) == 6
    assert app.set("channel", "3").match.settings["channel"] == 3
