"""Dense registration, on pairs whose every pixel has a known partner."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest

import pfp
from benchmarks.scoreboard.align_pairs import draw_bend, make_pair, make_pairs, measure_accuracy, render
from pfp._core.context import Context
from pfp._core.inputs import Image
from pfp._images.dense import register_densely

IDENTITY = np.eye(3)


@cache
def get_pairs():
    return {pair.name: pair for pair in make_pairs(2)}


@cache
def get_match(name):
    return pfp.match_images(get_pairs()[name].a, get_pairs()[name].b)


def refine(match, a, b, mask_b=None, threads=1):
    images = Image(name="a", pixels=a), Image(name="b", pixels=b, mask=mask_b)
    return register_densely(match, *images, Context(threads=threads))


def claim(points_a, points_b, transform=None, **fields):
    """A result with these pairs, as any strategy might give it."""
    return replace(get_match("bend"), points_a=points_a, points_b=points_b, transform=transform, **fields)


def refine_from_truth(pair, count=60, **options):
    return refine(claim(pair.points_a[:count], pair.points_b[:count]), pair.a, pair.b, **options)


def accuracy(match, pair, tolerance=1):
    return min(
        measure_accuracy(match.transfer(pair.points_a), pair.points_b, tolerance),
        measure_accuracy(match.transfer(pair.points_b, inverse=True), pair.points_a, tolerance),
    )


def make_texture(width, height):
    noise = np.random.default_rng(0).standard_normal((height, width), np.float32)
    return cv2.normalize(cv2.GaussianBlur(noise, (0, 0), 2), None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)


@cache
def get_bent_texture():
    rng, a = np.random.default_rng(0), make_texture(320, 240)
    motion = draw_bend(rng, 3, (320, 240))
    return make_pair("texture", a, render(a, motion, (320, 240)), motion, rng)


@pytest.mark.parametrize("name", ["bend", "mirrored", "two motions", "scrolled"])
def test_a_match_is_refined_to_the_pixel_in_both_directions(name):
    pair, plain = get_pairs()[name], get_match(name)
    dense = refine(plain, pair.a, pair.b)
    assert accuracy(dense, pair) > 0.85
    assert accuracy(dense, pair, 0.3) > accuracy(plain, pair, 0.3)
    assert np.isfinite(dense.transfer(pair.points_a)).all()
    assert dense.metrics["ncc"] > dense.metrics["ncc_before"]
    assert dense.notices == plain.notices


@pytest.mark.parametrize("name", ["defocus", "clipped"])
def test_a_right_homography_is_not_spoiled_by_what_differs(name):
    pair = get_pairs()[name]
    matrix = cv2.findHomography(pair.points_a, pair.points_b)[0]
    assert (
        accuracy(refine(claim(pair.points_a[:50], pair.points_b[:50], matrix), pair.a, pair.b), pair) > 0.98
    )


@pytest.mark.parametrize("change", [lambda b: 255 - b, lambda b: np.dstack([b, 255 - b // 2, b * 0])])
def test_a_negative_and_another_stain_are_refined(change):
    pair = get_bent_texture()
    assert accuracy(refine_from_truth(replace(pair, b=change(pair.b)), count=5), pair) > 0.95


def test_masked_pixels_do_not_pull_the_map():
    pair = get_bent_texture()
    b, mask = pair.b.copy(), np.ones(pair.b.shape, bool)
    b[70:150, 100:180], mask[70:150, 100:180] = pair.b[70:150, 106:186], False
    assert accuracy(refine_from_truth(replace(pair, b=b), mask_b=mask), pair) > 0.98


def test_unverified_pairs_may_hold_outliers():
    pair = get_bent_texture()
    points_b = np.vstack([pair.points_b[:70], pair.points_b[200:230]])
    assert accuracy(refine(claim(pair.points_a[:100], points_b, model=None), pair.a, pair.b), pair) > 0.95


def test_only_the_boxes_are_compared():
    a = make_texture(300, 200)
    b = np.hstack([a[:, :150], a[::-1, 150:]])
    points = np.random.default_rng(0).uniform(0, 140, (20, 2))
    boxed = claim(points, points, IDENTITY, settings={"regions": [[0, 0, 150, 200], None]})
    assert refine(boxed, a, b).metrics["pixel_inlier_ratio"] > 0.95


def test_a_poor_alignment_gets_a_notice_whatever_the_matches_say():
    a = make_texture(300, 200)
    b = np.hstack([a[:, :120], a[::-1, 120:]])
    points = np.random.default_rng(0).uniform(0, 110, (20, 2))
    dense = refine(claim(points, points, IDENTITY, notices=()), a, b)
    assert 0.35 < dense.metrics["pixel_inlier_ratio"] < 0.6
    assert len(dense.notices) == 1


def test_a_small_enlarged_part_of_a_large_picture():
    rng, a = np.random.default_rng(0), make_texture(2000, 1500)

    def motion(at):
        return at / 3 + np.array([1200, 400]) + 2 * np.sin(at[..., ::-1] / 100)

    pair = make_pair("part", a, render(a, motion, (640, 480)), motion, rng)
    dense = refine_from_truth(pair, count=8)
    assert accuracy(dense, pair) > 0.9
    assert dense.metrics["overlap"] == pytest.approx(640 * 480 / 9 / a.size, rel=0.1)


def test_a_strip_longer_than_opencv_can_remap():
    wide = make_texture(33_010, 20)
    points = np.random.default_rng(0).uniform(0, (32_000, 19), (200, 2))
    dense = refine(claim(points, points, IDENTITY), wide[:, 2:-8].copy(), wide[:, :-10].copy())
    assert measure_accuracy(dense.transfer(points), points + np.array([2, 0]), 1) > 0.9


@pytest.mark.parametrize("shape", [(1, 1), (5, 300), (300, 9), (40, 40)])
def test_tiny_or_blank_pictures_keep_the_matrix(shape):
    blank, points = np.full(shape, 90, np.uint8), np.zeros((4, 2))
    dense = refine(claim(points, points, IDENTITY), blank, blank)
    assert np.abs(dense.transfer([[0, 0], [3, 3]]) - [[0, 0], [3, 3]]).max() < 0.1
    assert "ncc" not in dense.metrics


def test_matches_on_a_line_are_not_refined():
    pair, line = get_bent_texture(), np.linspace((0, 0), (100, 100), 10)
    dense = refine(claim(line, line, notices=()), pair.a, pair.b)
    assert "ncc" not in dense.metrics
    assert len(dense.notices) == 1


def test_the_map_is_the_same_on_any_number_of_threads():
    pair = get_bent_texture()
    one, two = (refine_from_truth(pair, threads=threads).transfer(pair.points_a) for threads in (1, 2))
    assert np.array_equal(one, two)
