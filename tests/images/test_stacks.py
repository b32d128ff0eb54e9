"""Choosing the channel or page of a stack, and the user's own descriptors."""

import io

import cv2
import numpy as np
import pytest
import tifffile

import pfp
from pfp._examples.images import load_photograph
from pfp._geometry.transforms import apply_homography

TURN = np.vstack([cv2.getRotationMatrix2D((128, 128), 70, 0.9), [0, 0, 1]])


@pytest.fixture(scope="module")
def views():
    a = cv2.resize(load_photograph("camera"), (256, 256), interpolation=cv2.INTER_AREA)
    a = a if a.ndim == 2 else a[..., 0]
    return a, cv2.warpPerspective(a, TURN, (256, 256))


def stack_with(picture, channel, count, seed):
    """The other channels hold unrelated blobs, ten times as bright."""
    noise = np.random.default_rng(seed).random((*picture.shape, count), np.float32)
    stack = np.dstack([cv2.GaussianBlur(noise[..., k], (0, 0), 2) for k in range(count)])
    stack = (stack - stack.min()) / np.ptp(stack) * 40_000
    stack[..., channel] = picture * 16.0
    return stack.astype(np.uint16)


def as_tiff(samples, **options):
    tifffile.imwrite(stream := io.BytesIO(), samples, **options)
    return io.BytesIO(stream.getvalue())


FORMS = {
    "pages": lambda stack: as_tiff(np.moveaxis(stack, 2, 0), photometric="minisblack"),
    "bands": lambda stack: as_tiff(stack, photometric="minisblack", planarconfig="contig"),
    "called RGBA": lambda stack: as_tiff(stack, photometric="rgb"),
    "array": lambda stack: stack,
}


def error_of(match):
    return np.median(np.linalg.norm(apply_homography(TURN, match.points_a) - match.points_b, axis=1))


@pytest.mark.parametrize("form", FORMS)
def test_the_chosen_channel_is_matched(views, form):
    a, b = (FORMS[form](stack_with(view, 2, 4, seed)) for seed, view in enumerate(views))
    match = pfp.match_images(a, b, channel=2)
    assert error_of(match) < 1
    assert match.settings["channel"] == 2
    assert match.notices == ()


def test_the_other_channels_are_tried_before_refusing(views, tmp_path):
    a, b = (FORMS["pages"](stack_with(view, 2, 4, seed)) for seed, view in enumerate(views))
    pfp.save(pfp.match_images(a, b, features="sift"), tmp_path / "result.json")
    match = pfp.load(tmp_path / "result.json")
    assert error_of(match) < 1
    assert match.settings["channel"] == 2
    assert len(match.notices) == 1


def test_each_image_may_have_its_own_channel_or_none(views):
    a = stack_with(views[0], 5, 6, 0)
    assert error_of(pfp.match_images(a, stack_with(views[1], 0, 5, 1), channel=(5, 0))) < 1
    assert error_of(pfp.match_images(a, np.dstack([views[1]] * 3), channel=5)) < 1


@pytest.mark.parametrize(("channel", "cause"), [(4, "has 4 channels"), (-1, "whole number"), (1.5, "whole")])
def test_a_channel_that_is_not_there_is_refused(views, channel, cause):
    with pytest.raises(pfp.InputError, match=cause):
        pfp.match_images(*(stack_with(view, 0, 4, 0) for view in views), channel=channel)


def describe(detector, image):
    keypoints, descriptors = detector.detectAndCompute(image, None)
    return np.array([keypoint.pt for keypoint in keypoints]), descriptors


@pytest.mark.parametrize("detector", [cv2.ORB.create(500), cv2.SIFT.create(500)], ids=["binary", "float"])
def test_own_descriptors_go_through_the_graphs_and_the_check(views, detector):
    landmarks, descriptors = zip(*(describe(detector, view) for view in views), strict=True)
    match = pfp.match_images(*views, landmarks=landmarks, descriptors=descriptors)
    assert (match.strategy, match.model) == ("own_descriptors", "homography")
    assert len(match.pairs) > 60
    assert error_of(match) < 1.5
    np.testing.assert_allclose(match.points_b, landmarks[1][match.pairs[:, 1]])
    shuffled = descriptors[0], np.random.default_rng(0).permutation(descriptors[1])
    assert not pfp.match_images(*views, landmarks=landmarks, descriptors=shuffled).found


def test_descriptors_that_do_not_fit_the_landmarks_are_refused(views):
    points, rows = np.random.default_rng(0).random((20, 2)) * 200, np.ones((20, 8))
    for landmarks, descriptors, cause in [
        (None, (rows, rows), "need landmarks"),
        ((points, points), (rows, rows[1:]), "19 rows for 20 landmarks"),
        ((points, points), (rows, rows[:, 1:]), "different kinds"),
        ((points, points), (rows, rows * np.nan), "NaN"),
        ((points, points), (rows, None), "array of numbers"),
    ]:
        with pytest.raises(pfp.InputError, match=cause):
            pfp.match_images(*views, landmarks=landmarks, descriptors=descriptors)
    assert not pfp.match_images(*views, landmarks=(points, points), descriptors=(rows, rows)).found
