import numpy as np
import pytest
import skimage.data
import tifffile
from numpy.testing import assert_array_equal

import pfp
from pfp._cli.program import run
from pfp._formats.output import encode_ply
from pfp._matching.result import get_stored_warps
from tests.applying.results import draw_noise, match_pictures, shift


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pfp.save(match_pictures(), "result.json")
    tifffile.imwrite("mask.tif", draw_noise(np.uint16))
    (tmp_path / "cells.csv").write_text("x,y\n1,2\n")
    return tmp_path


def test_each_file_keeps_its_name_and_an_array_gets_a_format_by_its_content(folder):
    np.save("depth.npy", draw_noise(np.float32))
    np.save("spots.npy", [[1.0, 2], [3, 4]])
    assert run(["apply", "result.json", "mask.tif", "cells.csv", "*.npy", "--out", "new/moved"]) == 0
    names = {path.name for path in (folder / "new" / "moved").iterdir()}
    assert names == {"mask.tif", "cells.csv", "depth.tif", "spots.csv"}
    assert_array_equal(tifffile.imread("new/moved/mask.tif"), shift(draw_noise(np.uint16)))


def test_the_inverse(folder):
    assert run(["apply", "result.json", "cells.csv", "--out", "back", "--inverse"]) == 0
    assert (folder / "back" / "cells.csv").read_text() == "x,y\n-4.0,-1.0\n"


def test_a_refused_file_does_not_stop_the_others(folder, capsys):
    tifffile.imwrite("small.tif", np.zeros((9, 9), np.uint8))
    assert run(["apply", "result.json", "small.tif", "mask.tif", "--out", "moved"]) == 2
    assert "small.tif: the picture is 9 x 9" in capsys.readouterr().err
    assert [path.name for path in (folder / "moved").iterdir()] == ["mask.tif"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("result.json cells.csv mask.tif --out .", "overwrite the input"),
        ("result.json mask.tif ./mask.tif --out moved", "overwrite another output"),
        ("result.json mask.tif --out moved --interpolation sinc", "nearest, linear, cubic"),
        ("mask.tif result.json --out moved", "not a FastPFP result"),
    ],
)
def test_a_bad_request_writes_nothing(arguments, cause, folder, capsys):
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    assert run(["apply", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before


def test_a_stack_matched_on_one_channel_is_aligned_densely_and_applied_whole():
    scene = skimage.data.astronaut()[:200, 100:300].transpose(2, 0, 1) * np.uint16(200)
    for name, stack in (("a.tif", scene[:, :-6, :-4]), ("b.tif", scene[:, 6:, 4:])):
        tifffile.imwrite(name, stack, imagej=True, metadata={"axes": "CYX"})
    assert (
        run(
            [
                "match",
                "a.tif",
                "b.tif",
                "--channel",
                "2",
                "--keypoints",
                "200",
                "--json",
                "r.json",
                "--aligned",
                "on_b.tif",
            ]
        )
        == 0
    )
    assert pfp.load("r.json").settings["channel"] == 2
    assert get_stored_warps(pfp.load("r.json"))
    assert run(["apply", "r.json", "a.tif", "--out", "moved"]) == 0
    moved = tifffile.imread("moved/a.tif")
    assert_array_equal(moved, tifffile.imread("on_b.tif"))
    assert np.abs(moved - scene[:, 6:, 4:].astype(float))[:, :-8, :-8].mean() < 200


def test_the_aligned_cloud_keeps_its_columns_and_rows_in_the_format_named(folder):
    points = np.random.default_rng(0).normal(size=(40, 3))
    (folder / "b.ply").write_bytes(encode_ply(points + 5))
    points[5] = np.nan
    (folder / "a.ply").write_bytes(encode_ply(points, properties={"label": np.arange(40, dtype=np.uint8)}))
    assert run(["match", "a.ply", "b.ply", "--aligned", "on_b.csv"]) == 0
    moved = np.genfromtxt("on_b.csv", delimiter=",", skip_header=1)
    np.testing.assert_allclose(moved, np.c_[points + 5, np.arange(40)], atol=1e-6)
