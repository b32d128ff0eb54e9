from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pfp
from pfp._geometry.dense_map import DenseMap
from tests.applying.results import (
    HALF_PIXEL,
    SHIFT,
    SIZE,
    draw_noise,
    match_pictures,
    match_points,
    shift,
)

TYPES = "bool uint8 int8 uint16 int16 uint32 int32 float16 float32 float64 >u2 >f4"


@pytest.mark.parametrize("interpolation", ["nearest", "linear", "cubic"])
@pytest.mark.parametrize("dtype", TYPES.split())
def test_a_whole_shift_keeps_the_type_and_the_values(dtype, interpolation):
    image = draw_noise(dtype, 3)
    moved = match_pictures().warp(image, interpolation=interpolation)
    assert moved.dtype == image.dtype
    assert_allclose(moved.astype(float), shift(image).astype(float), rtol=1e-6, atol=1e-3)


@pytest.mark.parametrize("interpolation", ["nearest", "linear", "cubic"])
@pytest.mark.parametrize("channels", [(), (1,), (2,), (5,), (600,)])
def test_any_number_of_channels(channels, interpolation):
    image = draw_noise(np.uint16, *channels)
    assert_array_equal(match_pictures().warp(image, interpolation=interpolation, fill=9), shift(image, 9))


@pytest.mark.parametrize("dtype", ["uint32", "int64", "uint64", "float64"])
def test_nearest_keeps_every_bit(dtype):
    image = draw_noise(dtype)
    assert_array_equal(match_pictures().warp(image, interpolation="nearest"), shift(image))


@pytest.mark.parametrize("interpolation", ["nearest", "linear", "cubic"])
@pytest.mark.parametrize("size", [(70_000, 6), (8, 40_000)])
def test_a_strip_beyond_the_limit_of_opencv(size, interpolation):
    image = draw_noise(np.uint8, size=size)
    moved = match_pictures(a=size, b=size).warp(image, interpolation=interpolation)
    assert_array_equal(moved, shift(image))


def test_the_inverse_goes_back():
    image, match = draw_noise(np.uint8), match_pictures(b=(80, 50))
    assert_array_equal(match.warp(match.warp(image), inverse=True), image)


def test_the_rim_does_not_blend_with_the_fill():
    moved = match_pictures([[1, 0, 2.4], [0, 1, -1.7], [0, 0, 1]]).warp(np.full(SIZE[::-1], 7.0), fill=np.nan)
    assert_allclose(moved[:38, 2:], 7)
    assert np.isnan(moved[39:]).all()
    assert np.isnan(moved[:, :2]).all()


def test_a_fill_for_each_channel():
    assert match_pictures().warp(draw_noise(np.uint8, 3), fill=(1, 2, 3))[0, 0].tolist() == [1, 2, 3]


def test_nan_does_not_spread():
    image = np.ones(SIZE[::-1], np.float32)
    image[10:20, 10:20] = np.nan
    moved = match_pictures([[1, 0, 0.3], [0, 1, 0.3], [0, 0, 1]]).warp(image, interpolation="cubic")
    assert_allclose(moved, image, rtol=1e-5)


@pytest.mark.parametrize(
    "matrix",
    [
        [[0.137, 0, 0], [0, 0.137, 0], [0, 0, 1]],
        [[0.21, 0, 0], [0, 1, 0], [0, 0, 1]],
        [[0.1, -0.1, 50], [0.1, 0.1, 0], [0, 0, 1]],
        [[0.45, 0, 0], [0, 0.45, 0], [0.003, 0, 1]],
    ],
)
def test_fine_stripes_do_not_alias_when_reduced(matrix):
    stripes = np.tile(np.array([0, 255], np.uint8), (600, 300))
    match = match_pictures(matrix, (600, 600), (100, 100))
    inner = match.warp(np.pad(np.ones((520, 520)), 40), interpolation="nearest") > 0
    assert np.abs(match.warp(stripes)[inner] - 127.5).max() < 10
    assert set(np.unique(match.warp(stripes, interpolation="nearest"))) == {0, 255}


def test_only_the_reduced_direction_is_blurred():
    stripes = np.tile(np.array([[0], [255]], np.uint8), (20, 600))
    moved = match_pictures([[0.1, 0, 0], [0, 1, 0], [0, 0, 1]], (600, 40)).warp(stripes)
    assert_array_equal(moved, stripes[:, :60])


def test_nothing_comes_from_beyond_the_horizon():
    match = match_pictures([[1, 0, 0], [0, 1, 0], [0.04, 0.04, 1]])
    moved = match.warp(np.ones(SIZE[::-1]), interpolation="nearest")
    assert moved[5, 5] == 1
    assert not moved[20:, 20:].any()


def bend(match):
    field = np.zeros((2, 2, 2), np.float32)
    maps = (
        DenseMap(SIZE, matrix, field + sign * 0.25)
        for matrix, sign in ((SHIFT, 1), (np.linalg.inv(SHIFT), -1))
    )
    return replace(match, _warps=tuple(maps))


@pytest.mark.parametrize("change", [lambda match: match, lambda match: replace(match, transform=None), bend])
def test_warp_and_transfer_agree_under_every_model_and_from_a_file(change, tmp_path):
    pfp.save(change(match_pictures()), tmp_path / "result.json")
    match = pfp.load(tmp_path / "result.json")
    grid = np.dstack(np.meshgrid(*map(np.arange, SIZE))).astype(float)
    expected = match.transfer(grid[8:, 8:].reshape(-1, 2), inverse=True)
    assert_allclose(match.warp(grid)[8:, 8:].reshape(-1, 2), expected, atol=0.04)
    assert_allclose(match.transfer([[10, 10]]), [[15.25, 13.25]] if change is bend else [[15, 13]], atol=1e-3)


def test_very_many_points_go_where_few_do():
    matrix = np.array([[1.1, 0.1, 3], [0, 0.9, 1], [0.002, 0, 1]])
    match = replace(match_pictures(matrix), transform=None)
    points = np.random.default_rng(0).uniform(0, SIZE, (30_000, 2))
    points[5] = np.nan
    errors = np.linalg.norm(match.transfer(points)[:2000] - match.transfer(points[:2000]), axis=1)
    assert np.flatnonzero(np.isnan(errors)).tolist() == [5]
    assert np.nanquantile(errors, 0.95) < 0.03


@pytest.mark.parametrize(
    ("image", "options", "cause"),
    [
        (np.zeros((60, 40)), {}, "is 40 x 60 pixels"),
        (np.zeros((50, 80)), {}, "ask for the inverse"),
        (np.zeros(40), {}, "must have the shape"),
        ("a.png", {}, "use pfp.apply"),
        (np.zeros((40, 60)), {"interpolation": "sinc"}, "nearest, linear, cubic"),
        (np.zeros((40, 60), np.uint8), {"fill": np.nan}, "that uint8 holds"),
        (np.zeros((40, 60), np.uint8), {"fill": -1}, "that uint8 holds"),
        (np.zeros((40, 60, 3)), {"fill": (1, 2)}, "one for each channel"),
    ],
)
def test_bad_arguments_are_refused(image, options, cause):
    with pytest.raises(pfp.InputError, match=cause):
        match_pictures(HALF_PIXEL, b=(80, 50)).warp(image, **options)


@pytest.mark.parametrize(
    ("match", "cause"), [(match_points(), "two clouds"), (replace(match_pictures(), found=False), "no match")]
)
def test_a_result_with_no_map_for_pictures_is_refused(match, cause):
    with pytest.raises(pfp.InputError, match=cause):
        match.warp(np.zeros((40, 60)))
