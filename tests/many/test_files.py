"""What a result of many is saved as, and the command."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import PIL.Image
import pytest

import pfp
from pfp._examples.images import load_photograph
from pfp._geometry.transforms import apply_homography
from pfp._saving.many_file import encode_many
from tests.many.planted import assert_consistent, posed_copies

SAMPLES = sorted((Path(__file__).parents[1] / "samples").glob("many*.json"))


@pytest.mark.parametrize("name", ["photographs", "clouds", "networks"])
def test_a_saved_result_opens_whole(name, request, tmp_path):
    many = request.getfixturevalue(name)
    pfp.save(many, tmp_path / "all.json")
    again = pfp.load(tmp_path / "all.json")
    assert encode_many(again) == (tmp_path / "all.json").read_bytes()
    assert (again.groups, again.names, again.notices) == (many.groups, many.names, many.notices)
    before, after = (one.match(*many.groups[0][:2]) for one in (many, again))
    for field in ("pairs", "scores", "points_a", "points_b", "transform", "aligned", "labels"):
        assert np.array_equal(getattr(before, field), getattr(after, field))
    for extension in ("json", "csv", "png"):
        pfp.save(after, tmp_path / f"pair.{extension}")
    assert np.array_equal(pfp.load(tmp_path / "pair.json").pairs, before.pairs)


def test_stored_samples_still_open(tmp_path):
    results = list(map(pfp.load, SAMPLES))
    assert {many.kind for many in results} == {"image", "cloud", "graph"}
    for sample, many in zip(SAMPLES, results, strict=True):
        assert_consistent(many)
        assert json.loads(encode_many(many)).items() >= json.loads(sample.read_text()).items()
        pfp.save(many, tmp_path / sample.stem)


@pytest.mark.parametrize(
    "change",
    [{"groups": [[0, 9]]}, {"tracks": [[999] * 6]}, {"transforms": []}, {"members": None}, {"scores": []}],
)
def test_a_damaged_result_is_refused(networks, change):
    with pytest.raises(pfp.InputError):
        pfp.load(io.BytesIO(json.dumps(json.loads(encode_many(networks)) | change).encode()))


def test_the_table_of_tracks(clouds, tmp_path):
    pfp.save(clouds, tmp_path / "tracks.csv")
    rows, points = (
        list(csv.DictReader((tmp_path / "tracks.csv").open(encoding="utf-8-sig"))),
        posed_copies(4)[0],
    )
    assert len(rows) == np.count_nonzero(clouds.tracks >= 0)
    for row in rows:
        k, node = int(row["input"]), int(row["node"])
        assert clouds.tracks[int(row["track"]), k] == node
        assert np.allclose([float(row[axis]) for axis in "xyz"], points[k][node])


def test_the_merged_cloud_is_the_scans_under_their_matrices(clouds, tmp_path):
    pfp.save(clouds, tmp_path)
    matrices = map(np.loadtxt, sorted((tmp_path / "matrices").iterdir()))
    moved = np.vstack(list(map(apply_homography, matrices, posed_copies(4)[0])))
    assert np.allclose(pfp.read_cloud(tmp_path / "merged.ply"), moved)
    assert len(np.unique(moved.round(3), axis=0)) < 160


def test_the_mosaic_is_the_picture_that_was_cut_up(photographs, networks, tmp_path):
    pfp.save(photographs, tmp_path / "mosaic.png")
    whole, mosaic = load_photograph("astronaut"), np.asarray(PIL.Image.open(tmp_path / "mosaic.png"))
    match = pfp.match_images(whole, mosaic[..., :3], keypoints=500)
    assert match.model == "homography"
    assert (np.ptp(match.points_a, axis=0) > 380).all()
    with pytest.raises(pfp.InputError, match="photographs of a flat scene"):
        pfp.save(networks, tmp_path / "mosaic.png")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "scans").mkdir()
    for number, points in enumerate(posed_copies(3)[0]):
        np.save(tmp_path / "scans" / f"{number}.npy", points)
    return tmp_path


def test_the_command_resumes_and_processes_change_nothing(command, folder):
    arguments = "many", folder / "scans", "--out", folder / "out"
    status, said, _ = command(*arguments, "--jobs", 2)
    assert status == 0
    assert "Group 1: 0.npy, 1.npy, 2.npy" in said
    assert "Tried 3 pairs." in said
    first = (folder / "out" / "tracks.csv").read_bytes()
    min((folder / "out" / "pairs").iterdir()).write_bytes(b"cut short")
    assert "(2 kept from an earlier run)" in command(*arguments, "--jobs", 1)[1]
    assert (folder / "out" / "tracks.csv").read_bytes() == first
    assert "kept" not in command(*arguments, "--jobs", 1, "--seed", 1)[1]


def test_the_command_carries_on_without_an_unreadable_file(command, folder):
    status, said, errors = command(
        "many", folder / "scans", "lost.npy", "--json", folder / "all.json", "--jobs", 1
    )
    assert status == 2
    assert "lost.npy" in errors
    assert "3 of the 4 inputs form 1 group" in said
    assert pfp.load(folder / "all.json").groups == [[0, 1, 2], [3]]


def test_the_command_refuses_before_it_works(command, folder):
    for arguments, cause in (
        (["--csv", folder / "scans" / "0.npy"], "would overwrite the input"),
        (["--out", folder / "scans"], "would count as inputs"),
        (["zoom_a.png"], "only images, only clouds or only graphs"),
    ):
        status, said, errors = command("many", folder / "scans", *arguments)
        assert (status, said) == (2, "")
        assert cause in errors
