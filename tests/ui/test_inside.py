"""Seeing inside a run, and steering it, with a real pointer."""

import io
import json

import numpy as np
import PIL.Image
import pytest
from playwright.sync_api import expect

import pfp
from pfp._examples.catalogue import EXAMPLES

pytestmark = pytest.mark.browser


def in_figure(pixel, sizes, side):
    """The pictures are drawn one unit high, a little apart."""
    (width, height), own = sizes[0], sizes[side][1]
    return np.add(np.add(pixel, 0.5) / own, [side * (width / height + 0.03), 0])


def test_a_click_on_a_line_asks_why_and_the_link_remembers(tab):
    tab.open("?share=10")
    start, end = np.array(tab.marked("lines")[-2:])
    tab.click_at(start)
    tab.sees("neighbouring pairs support it")
    assert np.allclose(tab.marked("chosen"), [start, end], atol=0.01)
    expect(tab.part("close_up").locator(".imagelayer image")).to_have_count(2)
    appearance, structure = tab.traces("candidates")
    assert len(appearance["x"]) > 1 and structure["x"][0] > max(structure["x"][1:])
    chosen = tab.marked("chosen")
    tab.open("?" + tab.page.url.partition("?")[2], afresh=True)
    assert tab.marked("chosen") == chosen
    tab.part("close_why").click()
    tab.settle()
    expect(tab.part("convergence")).to_be_visible()
    assert tab.curves() and "why" not in tab.settings
    tab.click_at((start + end) / 2)
    tab.sees("Why this pair?")


def test_the_zoom_outlasts_a_click_and_a_slider(tab):
    def across():
        return tab.part("lines").locator(".js-plotly-plot").evaluate("plot => plot._fullLayout?.xaxis.range")

    tab.open("?example=viewpoint&keypoints=300")
    with tab.changing(across):
        tab.drag((0.2, 0.2), (0.9, 0.6))
    zoomed = across()
    tab.page.wait_for_timeout(500)  # any sooner is a double click to Plotly, which resets the zoom
    tab.click_at((0.5, 0.4))
    tab.sees("Why this pair?")
    tab.until(lambda: across() == pytest.approx(zoomed, abs=0.01))
    with tab.changing(tab.curves, tab.lines):
        tab.part("close_why").click()
        tab.slide("lambda", 2)
    assert across() == pytest.approx(zoomed, abs=0.01)
    tab.part("lines").dblclick()


def test_the_graphs_are_drawn_and_the_solver_conserves_more_of_them(tab):
    def conserved():
        return sum(len(trace["x"]) for trace in tab.traces("lines") if trace["name"] == "edge conserved")

    tab.open("?view=graphs&stage=appearance")
    alone = conserved()
    tab.choose_stage("solver")
    tab.until(lambda: conserved() > 1.2 * alone > 0)
    assert not tab.lines()
    tab.open("?view=graphs&preset=paper&keypoints=200")
    tab.sees("every node is joined to every other by its distance")
    with tab.changing(lambda: tab.marked("edges")[0]):
        tab.click_at(tab.marked("edges")[7])
    tab.sees("Its distances to")


def test_a_point_of_a_cloud_can_be_asked_about(tab):
    tab.open("?example=pose&preset=paper&share=10")
    tab.click_at(min(tab.marked("lines"), key=lambda point: point[1]))
    tab.sees("Its distances to 799 other pairs are the same")


def test_the_run_plays_in_step_with_its_convergence(tab):
    tab.open("?view=play&stage=checked")
    expect(tab.part("stage_solver")).to_have_attribute("aria-pressed", "true")
    caption, first = tab.part("playback").locator("output"), tab.lines()
    expect(caption).to_contain_text("Iteration 1 ")
    tab.part("playback").get_by_text("Play").click()
    tab.until(lambda: tab.marked("now", "convergence")[0][0] >= 3)
    tab.part("playback").get_by_text("Pause").click()
    assert tab.lines() != first
    tab.part("playback").get_by_role("slider").press("End")
    changes = tab.curves()[0]
    expect(caption).to_have_text(f"Iteration {len(changes)} · right: {tab.stage('solver'):,}")
    tab.until(lambda: tab.marked("now", "convergence")[0] == pytest.approx((len(changes), changes[-1])))
    tab.choose_stage("checked")
    assert tab.settings == {"stage": "checked"} and len(tab.lines()) == len(tab.thumbnail("view_20"))


