"""What a verdict rests on, what to try after a refusal, and the other answers."""

import io
import json

import numpy as np
import pytest
from playwright.sync_api import expect

import pfp
from pfp._api.summary import describe_evidence
from tests.ui.test_inside import in_figure

pytestmark = pytest.mark.browser


def saved(tab, folder):
    (folder / "match.json").write_bytes(tab.download("JSON"))
    return pfp.load(folder / "match.json")


def test_the_evidence_is_in_words_and_the_agreement_is_shaded(tab, tmp_path):
    tab.open("?example=viewpoint&keypoints=300")
    match, status = saved(tab, tmp_path), tab.part("status")
    rows = [status.get_by_text(describe_evidence(row)) for row in match.evidence]
    expect(status.locator("summary")).to_contain_text(f"the same scene: {len(match.pairs)} matching points")
    assert len(rows) > 1
    assert not any(row.is_visible() for row in rows)
    status.locator("summary").click()
    assert all(row.is_visible() for row in rows)
    status.locator("summary").click()
    tab.part("toolbar").get_by_text("Agreement").click()
    expect(tab.part("lines").locator(".imagelayer image")).to_have_count(4)
    tab.sees("contradicts it")


def test_a_refusal_offers_its_next_steps_as_buttons(tab):
    tab.open("?example=unrelated", None)
    tab.sees("✗")
    tab.part("next_steps").get_by_role("button", name="Pin").click()
    tab.sees("Click a place on one side")
    tab.part("next_steps").get_by_role("button", name="learned").click()
    tab.sees("need a download")
    assert tab.settings == {"example": "unrelated", "tool": "pin", "features": "learned"}


def test_a_click_makes_an_alternative_the_result(tab, tmp_path):
    outline = np.cumsum(np.random.default_rng(0).normal(size=(80, 2)), axis=0)
    clouds = {"one.csv": outline, "two.csv": np.vstack([outline, outline + np.array([60, 0])])}
    tab.open("?example=karate")
    tab.drop(
        "a",
        *((name, "\n".join(["x,y", *(f"{x},{y}" for x, y in at)]).encode()) for name, at in clouds.items()),
    )
    tab.sees("No reliable match")
    expect(tab.part("alternatives").locator("img")).to_have_count(2)
    shifts = []
    for number in (1, 2):
        tab.part(f"answer_{number}").click(position={"x": 60, "y": 30})  # on its picture
        tab.sees(f"This is alternative {number}")
        assert tab.settings["alternative"] == str(number) and tab.lines()
        shifts.append(saved(tab, tmp_path).transform[0, 2])
    assert sorted(shifts) == pytest.approx([0, 60], abs=0.1)


def test_a_scene_with_depth_has_an_overlay_a_fundamental_matrix_and_epipolar_lines(tab, examples):
    sizes = [pfp.read_image(examples / f"stereo_{side}.png").shape[1::-1] for side in "ab"]
    tab.open("?example=stereo&keypoints=500&tool=where")
    tab.click_at(in_figure((300, 200), sizes, 0))
    tab.sees("it lies on the dashed line")
    rows = [y for _, y in tab.marked("epipolar")]
    assert rows == pytest.approx([in_figure((0, 200), sizes, 1)[1]] * 2, abs=0.03)  # the cameras are level
    line = np.loadtxt(io.BytesIO(tab.download("Fundamental matrix"))) @ [300, 200, 1]
    assert -(line[0] * 280 + line[2]) / line[1] == pytest.approx(200, abs=2)
    tab.press("Overlay")
    expect(tab.part("overlay").locator("canvas")).to_be_visible()
    assert pfp.read_image(io.BytesIO(tab.download("Aligned image"))).shape[1::-1] == sizes[1]


def test_two_poses_open_as_painted_meshes(tab):
    tab.open("?example=creature&model=articulated")
    meshes = tab.traces("lines")
    assert [mesh["type"] for mesh in meshes] == ["mesh3d"] * 2
    assert len(set(meshes[0]["colours"]) & set(meshes[1]["colours"])) > 30


def test_the_columns_that_both_clouds_have_are_offered(tab):
    rows = np.random.default_rng(0).uniform(size=(60, 4)).round(3)
    body = "\n".join(",".join(map(str, row)) for row in rows)
    tab.open("?example=karate")
    tab.drop(
        "a",
        ("a.csv", f"x,y,intensity,age\n{body}".encode()),
        ("b.csv", f"x,y,intensity,kind\n{body}".encode()),
    )
    tab.sees("a.csv ↔ b.csv")
    tab.control("attributes").get_by_role("combobox").click()
    expect(tab.page.get_by_role("option", name="intensity")).to_be_visible()
    assert not tab.page.get_by_role("option", name="age").count()
    tab.page.get_by_role("option", name="intensity").click()
    tab.page.keyboard.press("Escape")
    tab.until(lambda: tab.settings.get("attributes") == "intensity")
    tab.settle()
    assert json.loads(tab.download("JSON"))["settings"]["attributes"] == ["intensity"]
