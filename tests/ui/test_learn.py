"""The Learn page in a browser."""

import csv
import itertools
from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks import transcription

pytestmark = pytest.mark.browser

PAWS = {"toy_a": "a-b,b-c,c-d,b-d", "toy_b": "1-2,2-3,3-4,1-3"}
_CELLS = """name => [...document.querySelectorAll(`[data-matrix=${name}] tr:has([data-cell])`)].map(
    row => [...row.querySelectorAll('[data-cell]')].map(
        cell => parseFloat(cell.innerText.replace('−', '-'))))"""
_BOXES = "parts => parts.map(part => part.getBoundingClientRect().toJSON())"
_LIT = "name => [...document.querySelectorAll(`[data-matrix=${name}] .lit`)].map(cell => cell.dataset.cell)"


def open_learn(tab, chapter="matching", **address):
    tab.open("learn?" + urlencode({"chapter": chapter} | address), None)
    expect(tab.page.locator(".board")).to_have_attribute("data-chapter", chapter)
    tab.settle()


def read_matrix(tab, name):
    return np.array(tab.page.evaluate(_CELLS, name))


def click_cell(tab, name, i, j):
    tab.page.click(f'[data-matrix={name}] [data-cell="{i},{j}"]')


def click_nodes(tab, *labels):
    for label in labels:
        tab.page.locator(".graphs").get_by_role("button", name=label, exact=True).click()


def type_graph(tab, name, text):
    box = tab.control(name).locator("input")
    box.fill(text)
    box.press("Enter")


def test_the_numbers_on_screen_are_the_papers_and_no_step_asks_the_server(tab):
    open_learn(tab, "iterations", toy_a="a-b:2,b-c,c-d:0.5,b-d,d-e", toy_b="1-2,2-3:0.5,3-4:2,1-3")
    A, B, reruns = read_matrix(tab, "A"), read_matrix(tab, "B"), tab.reruns
    assert (A[0, 1], A.sum(), B[1, 2], B.sum()) == (2, 11, 0.5, 9)
    tab.page.keyboard.press("PageDown")
    np.testing.assert_allclose(read_matrix(tab, "G"), A @ np.full((5, 4), 1 / 20) @ B, atol=6e-4)
    expect(tab.page.locator(".listing [aria-current]")).to_have_text("G ← A X B + λK")
    _, X, deltas = transcription.fastpfp(A, B)
    tab.page.get_by_label("Step", exact=True).fill(str(4 * len(deltas) - 1))
    for key in ("ArrowRight", "ArrowRight", "PageUp"):
        tab.page.keyboard.press(key)
    tab.sees(f"Iteration {len(deltas)}: rescaling")
    np.testing.assert_allclose(read_matrix(tab, "X"), X, atol=6e-4)
    assert tab.reruns == reruns
    rows = list(csv.reader(tab.download("CSV").decode("utf-8-sig").splitlines()))
    np.testing.assert_allclose(np.array([row[1:] for row in rows[-5:]], float), X, atol=1e-9)


def test_a_cell_of_the_gradient_lights_what_sums_to_it(tab):
    open_learn(tab, "iterations", **PAWS)
    click_cell(tab, "G", 2, 3)
    tab.sees("G[c, 4] = X[b, 3] + X[d, 3] = 0.0625 + 0.0625 = 0.125")
    assert tab.page.evaluate(_LIT, "X") == ["1,2", "3,2"]
    lit = tab.page.locator(".edge.lit").evaluate_all("lines => lines.map(line => line.dataset.edge)")
    assert lit == ["b-c", "c-d", "3-4"]
    tab.page.keyboard.press("PageDown")
    G, Y = read_matrix(tab, "G"), read_matrix(tab, "Y")
    tab.press("Next chapter")
    tab.sees("Iteration 1: before any sweep")
    assert np.array_equal(read_matrix(tab, "Y"), G)
    tab.press("Play")
    tab.sees("After 30 sweeps")
    assert np.array_equal(read_matrix(tab, "Y"), Y)


def test_swaps_and_clicked_edges_live_in_the_link(tab):
    open_learn(tab, **PAWS)
    tab.sees("Your matching: error 4")
    click_nodes(tab, "a", "d", "b", "3")
    tab.sees("Your matching: error 0")
    assert tab.settings["toy_pairs"] == "a-4,b-3,c-2,d-1"
    tab.press("Edit the graphs")
    tab.press("Add a node")
    click_nodes(tab, "e", "a")
    click_cell(tab, "B", 0, 1)
    tab.until(lambda: tab.settings["toy_b"] == "1-3,2-3,3-4")
    assert tab.settings["toy_a"] == "a-b,a-e,b-c,b-d,c-d"
    tab.press("Done")
    address = tab.settings
    open_learn(tab)
    open_learn(tab, **address)
    tab.sees("Your matching: error 4")