def test_a_point_is_followed_under_a_bend(tab):
    pair = EXAMPLES["bent"].build()
    sizes = [one.pixels.shape[1::-1] for one in (pair.a, pair.b)]
    tab.open("?example=bent&tool=where")
    tab.click_at(in_figure((200, 150), sizes, 0))
    tab.sees("lands on")
    probe = np.array(tab.settings["probe"].split(","), float)
    assert probe == pytest.approx((200, 150), abs=2)
    landing = pfp.match_images(pair.a, pair.b).transfer([probe])[0]
    assert tab.marked("followed")[1] == pytest.approx(in_figure(landing, sizes, 1), abs=1e-3)


@pytest.fixture
def copies(tab, examples):
    """A face, and a picture that holds it twice: at x = 0 and at x = 300."""
    face = PIL.Image.open(examples / "viewpoint_a.png").crop((100, 20, 380, 300))
    twice = PIL.Image.new("RGB", (580, 280))
    twice.paste(face, (0, 0))
    twice.paste(face, (300, 0))
    files = []
    for name, picture in (("a_face.png", face), ("b_twice.png", twice)):
        picture.save(stream := io.BytesIO(), "PNG")
        files.append((name, stream.getvalue()))
    tab.open("?example=karate")
    tab.drop("b", *files)  # both at once, on one zone
    tab.sees("a_face.png ↔ b_twice.png")
    return [face.size, twice.size]


def matches_the_copy_at(tab, x):
    tab.settle()
    saved = json.loads(tab.download("JSON"))
    shifts = np.subtract(saved["points_b"], saved["points_a"])
    assert len(shifts) > 50 and np.mean(np.linalg.norm(shifts - [x, 0], axis=1) < 3) > 0.95
    return saved["settings"]


def test_a_pin_picks_a_copy_and_can_be_removed(tab, copies):
    tab.press("Pin")
    for x in (300, 0):
        tab.sees("Click a place on one side")
        tab.click_at(in_figure((120, 100), copies, 0))
        tab.sees("Now click the same place on the right")
        tab.click_at(in_figure((x + 124, 97), copies, 1))
        tab.until(lambda: len(tab.marked("pins")) == 2)
        pin = [float(part) for part in tab.settings["seeds"].split(",")]
        assert pin == pytest.approx([120, 100, x + 124, 97], abs=3)
        assert matches_the_copy_at(tab, x)["seeds"] == [pin]
        tab.part("unpin_0").locator("button").click()
        tab.until(lambda: not tab.marked("pins"))
        assert "seeds" not in tab.settings


def test_a_box_picks_a_copy(tab, copies):
    tab.press("Box")
    for x in (300, 0):
        tab.sees("Drag a box")
        with tab.changing(lambda: tab.marked("box")):
            tab.drag(in_figure((x + 275, 275), copies, 1), in_figure((x + 5, 5), copies, 1))
        first, second = matches_the_copy_at(tab, x)["regions"]
        assert first is None and second == pytest.approx([x + 5, 5, x + 275, 275], abs=3)


def test_points_of_clouds_can_be_pinned(tab):
    tab.open("?example=outline&tool=pin&share=10")
    start, end = tab.marked("lines")[:2]
    tab.click_at(start)
    tab.sees("Now click the same place")
    tab.click_at(end)
    tab.until(lambda: len(tab.marked("pins")) == 2)
    tab.settle()
    saved, pin = json.loads(tab.download("JSON")), [int(row) for row in tab.settings["seeds"].split(",")]
    assert saved["settings"]["seeds"] == [pin] and pin in saved["pairs"]


def test_pins_come_with_a_link_and_a_bad_one_can_be_removed(tab):
    tab.open("?example=viewpoint&seeds=50,450,450,60")
    tab.sees("Pin 1 contradicts")
    tab.open("?example=viewpoint&seeds=50,450,4500,60", None)
    tab.sees("outside")
    tab.part("unpin_0").locator("button").click()
    assert tab.lines() and tab.stage("checked") > 300
