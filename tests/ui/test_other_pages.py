import csv
import re

import pytest
from playwright.sync_api import expect

from tests.ui.charts import save_chart

pytestmark = pytest.mark.browser


def click_marker(tab, key, number):
    chart = tab.part(key)
    chart.scroll_into_view_if_needed()
    box = chart.locator(".scatterlayer .trace").first.locator(".point").nth(number).bounding_box()
    click_at(tab, key, box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def click_at(tab, key, x, y):
    tab.page.mouse.move(x, y)
    expect(tab.part(key).locator(".hovertext")).to_have_count(1)
    tab.page.wait_for_timeout(200)  # Plotly clicks what it last hovered over, and it throttles hovering
    tab.page.mouse.down()
    tab.page.mouse.up()


def test_a_deep_link_works_on_a_cold_server(first_visit, tab):
    assert first_visit[1][0]["x"][-1] == "∞"
    tab.open("explore?example=karate&sweep=lambda", "sweep")
    click_marker(tab, "sweep", 0)
    tab.sees("λ = 0 · 34 matches")
    expect(tab.control("example").get_by_role("combobox")).to_have_value("Graphs: A karate club")
    tab.go("Match", "lines")
    assert tab.metric("Nodes") == "34 × 34"


def test_explore_opens_on_something_that_varies(tab):
    tab.open("explore?example=galaxies", "sweep")
    curves = {trace["name"]: trace["y"] for trace in tab.traces("sweep")}
    right = curves["Solver's right pairs"]
    assert max(right) > 1.3 * right[-1] and set(curves["Appearance alone"]) == {right[-1]}


def test_explore_sweeps_alpha_and_sends_a_run_to_match(tab):
    tab.open("explore?example=viewpoint", "sweep")
    curves = {trace["name"]: trace["y"] for trace in tab.traces("sweep")}
    assert curves["Iterations"][0] > curves["Iterations"][4]
    rows = list(csv.DictReader(tab.download("Table as CSV").decode("utf-8-sig").splitlines()))
    solver, checked = ([row for row in rows if row["stage"] == stage] for stage in ("solver", "checked"))
    assert min(float(row["precision"]) for row in checked) > max(float(row["precision"]) for row in solver)
    assert [int(row["iterations"]) for row in solver] == curves["Iterations"]
    assert save_chart(tab, "sweep")[0] == {
        "panel": "Right pairs", "series": "The solver", "α": "0.1", "value": f"{solver[0]['correct']}.0"
    }  # fmt: skip
    click_marker(tab, "sweep", 7)
    tab.sees("α = 0.8, λ = 1 ·")
    assert tab.thumbnail("cell_10")
    tab.press("Send these settings to Match")
    assert len(tab.curves()[0]) == curves["Iterations"][7]
    assert tab.settings["alpha"] == "0.8"


def test_explore_maps_both_on_generated_graphs(tab):
    tab.open("explore?example=random-graphs&size=60&sweep=both&method=fastpfp", "sweep")
    box = tab.part("sweep").locator(".nsewdrag").first.bounding_box()
    click_at(tab, "sweep", box["x"] + box["width"] * 3.05 / 6, box["y"] + box["height"] * 3.9 / 5)  # a corner
    tab.sees("α = 0.3, λ = 10 · 54 matches")
    assert len(save_chart(tab, "sweep")) == 30
    tab.slide("size", 1)
    tab.sees("α = 0.3, λ = 10 · 63 matches")


def test_explore_stops_and_continues(tab):
    tab.open("explore?example=random-graphs&size=700&sweep=both&draw=1", None, afresh=True)
    tab.main.locator(".js-plotly-plot").first.wait_for()
    tab.press("Stop")
    tab.sees(re.compile(r"Stopped after \d+ of 30 runs"))
    assert tab.thumbnail("cell_10")
    tab.press("Continue")
    expect(tab.main).to_contain_text(re.compile(r"Run \d+ of 30"))
    tab.press("Stop")
    tab.sees("Stopped after")


def test_uploads_and_settings_follow_from_page_to_page(tab, examples):
    tab.open("?preset=paper&example=karate")
    tab.drop("a", examples / "novel_a.csv", examples / "novel_b.csv")
    tab.sees("novel_a.csv ↔ novel_b.csv")
    with tab.changing(tab.curves):
        tab.slide("alpha", -1)
    curves = tab.curves()
    tab.go("Explore", "sweep")
    tab.sees("77 matches")
    tab.page.get_by_test_id("stTopNavLink").filter(has_text="Learn").filter(visible=True).click()
    tab.sees("Your matching")
    tab.go("Match", "lines")
    expect(tab.part("held_a")).to_contain_text("novel_a.csv")
    assert tab.curves() == curves and tab.settings == {"preset": "paper", "alpha": "0.45"}


def test_explore_shows_the_solvers_lines_in_a_tie(tab):
    tab.open("explore?example=twins&sweep=lambda&method=hungarian", "sweep")
    tab.sees("the pose is ambiguous")
    assert tab.thumbnail("cell_10")
