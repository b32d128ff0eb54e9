"""A quick part of the benchmark, held to the same standard."""

import tracemalloc

import pytest

import pfp
from benchmarks import clouds as bench
from tests.clouds.shapes import assert_right, run


def test_paper_preset_on_a_copy_of_the_bunny(data):
    points = bench.bunny(data)[0]
    match = assert_right(points, points, 0.99, preset="paper")
    assert len(points) == 1022
    assert match.model is None
    assert match.transform is None


@pytest.mark.parametrize("number", [0, 20, 49])
def test_deformed_faces(data, number):
    match = assert_right(*bench.faces(data)[number], 0.95, pose=number, seed=number)
    assert match.model == "deformable"
    assert match.transform is None


@pytest.mark.parametrize("number", [2, 29, 46])
def test_a_face_whose_larger_part_fits_rigidly_is_still_bent(data, number):
    case = bench.disguised(*bench.faces(data)[number], number)
    assert case.share_right(pfp.match_clouds(case.a, case.b).pairs) > 0.99


@pytest.mark.parametrize("sample", [0, 3])
def test_deformed_bunny(data, sample):
    assert_right(*bench.bunny(data, sample), 0.95, pose=sample, seed=sample)


def test_fish(data):
    assert_right(*bench.fish(data), 0.95)


def test_house_100_frames_apart(data):
    for number, frames in enumerate(bench.houses(data)):
        assert_right(*frames, 0.98, pose=number)


@pytest.mark.parametrize(("name", "per_metre"), [("bun045", 1), ("bun090", 1000)])
def test_scans(data, name, per_metre):
    case, match = run(bench.scan(data, name) * per_metre, bench.scan(data, "bun000") * per_metre)
    assert case.pose_error(match.transform) < 0.0005 * per_metre
    assert 0.3 < match.metrics["overlap"] < 0.99


def test_every_vertex_of_the_bunny_without_a_square_matrix(data):
    case = bench.disguised(bench.vertices(data), bench.vertices(data), 0)
    tracemalloc.start()
    try:
        match = pfp.match_clouds(case.a, case.b)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert case.share_right(match.pairs) >= 0.99
    assert peak < len(case.a) ** 2 / 2  # bytes


def test_a_face_is_not_a_bunny(data):
    match = run(bench.faces(data)[0][0][::2], bench.bunny(data)[0][::5])[1]
    assert not match.found
    assert not match.alternatives
