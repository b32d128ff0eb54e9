import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pfp
from pfp._matching.result import get_sides
from pfp._saving import encode, result_file

SAMPLES = Path(__file__).parents[1] / "samples"


def test_millions_of_empty_rows_are_refused_unparsed(monkeypatch):
    monkeypatch.setattr(json, "loads", lambda data: pytest.fail("it was parsed"))
    with pytest.raises(pfp.InputError, match="the limit for a result is 10,000,000 rows"):
        pfp.load(io.BytesIO(b'{"format":1,"pairs":[' + b"[]," * 10_000_001 + b"[]]}"))


@pytest.mark.parametrize("row", [b"{},", b"[0],", b"[  ],\n        ", b"[[[]]],"])
def test_other_short_rows_count_too(row, monkeypatch):
    monkeypatch.setattr(result_file, "MAX_SHORT_ROWS", 10)
    with pytest.raises(pfp.InputError, match="next to nothing"):
        pfp.load(io.BytesIO(b'{"format":1,"pairs":[' + row * 100 + b"[]]}"))


def test_full_rows_are_not_held_to_that_limit(monkeypatch):
    monkeypatch.setattr(result_file, "MAX_SHORT_ROWS", 10)
    assert pfp.load(SAMPLES / "format1_cloud.json").found


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("format*[!h].json")), ids=lambda path: path.stem)
def test_every_stored_result_goes_both_ways(sample):
    match = pfp.load(sample)
    match = match if match.found else match.alternatives[0]
    errors = np.linalg.norm(match.transfer(match.points_b, inverse=True) - match.points_a, axis=1)
    assert np.median(errors) < 0.02 * np.ptp(match.points_a)
    if match.kind == "image":
        a, b = (side.size[::-1] for side in get_sides(match))
        assert match.warp(np.ones(a)).shape == b


def test_a_stored_dense_map_gives_the_positions_that_it_gave():
    match = pfp.load(SAMPLES / "format1_image_with_dense_map.json")
    assert_allclose(match.transfer([[40, 50], [100, 90]]), [[35.232, 49.726], [97.956, 92.458]], atol=1e-3)
    assert_allclose(match.transfer([[40, 50]], inverse=True), [[44.519, 50.449]], atol=1e-3)
    assert get_sides(match)[1].georeference["tiff"]["33550"] == [2, 2, 0]


def test_a_stored_deformation_gives_its_aligned_cloud():
    match = pfp.load(SAMPLES / "format1_cloud_with_deformation.json")
    assert np.flatnonzero(np.isnan(match.aligned[:, 0])).tolist() == [5]
    assert_allclose(match.transfer(match.points_a), match.aligned[match.pairs[:, 0]], atol=1e-9)


def test_a_dense_map_for_other_pictures_is_refused():
    saved = json.loads((SAMPLES / "format1_image_with_dense_map.json").read_bytes())
    saved["inputs"][0]["size"][0] += 1
    with pytest.raises(pfp.InputError, match="another size"):
        pfp.load(io.BytesIO(json.dumps(saved).encode()))


def test_the_relaxed_assignment_is_not_saved():
    path = np.eye(4, k=1) + np.eye(4, k=-1)
    match = replace(pfp.load(SAMPLES / "format1_cloud.json"), solution=pfp.solve(path, path))
    assert match.solution.X.shape == (4, 4)
    assert "X" not in json.loads(encode(match, "json"))["solution"]
