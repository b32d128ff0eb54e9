import csv
import io
import json
import math
from functools import partial
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

import pfp
from tests.command import ROOT
from tests.ui.visitor import Visitor

pytestmark = pytest.mark.browser


def everything_drawn(tab):
    return [tab.curves, tab.lines, *(partial(tab.thumbnail, f"view_{share}") for share in (10, 20, 100))]


def test_the_first_screen_shows_what_the_graphs_add(tab):
    tab.page.set_viewport_size({"width": 1366, "height": 768})
    tab.open()
    alone, solver, checked = map(tab.stage, ("appearance", "solver", "checked"))
    assert checked > solver >= 1.3 * alone > 100
    tab.sees(f"the solver finds {solver / alone:.1f} times as many right pairs")
    assert [len(curve) for curve in tab.curves()] == [int(tab.metric("Iterations"))] * 2
    assert tab.thumbnail("view_100")
    expect(tab.part("lines").locator(".imagelayer image")).to_have_count(2)
    for key in ("download", "stages", "lines", "view_10", "view_20", "view_100", "convergence", "figures"):
        box = tab.part(key).bounding_box()
        assert box["y"] + box["height"] <= 768, key
    tab.choose_stage("checked")
    tab.until(lambda: len(tab.lines()) == len(tab.thumbnail("view_20")) == math.ceil(checked / 5))
    assert tab.painted_lines() == math.ceil(checked / 5)
    assert len(tab.thumbnail("view_10")) == math.ceil(checked / 10)
    assert set(tab.thumbnail("view_10")) < set(tab.thumbnail("view_20"))
    tab.control("share").get_by_text("100%").click()
    tab.until(lambda: len(tab.lines()) == tab.painted_lines() == checked)
    tab.choose_stage("appearance")
    tab.until(
        lambda: (
            sum(len(t["x"]) for t in tab.traces("lines") if (t["name"], t.get("meta")) == ("right", "lines"))
            == 3 * alone
        )
    )
    tab.press("Colours")
    tab.until(lambda: tab.marked("colours") and not tab.lines() and not tab.painted_lines())


def test_a_slider_shows_its_change_beside_the_previous_run(tab):
    tab.open("?lambda=10")
    before, right = tab.curves(), tab.stage("solver")
    with tab.changing(tab.curves, tab.lines):
        tab.slide("lambda", 1)
    assert [trace["y"] for trace in tab.traces("convergence") if trace.get("meta") == "previous"] == before
    expect(tab.part("stage_solver")).to_contain_text(f"▼ {right - tab.stage('solver')}")


def test_released_addresses_still_mean_what_they_did(tab):
    tab.open("?example=viewpoint&stage=unchecked&share=100&truth=0&blend=20&keypoints=300&model=homography")
    assert len(tab.lines()) > tab.stage("solver") and "wrong" not in [t["name"] for t in tab.traces("lines")]
    tab.press("Overlay")
    expect(tab.control("blend").get_by_role("slider")).to_have_value("20")
    settings = json.loads(tab.download("JSON"))["settings"]
    assert (settings["nodes"], settings["model"]) == (300, "homography")
    tab.open("?example=viewpoint&stage=keypoints&keypoints=300")
    assert tab.marked("edges") and not tab.lines()
    tab.open("?example=unrelated&candidates=1")
    assert tab.lines()
    tab.open("?example=outline&alignment=colours&turn=0&reflection=1&points=100")
    assert tab.marked("colours")
    assert json.loads(tab.download("JSON"))["settings"].items() >= {"reflection": True, "nodes": 100}.items()


def test_it_listens_on_loopback_only(address):
    sockets = [found for child in psutil.Process().children() for found in child.net_connections()]
    hosts = {found.laddr.ip for found in sockets if found.laddr.port == urlsplit(address).port}
    assert hosts == {"127.0.0.1"}