def test_a_typing_mistake_is_named_and_labels_stay_text(tab):
    open_learn(tab)
    typed = "<img src=x>-**b**, **b**-$c$"
    type_graph(tab, "toy_a", typed)
    expect(tab.page.locator("[data-matrix=A] th[scope=row]")).to_have_text(["$c$", "**b**", "<img s…"])
    type_graph(tab, "toy_a", f"{typed}, <i>d-")
    tab.sees('"<i>d-" lacks a node')
    expect(tab.control("toy_a").locator("input")).to_have_value(f"{typed}, <i>d-")
    assert read_matrix(tab, "A").shape == (3, 3)
    assert not tab.main.locator("img").count()


def test_long_labels_do_not_cover_each_other(tab):
    open_learn(
        tab, toy_a="Ann-Bartholomew,Ann-Christopher,Dominique-Christopher,Dominique-Eve", toy_b="1-2,2-3"
    )
    boxes = tab.page.locator(".node text").evaluate_all(_BOXES)
    assert len(boxes) == 8
    for p, q in itertools.combinations(boxes, 2):
        assert any(
            p[low] > q[high] or q[low] > p[high] for low, high in (("left", "right"), ("top", "bottom"))
        )


def test_the_graphs_dropped_on_match_can_be_taken(tab):
    tab.open()
    tab.drop(
        "a", ("a.csv", b"source,target\nJean-Luc,Ann\nAnn,Bo\n"), ("b.csv", b"source,target\nx,y\nx,z\n")
    )
    tab.sees("a.csv ↔ b.csv")
    tab.page.get_by_test_id("stTopNavLink").filter(has_text="Learn").filter(visible=True).click()
    tab.press("Use the graphs dropped on Match")
    expect(tab.page.locator(".node title")).to_have_text(["Ann", "Bo", "Jean-Luc", "x", "y", "z"])


def test_an_exercise_on_a_cell_hides_the_answer_until_it_is_right(tab):
    open_learn(tab, "iterations", toy_step=4, **PAWS)
    A, X, B = (read_matrix(tab, name) for name in "AXB")
    click_cell(tab, "X", 1, 2)
    tab.press("Exercise")
    tab.sees("What is G[b, 3]")
    assert tab.settings.items() >= {"exercise": "1", "toy_step": "4", "toy_cell": "2,3"}.items()
    tab.page.keyboard.press("PageDown")
    assert np.isnan(read_matrix(tab, "G")).all()
    assert b"Iteration 2" not in tab.download("LaTeX")
    for guess, verdict in (("1/2", "Not yet"), (f"{(A @ X @ B)[1, 2]:.2f}", "Right")):
        tab.page.get_by_label("Your answer").fill(guess)
        tab.press("Check")
        tab.sees(verdict)
    np.testing.assert_allclose(read_matrix(tab, "G"), A @ X @ B, atol=0.01)


def test_the_exercises_on_a_pick_and_on_the_best_matching(tab):
    open_learn(tab, "rounding", exercise=1, toy_step=1, **PAWS)
    click_cell(tab, "X", 1, 2)
    tab.sees("Not yet")
    click_cell(tab, "X", 0, 3)
    tab.sees("Right. Pick 2: a with 4")
    open_learn(tab, exercise=1, **PAWS)
    expect(tab.main).not_to_contain_text("True optimum")
    tab.press("Check")
    tab.sees("Not yet")
    click_nodes(tab, "a", "4", "b", "3")
    tab.press("Check")
    tab.sees("Right: no matching has an error under 0")


@pytest.mark.parametrize("chapter", ["matching", "iterations", "projection", "rounding"])
def test_twelve_nodes_fit_a_projector(tab, chapter):
    tab.page.set_viewport_size({"width": 1280, "height": 640})
    open_learn(tab, chapter, toy_nodes=12, toy_deleted=1)
    parts = tab.page.locator(".board :is(button, input, table, .listing, .graphs)").filter(visible=True)
    boxes = parts.evaluate_all(_BOXES)
    header = tab.page.get_by_test_id("stHeader").bounding_box()
    assert min(box["top"] for box in boxes) >= header["height"]
    assert max(box["bottom"] for box in boxes) <= 640
    assert max(box["right"] for box in boxes) <= 1280


def test_a_clicker_walks_to_the_end(tab):
    open_learn(tab, "parameters", toy_nodes=6, toy_lambda=0)
    tab.sees("Error 0, the least possible")
    with tab.changing(lambda: tab.curves("parameters_convergence")):
        tab.slide("toy_alpha", 1)
    tab.page.keyboard.press("PageUp")
    tab.sees("Pick 6")
    tab.sees("α = 0.55")
    tab.press("Next")
    tab.sees("Error 0")
    tab.page.keyboard.press("PageDown")
    tab.sees("ε = 0.6, the theorem applies")
    tab.slide("toy_epsilon", 2)
    tab.sees("it promises nothing")
    for case in ("symmetric", "mirror", "zoom", "partial"):
        tab.page.keyboard.press("PageDown")
        assert "wrong" in [trace["name"] for trace in tab.traces(f"failure_{case}_paper")]
        assert "right" in [trace["name"] for trace in tab.traces(f"failure_{case}_auto")]
    tab.page.keyboard.press("PageDown")
    tab.sees("Straight distances: 0 of 29 right")
    tab.sees("along the limbs: 29 of 29 right")
