"""Copies, watermarks, a spent quota, mirror images and negatives."""

from functools import partial

import cv2
import numpy as np
import pytest

import pfp
from benchmarks.scoreboard import images_made
from benchmarks.scoreboard.images_data import situation
from benchmarks.scoreboard.images_made import pasted
from benchmarks.scoreboard.images_truth import off_planes
from pfp._examples.images import load_photograph
from pfp._formats import load_image
from pfp._geometry.neighbours import top_k
from pfp._geometry.transforms import apply_homography
from pfp._images.extractors import load_extractor
from pfp._images.inputs.photo import Photo
from pfp._images.strategies.keypoint_matching import FLIPS
from tests.images.scenes import assert_right, detect, list_failed_rules, noisy, says, similarity


def grey(name, size=(480, 320)):
    return images_made.grey(name, size)


def stamped(pixels):
    marked = cv2.putText(pixels.copy(), "2024-03-17 09:41 CAM 4", (10, 25), 0, 0.7, 255, 2, cv2.LINE_AA)
    cv2.putText(marked, "(c) Stock Agency", (260, 305), 0, 0.7, 255, 2, cv2.LINE_AA)
    return noisy(cv2.addWeighted(marked, 0.8, pixels, 0.2, 0))


@pytest.mark.parametrize("name", ["bubble_form", "several_copies", "watermark_moved", "screenshot_cutout"])
def test_situations_from_public_reports(data, name):
    pair = situation(data / "cases" / "photos" / name)
    match = pfp.match_images(pair.a, pair.b)
    assert match.transform is not None
    assert pair.right(match.points_a, match.points_b).mean() >= 0.95


@pytest.mark.parametrize("swapped", [False, True])
def test_one_of_several_copies_is_taken_and_the_others_are_mentioned(swapped):
    thing, scene = grey("chelsea", (240, 160)), grey("gravel", (620, 460))
    poses = [similarity(8, 1, 10, 50), similarity(-5, 0.9, 350, 20), similarity(3, 1.1, 190, 260)]
    for pose in poses:
        scene = pasted(scene, thing, pose)
    match = pfp.match_images(*[thing, noisy(scene)][:: -1 if swapped else 1])
    ends = [match.points_a, match.points_b][:: -1 if swapped else 1]
    assert match.model == "homography"
    assert says(match, "other copies")
    assert len(match.pairs) > 40
    assert np.mean(off_planes(poses, *ends) < 3) > 0.95
    taken = [
        np.argmin(
            [
                np.median(off_planes([pose], *[one.points_a, one.points_b][:: -1 if swapped else 1]))
                for pose in poses
            ]
        )
        for one in (match, *match.alternatives)
    ]
    assert {other.strategy for other in match.alternatives} == {match.strategy}
    assert sorted(taken) == [0, 1, 2]
    assert all(other.found for other in match.alternatives)


def test_an_ordinary_pair_has_no_notice(small_pair):
    match = pfp.match_images(*small_pair[:2])
    assert match.notices == match.alternatives == ()


@pytest.mark.parametrize("pose", [similarity(2, 1.05, -25, 5), similarity(0, 1, -14, -6)])
def test_the_scene_is_matched_and_not_the_stamp(pose):
    scene = grey("camera")
    match = pfp.match_images(
        stamped(scene), stamped(cv2.warpPerspective(scene, pose, (480, 320), borderMode=2))
    )
    assert_right(match, partial(apply_homography, pose), 100)
    assert match.model == "homography"
    assert says(match, "fixed in the frame")


def test_a_shared_stamp_is_no_match_unless_it_is_pinned():
    a, b = load_image(stamped(grey("rocket"))), load_image(stamped(grey("coffee")))
    match = pfp.match_images(a, b, keypoints=800)
    assert list_failed_rules(match) == ["off_watermark"]
    assert_right(pfp.match_images(a, b, seeds=[(100, 20, 101, 21)]), np.asarray, 30)


def test_a_camera_that_stood_still_is_no_watermark():
    before = grey("camera")
    after = pasted(before, grey("chelsea", (180, 180)), similarity(0, 1, 260, 80))
    assert_right(pfp.match_images(stamped(before), stamped(after)), np.asarray, 150)


def test_a_faint_thing_is_found_where_the_quota_is_spent_elsewhere():
    thing, pose = grey("chelsea", (200, 140)), similarity(20, 0.8, 200, 300)
    match = pfp.match_images(thing, pasted(load_photograph("gravel"), thing // 2 + 60, pose), keypoints=300)
    assert_right(match, partial(apply_homography, pose), 20)
    assert match.strategy == "more_keypoints"


@pytest.mark.parametrize("flip", FLIPS, ids=str)
def test_flipped_descriptors_are_those_of_the_flipped_picture(small_pair, flip):
    pixels, sift, photo = small_pair[0].pixels, load_extractor("sift"), Photo.from_image(small_pair[0])
    flipped = (255 - pixels if flip.inverted else pixels)[:, :: -1 if flip.mirrored else 1]
    ours, theirs = sift.flip(photo, detect(pixels, 200), flip), detect(np.ascontiguousarray(flipped), 200)
    nearest = top_k(ours.descriptors, theirs.descriptors, 1)[0]
    partners, likeness = nearest.indices, nearest.similarities
    maps = theirs.frames[partners[:, 0]] @ ours.inverse_frames
    assert np.median(likeness) > 0.99
    assert np.allclose(np.median(maps, axis=0), np.diag([-1 if flip.mirrored else 1, 1]), atol=0.02)


@pytest.mark.parametrize("flip", FLIPS, ids=str)
def test_mirror_images_and_negatives(small_pair, flip):
    a, b, truth = small_pair
    hand = np.array([[-1, 0, 279], [0, 1, 0], [0, 0, 1]]) if flip.mirrored else np.eye(3)
    match = pfp.match_images(
        a, cv2.warpPerspective(255 - b.pixels if flip.inverted else b.pixels, 1.0 * hand, (280, 280))
    )
    assert_right(match, lambda points: apply_homography(hand, truth(points)), 200)
    assert match.strategy == "flip"
    assert (says(match, "mirror"), says(match, "negative")) == (flip.mirrored, flip.inverted)
    assert (np.linalg.det(match.transform) < 0) == flip.mirrored


def test_a_symmetric_picture_is_not_called_mirrored(astronaut):
    half, pose = astronaut[:300, 100:250], similarity(4, 1.05, -20, 10)
    picture = np.hstack([half, half[:, ::-1]])
    match = pfp.match_images(picture, noisy(cv2.warpPerspective(picture, pose, (300, 300))))
    assert_right(match, partial(apply_homography, pose), 100)
    assert match.strategy == "keypoints"
