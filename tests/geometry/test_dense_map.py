"""The dense map: its two ways of being read, and its record."""

import base64
import json
import tracemalloc
import zlib

import numpy as np
import pytest

from pfp import InputError
from pfp._geometry.dense_map import DenseMap

SHIFT = np.array([[1.0, 0, 10], [0, 1, -5], [0, 0, 1]])


def make_map(matrix=SHIFT, planar=False):
    displacements = np.random.default_rng(0).normal(0, 3, (11, 15, 2))
    return DenseMap((41, 30), matrix, displacements, (1.0, 1.0), 3, planar)


def test_displacements_are_bilinear_and_add_to_the_homography():
    ramp = DenseMap((8, 8), SHIFT, np.array([[[0, 0], [4, 0]], [[0, 8], [4, 8]]]), (2.0, 2.0), 4)
    assert ramp(np.array([[3.0, 4.0], [7.0, 0.0]])).tolist() == [[14, 3], [21, -5]]


@pytest.mark.parametrize("size", [(41, 30), (10, 7), (1, 1)])
def test_sampling_agrees_with_mapping_each_pixel(size):
    warp = make_map()
    pixels = np.stack(np.meshgrid(*map(np.arange, size)), axis=-1)
    centres = (pixels.reshape(-1, 2) + 0.5) * warp.size / size - 0.5
    np.testing.assert_allclose(warp.sample(size), warp(centres).reshape(pixels.shape), atol=1e-3)


def test_only_a_plane_goes_on_outside_the_picture():
    outside = np.array([[500.0, 10.0]])
    assert np.isnan(make_map()(outside)).all()
    assert np.isfinite(make_map(planar=True)(outside)).all()


def test_points_beyond_the_horizon_or_unknown_go_nowhere():
    warp = make_map(np.array([[1, 0, 0], [0, 1, 0], [-0.05, 0, 1]]), planar=True)
    moved = warp(np.array([[5, 5], [30, 5], [np.nan, 5], [np.inf, 5]]))
    assert np.isnan(moved[:, 0]).tolist() == [False, True, True, True]


def test_a_record_gives_the_very_same_positions():
    warp, points = make_map(), np.random.default_rng(1).uniform(0, 30, (100, 2))
    opened = DenseMap.from_record(json.loads(json.dumps(warp.to_record(), allow_nan=False)))
    assert np.array_equal(opened(points), warp(points))


def test_a_smooth_field_takes_under_a_byte_a_node():
    y, x = np.mgrid[:200, :300]
    warp = DenseMap((600, 400), SHIFT, 9 * np.stack([np.sin((x + y) / 50), np.cos((x - y) / 70)], axis=-1))
    assert len(warp.to_record()["displacements"]) < x.size


def encode(data):
    return base64.b64encode(zlib.compress(data)).decode()


@pytest.mark.parametrize(
    "change",
    [
        {"size": [10**6, 10**6]},
        {"size": [0, 5]},
        {"grid": [10**5, 10**5]},
        {"grid": [15, 12]},
        {"grid": [15.0, 11]},
        {"matrix": [[np.nan, 0, 0], [0, 1, 0], [0, 0, 1]]},
        {"matrix": np.zeros((3, 3)).tolist()},
        {"matrix": [1, 2]},
        {"origin": [np.inf, 0]},
        {"origin": [10**400, 0]},
        {"stride": 0},
        {"stride": "2"},
        {"planar": None},
        {"displacements": None},
        {"displacements": "not base 64"},
        {"displacements": "AAAA"},
        {"displacements": encode(b"\xfe" * (8 * 15 * 11))},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_damaged_record_is_refused(change):
    with pytest.raises(InputError, match="damaged"):
        DenseMap.from_record(make_map().to_record() | change)


@pytest.mark.parametrize("record", [{}, None, [1], "map"])
def test_what_is_no_record_is_refused(record):
    with pytest.raises(InputError, match="dense map"):
        DenseMap.from_record(record)


def test_a_decompression_bomb_is_not_inflated():
    record = make_map().to_record() | {"displacements": encode(bytes(20_000_000))}
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="do not fit"):
            DenseMap.from_record(record)
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()
