"""The first screen answers by itself, and fits every screen."""

import base64
import io
import json
from contextlib import contextmanager

import PIL.Image
import psutil
import pytest
from playwright.sync_api import expect

from tests.ui.driver import Tab

pytestmark = pytest.mark.browser

SMALL = "?example=viewpoint&keypoints=300"
_PASTE = """text => {
    const clipboardData = new DataTransfer(), bytes = Uint8Array.from(atob(text), one => one.charCodeAt(0));
    clipboardData.items.add(new File([bytes], 'image.png', {type: 'image/png'}));
    document.body.dispatchEvent(new ClipboardEvent('paste', {clipboardData, bubbles: true}));
}"""


@contextmanager
def server_paused():
    (server,) = (child for child in psutil.Process().children() if "--no-browser" in child.cmdline())
    server.suspend()
    try:
        yield
    finally:
        server.resume()


def bottom(locator):
    box = locator.bounding_box()
    return box["y"] + box["height"]


def test_the_drawing_changes_without_the_server_and_the_link_follows(tab):
    tab.open(SMALL)
    with server_paused():
        tab.part("view_100").click()
        tab.until(lambda: tab.painted_lines() == tab.stage("checked"))
        tab.part("stage_solver").click()
        tab.until(lambda: "wrong" in [trace["name"] for trace in tab.traces("lines")])
        tab.press("Right and wrong")
        tab.until(lambda: tab.traces("lines")[0]["name"].startswith("confidence"))
        tab.press("Graphs")
        tab.until(lambda: tab.marked("edges"))
        tab.press("Pin")
        tab.press("Colours")
        tab.until(lambda: tab.marked("colours"))
    tab.settle()
    chosen = {"share": "100", "stage": "solver", "truth": "0", "tool": "pin", "view": "colours"}
    assert tab.settings == {"example": "viewpoint", "keypoints": "300"} | chosen
    tab.press("Lines")
    tab.until(lambda: "view" not in tab.settings)
    tab.page.go_back()
    tab.until(lambda: tab.marked("colours"))


def test_the_old_figure_stays_until_the_new_one_is_ready(tab):
    tab.open("?example=random-graphs&size=300&method=fastga&max_iter=100000&tol=0&growth=0&lambda=inf")
    drawn, place = tab.painted_lines(), tab.part("lines").bounding_box()
    tab.slide("lambda", -1)  # with no tolerance this run would last for hours
    expect(tab.part("progress")).to_contain_text("iteration")
    assert tab.painted_lines() == drawn > 0 and tab.part("lines").bounding_box() == place
    tab.slide("lambda", 1)
    tab.settle()


def test_on_a_short_laptop_the_shares_stay_with_the_figure(tab):
    tab.page.set_viewport_size({"width": 1280, "height": 640})
    for path in (SMALL, "?example=outline", "?example=karate"):
        tab.open(path)
        assert tab.part("lines").bounding_box()["height"] >= 240
        assert bottom(tab.part("view_20")) <= 640
        assert bottom(tab.part("stages")) <= 640
        assert bottom(tab.control("lambda")) <= 640


def test_on_a_phone_the_inputs_the_verdict_the_picture_and_its_sliders_are_in_view(browser, address):
    phone = Tab(browser, address, viewport={"width": 390, "height": 664}, is_mobile=True, has_touch=True)
    phone.open(SMALL)
    assert bottom(phone.part("inputs")) < bottom(phone.part("answer")) < bottom(phone.part("lines")) <= 540
    assert bottom(phone.part("sliders")) <= 664
    assert phone.main.evaluate("main => main.scrollWidth") <= 390
    with phone.changing(phone.curves):
        phone.part("sliders").get_by_role("slider").first.press("ArrowLeft")
    assert phone.settings["alpha"] == "0.45"
    phone.drop("a", ("one.png", b"\x89PNG\r\n\x1a\n"), ("two.png", b"\x89PNG\r\n\x1a\n"))
    phone.sees("one.png: ")
    expect(phone.page.get_by_test_id("stAlert")).to_be_in_viewport(ratio=1)
    assert not phone.part("status").count()
    phone.page.close()


def test_the_run_downloads_as_a_gif(tab):
    tab.open("?example=karate&method=fastpfp&max_iter=4&tol=0")
    assert PIL.Image.open(io.BytesIO(tab.download("GIF"))).n_frames == len(tab.curves()[0]) == 4


def test_pictures_can_be_pasted_and_taken(tab, examples):
    tab.open("?example=karate&keypoints=300")
    tab.is_clean = False
    for side in "ab":
        tab.page.evaluate(_PASTE, base64.b64encode((examples / f"zoom_{side}.png").read_bytes()).decode())
        expect(tab.part(f"held_{side}")).to_contain_text("pasted")
    tab.sees("pasted-1.png ↔ pasted-2.png")
    tab.page.get_by_role("button", name="Camera").click()  # Chromium's stand-in, which shows a test card
    tab.press("Take the first picture")
    tab.press("Take the second picture")
    expect(tab.part("held_b")).to_contain_text("camera-2.jpg")
    tab.settle()
    assert tab.page.evaluate("document.querySelector('video').srcObject.active") is False
    assert "camera-1.jpg" in json.dumps(json.loads(tab.download("JSON")))
