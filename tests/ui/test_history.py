"""What only a browser shows of the app's state: the history, a reload, the pointer and stale elements."""

import io
import json

import PIL.Image
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def drop_pair(tab, examples, name, suffix="png"):
    tab.drop("a", *(examples / f"{name}_{side}.{suffix}" for side in "ab"))
    tab.sees(f"{name}_a.{suffix} ↔ {name}_b.{suffix}")


def test_what_was_done_to_two_photographs_stays_off_the_next_two(tab, examples):
    tab.open("?example=karate&keypoints=200&tool=pin")
    drop_pair(tab, examples, "viewpoint")
    tab.part("lines").dblclick(position={"x": 150, "y": 150})
    tab.click_at((1.5, 0.5))
    tab.sees("Now click the same place on the left")  # so the double click began no pin
    tab.page.keyboard.press("Escape")
    tab.sees("Click a place on one side")
    tab.press("Box")
    tab.sees("Drag a box")
    tab.drag((0.2, 0.2), (0.8, 0.8))
    tab.sees("Box in the first image")
    tab.press("Pin")
    tab.click_at((0.5, 0.5))
    tab.sees("Now click the same place on the right")
    for entry in tab.part("legend").locator("button").all():
        entry.click()
    tab.until(lambda: not tab.painted_lines())

    drop_pair(tab, examples, "zoom")
    tab.sees("Click a place on one side")
    assert tab.painted_lines()
    assert tab.settings == {"keypoints": "200", "tool": "pin"}

    tab.page.go_back()
    tab.sees("files that are no longer here")
    assert json.loads(tab.download("JSON"))["settings"]["regions"] is None
    tab.page.reload()
    tab.sees("did not survive the reload")
    assert tab.settings == {"keypoints": "200", "tool": "pin"}


def test_each_action_is_one_entry_in_the_history(tab):
    def count_entries():
        return tab.page.evaluate("navigation.currentEntry.index")

    tab.open("match", afresh=True)
    assert tab.page.url == tab.address
    first = count_entries()
    tab.select("example", "Graphs: A karate club")
    tab.sees("34 × 34")
    tab.go("Explore", "sweep")
    explored = tab.page.url
    tab.press("Send these settings to Match")
    tab.sees("Edges kept")
    assert tab.settings["example"] == "karate"
    assert count_entries() == first + 3
    tab.page.go_back()
    tab.sees("Send these settings")
    assert tab.page.url == explored
    tab.page.evaluate("history.go(-2)")  # to a bare address on another page
    tab.sees("These show the same scene")
    assert tab.page.url == tab.address
    tab.page.go_forward()
    tab.sees("34 × 34")


def test_while_a_run_lasts_the_last_result_cannot_be_downloaded(tab):
    tab.open("?example=random-graphs&size=300&method=fastga&max_iter=100000&tol=0&growth=0&lambda=inf")
    csv = tab.part("download").locator("button")
    tab.slide("lambda", -1)  # with no tolerance this run would last for hours
    expect(tab.part("progress")).to_contain_text("iteration")
    assert csv.is_disabled()
    assert not tab.part("status").get_by_test_id("stText").is_visible()
    tab.slide("lambda", 1)
    tab.settle()
    assert csv.is_enabled()


def test_the_png_figure_has_the_share_and_stage_on_screen(tab):
    def download_figure():
        tab.settle()
        return PIL.Image.open(io.BytesIO(tab.download("PNG figure"))).tobytes()

    tab.open("?example=viewpoint&keypoints=300")
    figures = {download_figure()}
    for button in ("view_100", "stage_appearance"):
        tab.part(button).click()
        figures.add(download_figure())
    assert len(figures) == 3
