"""The folder of outputs across runs, the mosaic's edges, and what COLMAP cannot read."""

import json
from dataclasses import replace

import numpy as np
import PIL.Image
import pillow_heif
import pytest

import pfp
from pfp._examples.images import load_photograph
from pfp._many.stored_images import read_storage
from pfp._saving import many_exports
from tests.many.planted import posed_copies

WHOLE = load_photograph("astronaut")[:240, 60:420] // 2 + 60


def read_folder(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.mark.parametrize("has_manifest", [True, False])
def test_a_folder_holds_one_run_and_the_owners_files(photographs, clouds, tmp_path, has_manifest):
    pfp.save(clouds, tmp_path / "fresh")
    pfp.save(photographs, out := tmp_path / "out")
    if not has_manifest:
        (out / ".pfp-outputs.json").unlink()
        (out / "pfp-notes.txt").unlink()
    own = dict.fromkeys(["mosaic-2.png", "matrices/007_mine.txt", ".pfp-mine.tmp"], b"mine")
    for name in (*own, ".pfp-0123456789abcdef.tmp", "matrices/.pfp-0123456789abcdef.tmp"):
        (out / name).write_bytes(b"mine")
    pfp.save(clouds, out)
    assert read_folder(out) == read_folder(tmp_path / "fresh") | own


def test_an_edited_output_and_a_file_outside_are_not_removed(photographs, clouds, tmp_path):
    pfp.save(photographs, out := tmp_path / "out")
    manifest = json.loads((out / ".pfp-outputs.json").read_text())
    (tmp_path / "copy.png").write_bytes((out / "mosaic.png").read_bytes())
    (out / ".pfp-outputs.json").write_text(
        json.dumps([*manifest, ["../copy.png", dict(manifest)["mosaic.png"]]])
    )
    (out / "mosaic.png").write_bytes(b"retouched")
    pfp.save(clouds, out)
    assert (out / "mosaic.png").read_bytes() == b"retouched"
    assert (tmp_path / "copy.png").exists()


def test_a_failed_write_leaves_the_earlier_run(photographs, clouds, tmp_path, monkeypatch):
    pfp.save(photographs, tmp_path)
    before = read_folder(tmp_path)
    (tmp_path / "merged.ply").mkdir()
    with pytest.raises(pfp.InputError, match=r"merged\.ply"):
        pfp.save(clouds, tmp_path)
    assert read_folder(tmp_path) == before
    monkeypatch.setattr(many_exports, "encode_merged_cloud", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        pfp.save(clouds, tmp_path)
    assert read_folder(tmp_path) == before


def test_a_missing_mosaic_is_explained(photographs, tmp_path):
    deep = replace(photographs, transforms=[None] * 7)
    with pytest.raises(pfp.InputError, match="Group 1 has no mosaic"):
        pfp.save(deep, tmp_path / "mosaic.png")
    pfp.save(deep, tmp_path)
    assert "Group 1 has no mosaic" in (tmp_path / "pfp-notes.txt").read_text()


def test_the_mosaic_has_no_rim_and_ignores_transparent_pixels(tmp_path):
    rows, columns = np.indices((240, 240))
    alpha = np.where(np.abs(rows - 120) + np.abs(columns - 120) < 170, 255, 0).astype(np.uint8)
    many = pfp.match_many([WHOLE[:, :240], np.dstack([WHOLE[:, 120:], alpha])], keypoints=400)
    pfp.save(many, tmp_path / "all.json")
    for result, tolerance in ((many, 1), (pfp.load(tmp_path / "all.json"), 4)):
        pfp.save(result, tmp_path / "mosaic.png")
        mosaic = np.asarray(PIL.Image.open(tmp_path / "mosaic.png")).astype(int)
        assert mosaic.shape == (240, 360, 4)
        assert not mosaic[:20, -20:, 3].any()
        for part in (np.s_[:, 0], np.s_[0, :240], np.s_[:30, 120:150]):
            assert mosaic[part][..., 3].all()
            assert abs(np.mean(mosaic[part][..., :3] - WHOLE[part])) < tolerance


def test_colmap_gets_only_the_pictures_that_it_reads(command, tmp_path):
    (photos := tmp_path / "photos").mkdir()
    for number, name in enumerate(["a.jpg", "b.webp", "c.tif"]):
        PIL.Image.fromarray(WHOLE[:, 30 * number :][:, :240]).save(photos / name)
    pillow_heif.from_pillow(PIL.Image.fromarray(WHOLE[:, 100:340])).save(photos / "d.jpg")
    said = command("many", photos, "--keypoints", 200, "--jobs", 1, "--out", tmp_path / "out")[1]
    assert "cannot read: b.webp, d.jpg" in said
    files = read_folder(tmp_path / "out" / "colmap")
    assert sorted(files) == ["features/a.jpg.txt", "features/c.tif.txt", "matches.txt"]
    assert [line for line in files["matches.txt"].splitlines() if b"." in line] == [b"a.jpg c.tif"]
    pfp.save(pfp.load(tmp_path / "out" / "result.json"), tmp_path / "again")
    assert read_folder(tmp_path / "again" / "colmap") == files


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("limit", [50_000, 1000], ids=["warns", "refuses"])
def test_the_orientation_is_read_beyond_pillows_limit(tmp_path, monkeypatch, limit):
    (exif := PIL.Image.Exif())[0x0112] = 6
    PIL.Image.fromarray(WHOLE).save(tmp_path / "large.jpg", exif=exif)
    monkeypatch.setattr(PIL.Image, "MAX_IMAGE_PIXELS", limit)
    assert read_storage(tmp_path / "large.jpg") == ("JPEG", 6)


def test_a_pair_of_a_collection_warps_and_transfers_both_ways(photographs):
    match = photographs.match(
        0, int((photographs.tracks[photographs.tracks[:, 0] >= 0, 1:] >= 0).sum(0).argmax()) + 1
    )
    assert np.median(np.abs(match.transfer(match.points_b, inverse=True) - match.points_a)) < 1
    columns = np.indices((360, 300), np.float32)[1]
    x, y = match.points_b.round().astype(int).T
    assert np.median(np.abs(match.warp(columns)[y, x] - match.points_a[:, 0])) < 1


def test_a_collection_shows_itself(clouds):
    assert len(clouds.figure().data) > 0
    assert "All 4 inputs" in clouds._repr_html_()


def test_a_function_is_a_method():
    calls = []

    def mine(A, B, K):
        calls.append(A.shape)
        return pfp.solve(A, B, K).X

    many = pfp.match_many(posed_copies(3, size=60)[0], method=mine)
    assert calls
    assert many.groups == [[0, 1, 2]]
    assert many.settings["method"] == "mine"


def test_stacks_are_matched_on_the_channel_given():
    tiles = [np.dstack([np.zeros((240, 240, 2), np.uint8), WHOLE[:, x : x + 240, 0]]) for x in (0, 100)]
    many = pfp.match_many(tiles, keypoints=200, channel=2)
    assert (many.groups, many.settings["channel"]) == ([[0, 1]], 2)
    with pytest.raises(pfp.InputError, match="no channel 3"):
        pfp.match_many(tiles, channel=3)
