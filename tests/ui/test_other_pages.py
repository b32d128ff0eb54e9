import csv
import re

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def click_marker(tab, key, number):
    chart = tab.part(key)
    chart.scroll_into_view_if_needed()
    box = chart.locator(".scatterlayer .trace").first.locator(".point").nth(number).bounding_box()
    tab.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(chart.locator(".hovertext")).to_have_count(1)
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


def test_learn_swapping_by_hand(tab):
    tab.open("learn?chapter=matching", "by_hand_chart")
    assert tab.metric("The least") == tab.metric("FastPFP's") == "0" != tab.metric("Your error")
    with tab.changing(lambda: tab.metric("Your error"), lambda: tab.curves("by_hand_chart")):
        tab.press("Swap")
    with tab.changing(lambda: tab.curves("by_hand_chart")):
        tab.press("True optimum")


def test_learn_plays_in_the_browser(tab):
    tab.open("learn?chapter=iterations", "iterations_chart")
    caption, before = tab.part("iterations_chart").locator(".slider-label").first, tab.reruns
    expect(caption).to_have_text("Start")
    with tab.changing(*(lambda k=k: tab.traces("iterations_chart")[k]["z"] for k in range(3))):
        tab.page.locator(".updatemenu-button", has_text="Play").click()
    tab.page.locator(".updatemenu-button", has_text="Pause").click()
    tab.page.wait_for_timeout(300)
    paused = caption.text_content()
    tab.page.wait_for_timeout(1200)
    assert caption.text_content() == paused and paused.startswith("Iteration")
    assert sum(line.startswith("<b>") for line in tab.traces("iterations_chart")[3]["text"]) == 1
    rail = tab.page.locator(".slider-rail-touch-rect")
    rail.click(position={"x": rail.bounding_box()["width"] - 2, "y": 10}, force=True)
    expect(caption).to_contain_text("Round")
    assert before and tab.reruns == before


def test_learn_walks_to_the_end(tab):
    tab.open("learn?chapter=projection", "projection_chart")
    expect(tab.part("projection_chart")).to_contain_text("slack")
    tab.press("Next: Rounding")
    assert "heatmap" in [trace["type"] for trace in tab.traces("rounding_chart")]
    tab.press("Next: What α and λ do")
    with tab.changing(lambda: tab.curves("parameters_convergence")):
        tab.slide("toy_alpha", 1)
    tab.press("Next: What the theorem promises")
    tab.sees("ε = 0.6, the theorem applies")
    tab.slide("toy_epsilon", 2)
    tab.sees("it promises nothing")
    tab.press("Next: Where it fails")
    tab.sees("100% of edges conserved")
    for title, case in (("A mirror image", "mirror"), ("Zoom", "zoom"), ("Partial overlap", "partial")):
        tab.press(title)
        assert "wrong" in [trace["name"] for trace in tab.traces(f"failure_{case}_paper")]
        assert "right" in [trace["name"] for trace in tab.traces(f"failure_{case}_auto")]
    tab.press("Next: When limbs move")
    tab.sees("Straight distances: 0 of 29 right")
    tab.sees("along the limbs: 29 of 29 right")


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
    assert min(float(row["accuracy"]) for row in rows) > max(float(row["unchecked"]) for row in rows)
    assert [int(row["iterations"]) for row in rows] == curves["Iterations"]
    click_marker(tab, "sweep", 7)
    tab.sees("α = 0.8, λ = 1 ·")
    assert tab.thumbnail("cell_10")
    tab.press("Send these settings to Match")
    assert len(tab.curves()[0]) == curves["Iterations"][7]
    assert tab.settings["alpha"] == "0.8"


def test_explore_maps_both_on_generated_graphs(tab):
    tab.open("explore?example=random-graphs&size=60&sweep=both&method=fastpfp", "sweep")
    click_marker(tab, "sweep", 9)
    tab.sees("α = 0.3, λ = 10 · 54 matches")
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
    tab.go("Learn", "by_hand_chart")
    tab.go("Match", "lines")
    expect(tab.part("held_a")).to_contain_text("novel_a.csv")
    assert tab.curves() == curves and tab.settings == {"preset": "paper", "alpha": "0.45"}


def test_explore_shows_the_solvers_lines_in_a_tie(tab):
    tab.open("explore?example=twins&sweep=lambda&method=hungarian", "sweep")
    tab.sees("the pose is ambiguous")
    assert tab.thumbnail("cell_10")
