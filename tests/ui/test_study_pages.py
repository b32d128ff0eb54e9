"""Explore and Compare with no browser: what they score against, and that each figure means what it says."""

import csv
import io
import json

import numpy as np
import PIL.Image
import pytest

import pfp
from pfp._examples.images import load_photograph
from pfp._plots.chart_table import encode_chart
from pfp._plots.sweeps import plot_sweep
from pfp._studies.measures import select_comparable
from pfp._studies.trials import Score, Trial
from tests.ui.headless import Headless


def figure(app):
    return json.loads(app.app.get("plotly_chart")[0].proto.spec)


def curves(app):
    return {trace["name"]: trace["y"] for trace in figure(app)["data"]}


def prose(app):
    return "\n".join(one.value for one in (*app.app.markdown, *app.app.caption))


def crop(number):
    """A file of a series, each 10 px further right."""
    stream = io.BytesIO()
    PIL.Image.fromarray(load_photograph("camera")[100:260, 100 + 10 * number :][:, :200]).save(stream, "PNG")
    return f"img{number}.png", stream.getvalue()


def shift(number):
    return f"H{number}.txt", f"1 0 {-10 * number}\n0 1 0\n0 0 1\n".encode()


def sweep_crops(numbers, **settings):
    pairs = [(io.BytesIO(crop(0)[1]), io.BytesIO(crop(number)[1])) for number in numbers]
    table = pfp.sweep(pairs, [io.BytesIO(shift(number)[1]) for number in numbers], **settings)
    return table[table.stage == "solver"]


def test_a_truth_replaces_the_checked_result_and_goes_with_its_inputs():
    app = Headless("explore", example="karate", methods="fastpfp").drop("study", crop(0), crop(1))
    assert "no truth was given" in app.text
    assert "Solver's right pairs" not in curves(app)
    app.drop("truth", shift(1))
    assert "the true matrix (H1.txt)" in app.text
    assert (
        curves(app)["Solver's right pairs"] == sweep_crops([1], alpha=np.arange(1, 11) / 10).correct.tolist()
    )
    app.drop("truth", shift(5))
    assert max(curves(app)["Solver's right pairs"]) < 3
    assert "H5.txt" in app.go("compare").text
    app.drop("truth", ("notes.txt", b"1 2 3 4 5\n"))
    assert [error.value.count("notes.txt") for error in app.app.error] == [1]
    assert "no truth was given" in app.go("explore").drop("study", crop(0), crop(2)).text


def test_several_pairs_give_a_mean_and_a_spread_and_a_bad_one_is_left_out():
    app = Headless("explore", example="karate").drop(
        "study", crop(0), crop(1), ("img2.png", b"\x89PNG"), crop(3)
    )
    app.drop("truth", shift(1))
    assert "1 file for 3 pairs" in app.text
    app.drop("truth", shift(2), shift(3))
    assert "img2.png: 10 of 10 runs failed" in app.text
    solver, correct = figure(app)["data"][0], sweep_crops([1, 3], alpha=0.5).correct
    assert (solver["y"][4], solver["customdata"][4]) == pytest.approx((correct.mean(), correct.std()))
    app.set("lines_of", 1).press("Send these settings to Match")
    assert app.address["pair"] == "0,3"


def test_each_draw_is_another_pair():
    app = Headless("explore", example="random-graphs", size="30", noise="8", preset="paper", draws="3")
    assert "mean over 3 pairs" in prose(app)
    assert max(figure(app)["data"][0]["customdata"]) > 0


def test_compare_keeps_the_repair_out_of_the_solvers_columns():
    (row,) = Headless("compare", example="social", methods="umeyama").app.table[0].value.to_dict("records")
    assert int(row["Solver's right pairs"]) < 150
    assert float(row["Edges conserved by the solver (%)"]) < 60
    assert float(row["Matching error"].replace(",", "")) > 0
    assert float(row["Edges conserved once checked (%)"]) > 95


def test_the_hungarian_method_runs_as_on_match():
    app = Headless(
        "explore",
        example="zoom",
        preset="paper",
        keypoints="200",
        method="hungarian",
        sweep="lambda",
        cell="0",
    )
    assert curves(app)["Solver's right pairs"] == curves(app)["Appearance alone"] != [0]


def test_a_method_with_no_alpha_opens_and_sends_the_lambda_that_was_set():
    app = Headless("explore", example="karate", method="sm", sweep="alpha", **{"lambda": "10"})
    assert not app.app.select_slider
    assert "**λ = 10** ·" in prose(app)
    assert app.press("Send these settings to Match").address["lambda"] == "10"


def test_the_first_example_explains_its_error_and_heads_a_run_with_the_point_clicked():
    app = Headless("explore", example="galaxies", sweep="lambda", cell="0")
    drawn = curves(app)
    assert drawn["Matching error"][1] > 1.2 * drawn["Matching error"][0]
    assert "error grows with the number of pairs" in prose(app)
    right = drawn["Solver's right pairs"][0]
    assert f"by the solver, {right:.0f} right" in prose(app)
    assert {axis["rangemode"] for name, axis in figure(app)["layout"].items() if "yaxis" in name} == {
        "tozero"
    }


def test_a_mean_is_over_the_same_pairs_at_every_setting():
    few, many = (Trial({"solver": Score(9, correct)}, is_truth=True) for correct in (1, 7))
    pairs = select_comparable([[few, few], [many, None], [many, many]])
    table = encode_chart(plot_sweep("λ", ["0", "∞"], pairs, None)).decode("utf-8-sig")
    rows = [
        (row["λ"], row["value"], row["standard deviation"][:4]) for row in csv.DictReader(table.splitlines())
    ]
    assert rows == [("0", "4.0", "4.24"), ("inf", "4.0", "4.24")]