def test_images_then_clouds_with_both_sliders_and_downloads(tab, examples):
    tab.open("?example=karate")
    for name, suffix, match in (("stereo", "png", pfp.match_images), ("outline", "csv", pfp.match_clouds)):
        a, b = (examples / f"{name}_{side}.{suffix}" for side in "ab")
        with tab.changing(*everything_drawn(tab)):
            tab.drop("a", a, b)
            tab.sees(f"{a.name} ↔ {b.name}")
        # On clouds the final pairs do not depend on the route the solver took.
        readings = everything_drawn(tab) if name == "stereo" else [tab.curves]
        for slider in ("alpha", "lambda"):
            with tab.changing(*readings):
                tab.slide(slider, 1 if name == "stereo" else 2)
        alpha, lam = (0.55, 3) if name == "stereo" else (0.65, 30)
        tab.until(lambda: tab.settings == {"alpha": str(alpha), "lambda": str(lam)})  # noqa: B023
        expected = match(a, b, alpha=alpha, lam=lam)
        tab.until(lambda: len(tab.curves()[0]) == len(expected.solution.history))  # noqa: B023
        tab.settle()
        saved = json.loads(tab.download("JSON"))
        assert (saved["settings"]["alpha"], saved["pairs"]) == (alpha, expected.pairs.tolist())
        rows = list(csv.DictReader(tab.download("CSV").decode("utf-8-sig").splitlines()))
        assert [[int(row["a"]), int(row["b"])] for row in rows] == saved["pairs"]


def test_clouds_are_in_three_dimensions_with_an_overlay_and_an_aligned_download(tab, examples):
    tab.open("?example=karate")
    tab.drop("a", examples / "pose_a.ply", examples / "pose_b.ply")
    tab.sees("pose_a.ply ↔ pose_b.ply")
    tab.until(lambda: {trace["type"] for trace in tab.traces("lines")} == {"scatter3d"})
    aligned, target = (
        pfp.read_cloud(io.BytesIO(tab.download("Aligned cloud"))),
        pfp.read_cloud(examples / "pose_b.ply"),
    )
    assert aligned.mean(axis=0) == pytest.approx(target.mean(axis=0), abs=0.02 * target.std())
    matrix = np.loadtxt(io.BytesIO(tab.download("Matrix")))
    assert pfp.read_cloud(examples / "pose_a.ply") @ matrix[:3, :3].T + matrix[:3, 3] == pytest.approx(
        aligned
    )
    tab.press("Overlay")
    tab.press("Difference")
    tab.sees("median")
    bars = (
        tab.part("overlay")
        .locator(".histogram i")
        .evaluate_all("bars => bars.map(bar => parseFloat(bar.title))")
    )
    assert sum(bars) == pytest.approx(100, abs=1)


def test_pictures_download_and_one_click_sets_paper_beside_auto(tab):
    tab.open("?example=zoom")
    assert pfp.read_image(io.BytesIO(tab.download("Aligned image"))).shape == (400, 600, 3)
    assert pfp.read_image(io.BytesIO(tab.download("PNG figure"))).shape[1] == 2000
    tab.press("Set paper beside auto")
    paper, auto = ([trace["name"] for trace in tab.traces(f"versus_{name}")] for name in ("paper", "auto"))
    assert "wrong" in paper and "right" in auto


def test_unrelated_photographs_show_no_lines_until_asked(tab):
    tab.open("?example=unrelated", None)
    tab.sees("No reliable match")
    expect(tab.part("lines").locator(".imagelayer image")).to_have_count(2)
    expect(tab.part("lines").locator(".js-line")).to_have_count(0)
    tab.choose_stage("solver")
    tab.sees("Some or all are wrong")
    tab.until(tab.lines)


def test_the_sidebar_shows_only_what_a_method_has(tab):
    tab.open("?example=karate&method=fastpfp")
    expect(tab.control("alpha")).to_have_count(1)
    with tab.changing(tab.curves):
        tab.select("method", "FastGA")
    expect(tab.control("alpha")).to_have_count(0)
    tab.unfold("More settings")
    expect(tab.control("sharpness")).to_be_visible()


def test_an_error_keeps_the_other_upload_and_the_settings(tab, examples):
    tab.open("?lambda=10&example=karate")
    tab.upload("a", examples / "zoom_a.png")
    tab.sees("zoom_a.png is ready")
    tab.upload("b", ("cut.png", (examples / "zoom_b.png").read_bytes()[:3000]))
    tab.sees("cut.png: ")
    tab.upload("b", examples / "pose_b.ply")
    tab.sees("two images, two clouds or two graphs")
    tab.upload("b", examples / "zoom_b.png")
    tab.sees("zoom_a.png ↔ zoom_b.png")
    assert json.loads(tab.download("JSON"))["settings"]["lam"] == 10


