"""The Overlay view, judged by the pixels that the browser paints; and files carried across."""

import base64
import io

import cv2
import numpy as np
import PIL.Image
import pytest
from playwright.sync_api import expect

import pfp
from pfp._matching.result import get_stored_warps
from tests.ui.test_viewer import server_paused

pytestmark = pytest.mark.browser

SHIFT = np.array([12, 7])  # of the second picture's content
SPOTS = [(120, 330), (380, 140)]  # painted on the second picture only


def encode_png(pixels):
    PIL.Image.fromarray(pixels).save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


@pytest.fixture
def pictures(tab, examples):
    """A picture, and a shifted, darker, unevenly lit copy with two green spots. Both are dropped."""
    first = pfp.read_image(examples / "viewpoint_a.png")[:480, :480]
    moved = cv2.warpAffine(first, np.column_stack([np.eye(2), SHIFT]), (480, 480))
    second = (215 * (moved / 255) ** 1.6 * np.linspace(1, 0.85, 480)[:, None]).astype(np.uint8)
    for spot in SPOTS:
        cv2.circle(second, spot, 14, (20, 200, 40), -1)
    tab.open("?example=karate&keypoints=400")
    tab.drop("a", ("a.png", encode_png(first)), ("b.png", encode_png(second)))
    tab.sees("a.png ↔ b.png")
    return first, second


def read_canvas(tab):
    """What the overlay shows, cropped to what is painted, as RGB."""
    script = "canvas => new Promise(done => requestAnimationFrame(() => done(canvas.toDataURL())))"
    url = tab.part("overlay").locator("canvas").evaluate(script)
    painted = PIL.Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2])))
    return np.asarray(painted.crop(painted.getbbox()).convert("RGB").resize((480, 480)), float)


def choose(tab, name, value):
    button = tab.page.locator(f"button[name={name}][value={value}]")
    before = tab.part("overlay").locator("canvas").evaluate("canvas => canvas.toDataURL()")
    button.click()
    tab.until(
        lambda: tab.part("overlay").locator("canvas").evaluate("canvas => canvas.toDataURL()") != before
    )
    return read_canvas(tab)


def measure_gap(shown, expected):
    return np.median(np.abs(shown - expected).max(axis=2))


def assert_marks_only_the_spots(shown, shift):
    is_marked = shown[..., 0] - shown[..., 2] > 100
    y, x = np.indices(is_marked.shape)
    distances = [np.hypot(x - across, y - down) for across, down in np.subtract(SPOTS, shift)]
    for distance in distances:
        assert is_marked[distance < 11].mean() > 0.9
    assert is_marked[np.min(distances, axis=0) > 20].mean() < 0.005


def test_every_mode_works_both_ways_without_the_server_and_is_then_refined(tab, pictures, tmp_path):
    first, second = pictures
    moved, overlay = np.roll(first, SHIFT, axis=(1, 0)), tab.part("overlay")
    with server_paused():
        wipe = choose(tab, "view", "overlay")
        expect(overlay).to_have_attribute("data-refined", "false")
        assert measure_gap(wipe[:, 20:220], moved[:, 20:220]) < 8
        assert measure_gap(wipe[:, 260:], second[:, 260:]) < 8
        assert measure_gap(choose(tab, "overlay", "blend"), moved / 2 + second / 2) < 8
        squares = choose(tab, "overlay", "checkerboard")
        assert measure_gap(squares[60:120, 60:120], moved[60:120, 60:120]) < 8
        assert measure_gap(squares[60:120, 120:180], second[60:120, 120:180]) < 8
        choose(tab, "overlay", "blink")
        for picture in (moved, second):
            tab.until(lambda picture=picture: measure_gap(read_canvas(tab), picture) < 8)
        tab.press("Difference")
        tab.until(lambda: read_canvas(tab).mean() > 170)
        assert_marks_only_the_spots(read_canvas(tab), 0)
        assert_marks_only_the_spots(choose(tab, "onto", "a"), SHIFT)
    expect(overlay).to_have_attribute("data-refined", "true")
    tab.settle()
    assert_marks_only_the_spots(read_canvas(tab), SHIFT)
    assert tab.settings == {"keypoints": "400", "view": "overlay", "overlay": "difference", "onto": "a"}
    (tmp_path / "match.json").write_bytes(tab.download("JSON"))
    assert get_stored_warps(pfp.load(tmp_path / "match.json")) is not None

    whole, reruns = read_canvas(tab), tab.reruns
    overlay.get_by_role("button", name="Zoom in").click()
    assert np.abs(read_canvas(tab) - whole).mean() > 5
    overlay.get_by_role("button", name="Show it whole").click()
    assert np.array_equal(read_canvas(tab), whole)
    assert tab.reruns == reruns


def test_a_dropped_mask_is_carried_across_either_way(tab, pictures):
    mask = np.zeros((480, 480), np.uint8)
    mask[100:200, 150:300], mask[300:350, 50:90] = 3, 200
    tab.press("Apply to other files")
    tab.drop("carry", ("mask.png", encode_png(mask)), ("notes.png", b"\x89PNG\r\n\x1a\n"))
    expect(tab.part("carried_1")).to_contain_text("notes.png: ")
    for direction, shift in (("First onto second", SHIFT), ("Second onto first", -SHIFT)):
        tab.control("carry").get_by_text(direction).click()
        tab.settle()
        carried = np.asarray(PIL.Image.open(io.BytesIO(tab.download("mask"))))
        assert set(np.unique(carried)) == {0, 3, 200}
        assert np.mean(carried != np.roll(mask, shift, axis=(1, 0))) < 0.003
    tab.page.keyboard.press("Escape")


def test_addresses_of_the_former_section_open_the_overlay(tab):
    for query, mode in (
        ("example=viewpoint&keypoints=300&below=1", "wipe"),
        ("example=viewpoint&keypoints=300&overlay=checkerboard&squares=4", "checkerboard"),
        ("example=outline&alignment=distance", "difference"),
    ):
        tab.open(f"?{query}", None)
        expect(tab.page.locator(f"button[name=overlay][value={mode}]")).to_have_attribute(
            "aria-pressed", "true"
        )
        tab.settle()
        assert tab.settings["view"] == "overlay"
    tab.press("Lines")
    tab.settle()
    assert tab.settings["view"] == "lines"  # or the address would open the overlay again