def test_changing_the_kind_of_input_chooses_no_setting(tab, examples):
    tab.open()
    for name, suffix in (("novel", "csv"), ("zoom", "png"), ("karate", "csv")):
        for side in "ab":
            tab.upload(side, examples / f"{name}_{side}.{suffix}")
        tab.sees(f"{name}_a.{suffix} ↔ {name}_b.{suffix}")
        method = "FastPFP" if name == "zoom" else "Softassign"
        expect(tab.control("method").get_by_role("combobox")).to_have_value(method)
        assert tab.settings == {}


def test_back_undoes_a_change(tab):
    tab.open("?example=karate")
    tab.select("example", "Graphs: A dodecahedron")
    tab.sees("20 × 20")
    tab.page.go_back()
    tab.sees("34 × 34")
    assert tab.settings == {"example": "karate"}


def test_the_pairs_of_networks_can_be_searched(tab):
    tab.open("?example=novel")
    tab.unfold("Pairs")
    tab.control("search").locator("input").fill("javert")
    tab.page.keyboard.press("Enter")
    tab.sees("1 of 77 pairs")
    tab.sees("Javert ↔ n")
    expect(tab.part("neighbourhoods")).to_contain_text("Valjean")


def test_a_table_can_be_read_another_way(tab):
    table = b"0 1\n1 2\n2 3\n3 0\n0 2\n3 4\n4 5\n5 6\n"
    tab.open("?example=karate")
    tab.drop("a", ("one.txt", table), ("two.txt", table))
    tab.sees("one.txt ↔ two.txt")
    tab.sees("Edges kept")
    tab.select("kind", "Point clouds")
    expect(tab.part("figures")).to_contain_text("8 × 8")


def test_users_text_stays_text(tab, tmp_path):
    labels = ["<b>bold</b>", "=1+1", "[x](y)", "007", "NA"]
    edges = [(0, 1), (1, 2), (2, 3), (0, 2), (3, 4)]
    table = "source,target\n" + "".join(f"{labels[i]},{labels[j]}\n" for i, j in edges)
    name = "**a** <i>b :smile: `c` $d$.csv"
    tab.open("?share=100")
    tab.upload("a", (name, table.encode()))
    tab.sees(f"{name} is ready")
    tab.upload("b", ("_b_.csv", table.encode()))
    tab.sees(f"{name} ↔ _b_.csv")
    expect(tab.part("lines")).to_contain_text(labels[0])
    assert "'=1+1" in tab.download("CSV").decode()
    (tmp_path / "figure.html").write_bytes(tab.download("HTML"))
    tab.page.goto((tmp_path / "figure.html").as_uri())
    expect(tab.page.locator("h1")).to_have_text(f"{name} and _b_.csv")
    expect(tab.page.locator("#figure2")).to_contain_text(labels[0])


def test_saved_results_of_format_1_open(tab):
    tab.open("?share=100")
    for kind in ("image", "cloud", "graph"):
        path = ROOT / "tests" / "samples" / f"format1_{kind}.json"
        tab.upload("a", path)
        tab.sees(f"A saved result, from {path.name}")
        tab.until(lambda path=path: len(tab.lines()) == len(pfp.load(path).pairs))


def test_a_new_setting_cancels_the_run_in_flight_and_another_tab_carries_on(tab, address):
    # With no tolerance this run would last for hours.
    tab.open(
        "?example=random-graphs&size=300&method=fastga&max_iter=100000&tol=0&sharpness=0.1&growth=0", None
    )
    expect(tab.main).to_contain_text("Matching the graphs: iteration")
    other = Visitor(address, "example=novel&seed=77").start().finish()
    assert ["Nodes", "77 × 77"] in [row[:2] for row in other.viewer["figures"]]
    other.close()
    expect(tab.main).to_contain_text("Matching the graphs: iteration")
    tab.slide("lambda", 6)
    tab.sees("300 × 270")
    assert tab.settings["lambda"] == "inf"


def test_an_address_with_nonsense_falls_back_on_the_defaults(tab):
    tab.open(
        "?example=none&alpha=nan&lambda=-1&method=x&keypoints=1e9&share=7&seed=&why=99999&probe=a&tool=x&view=y&stage=z"
    )
    assert tab.stage("checked") > 200
