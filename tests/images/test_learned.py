"""Learned features, the similar preset, and where their weights come from."""

import subprocess
import sys
import time

import huggingface_hub
import numpy as np
import pytest
from scipy.special import erf

import pfp
from benchmarks.scoreboard import images_data, images_objects
from pfp._examples.images import load_photograph
from pfp._formats import load_image
from pfp._images.description import IMAGES
from pfp._images.pipeline import CASCADE
from pfp._images.pretrained import dinov2, weights
from pfp._matching.cascade import skip_strategies
from pfp._matching.option import Typed
from pfp._matching.settings import Settings
from tests.command import ENVIRONMENT
from tests.images.scenes import assert_known, assert_right, assert_sound


@pytest.fixture
def nothing_cached(monkeypatch):
    monkeypatch.delenv(weights.VARIABLE, raising=False)
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_: None)
    monkeypatch.setattr(weights, "_download", lambda **_: pytest.fail("downloaded"))


@pytest.fixture(scope="module")
def ducks(data, network):
    paths = sorted((data / "objects" / "duck").glob("*.jpg"))[:3]
    return [(load_image(path), marks) for path, marks in map(images_objects.duck, paths)]


def carried(a, marks_a, b, marks_b):
    return images_objects.share_carried(pfp.match_images(a, b, "similar").transfer(marks_a), marks_b)


def paired(a, marks_a, b, marks_b, seed):
    order = np.random.default_rng(seed).permutation(len(marks_b))
    match = pfp.match_images(a, b, "similar", landmarks=(marks_a, marks_b[order]))
    return images_objects.share_paired(match.pairs, order)


def test_the_activation_is_the_exact_one():
    x = np.linspace(-30, 30, 6001, dtype=np.float32)
    assert np.abs(dinov2._gelu(x) - x * (1 + erf(x / np.sqrt(2))) / 2).max() < 3e-5


def test_night_against_day_from_another_place(data, network):
    pair = images_data.wide_pair(data / "wxbs" / "wgalbs-flood")
    match = pfp.match_images(pair.a, pair.b, features="learned")
    assert_sound(match)
    assert match.strategy == "learned_plane"
    assert len(match.pairs) > 50
    assert pair.right(match.points_a, match.points_b).mean() > 0.9


def test_a_plain_room_that_the_default_finds_is_still_found(data, network):
    assert_known(images_data.view(data / "views" / "room-0738"), features="learned")


def test_an_easy_pair_comes_out_as_by_default(small_pair, network):
    asked, default = (pfp.match_images(*small_pair[:2], features=name) for name in ("learned", "auto"))
    assert np.array_equal(asked.pairs, default.pairs)


def test_a_photograph_on_its_side_is_matched_to_within_a_pixel(small_pair, network):
    a, b, truth = small_pair
    with skip_strategies("learned_plane", *(strategy.name for strategy in CASCADE)):  # these find it too
        match = pfp.match_images(a, np.rot90(b.pixels), features="learned")
    assert match.strategy == "learned_rotation"
    assert_right(match, lambda points: truth(points)[:, ::-1] * [1, -1] + [0, 279], 200)
    assert match.metrics["residual"] < 1


def test_two_ducks_are_not_one_scene(ducks):
    assert not pfp.match_images(ducks[1][0], ducks[2][0], features="learned").found


def test_similar_carries_the_parts_across_and_claims_no_check(ducks):
    assert np.mean([carried(*ducks[k], *ducks[k - 1]) for k in range(3)]) > 0.65
    match = pfp.match_images(ducks[0][0], ducks[1][0], "similar")
    assert_sound(match)
    assert match.strategy == "semantic"
    assert match.model is None
    assert "checked" not in match.stages
    assert "not checked" in match.notices[0]


def test_similar_pairs_shuffled_landmarks(ducks):
    assert np.mean([paired(*ducks[k], *ducks[k - 1], k) for k in range(3)]) >= 0.95
    (a, marks_a), (b, marks_b) = ducks[1:]
    match = pfp.match_images(a, b, "similar", landmarks=(marks_a, marks_b[:2:-1]))
    assert sorted(match.pairs.tolist()) == [[row, 9 - row] for row in range(3, 10)]


def test_a_symmetric_object_lit_from_the_other_side_keeps_its_left_and_right(network):
    relit = [(a, b) for name, a, b in images_objects.bottles(None, 0) if "other side" in name][:3]
    assert [paired(*a, *b, 0) for a, b in relit] == [1, 1, 1]


def test_an_object_that_faces_the_other_way_is_mirrored(ducks):
    a, marks = ducks[0]
    assert paired(a, marks, a.pixels[:, ::-1], marks * [-1, 1] + [a.pixels.shape[1] - 1, 0], 0) == 1


def test_similar_follows_a_pin_to_one_of_two_objects(network):
    cat = load_photograph("chelsea")[::2, ::2]
    for left in (0, 226):
        pin = (130, 120, 133 + left, 118)
        match = pfp.match_images(cat, np.hstack([cat, cat]), "similar", keypoints=300, seeds=[pin])
        assert np.abs(match.transfer([[86, 57], [158, 66]]) - [[86 + left, 57], [158 + left, 66]]).max() < 15


def test_similar_refuses_other_features(small_pair):
    with pytest.raises(pfp.InputError, match="uses learned"):
        pfp.match_images(*small_pair[:2], "similar", features="sift")


def test_only_asking_for_learned_features_would_download(small_pair, nothing_cached):
    asked = [
        Settings(preset="similar"),
        Settings.from_values(features="learned"),
        Settings.from_values(features=Typed(("learned",))),
    ]
    assert all("88 MB" in IMAGES.download(settings) for settings in asked)
    assert not any(
        map(IMAGES.download, [Settings(), Settings.from_values(preset="paper", features="learned")])
    )
    assert not pfp.match_images(small_pair[0], load_photograph("gravel")[:40, :40], keypoints=100).found


def test_a_download_reports_its_size_and_progress_and_can_be_cancelled(
    small_pair, nothing_cached, monkeypatch
):
    def slowly(tqdm_class):
        with tqdm_class(total=88_249_960, name="download") as bar:
            for _ in range(1000):
                bar.update(88_249)
                time.sleep(0.01)

    def progress(text, done):
        texts.append(text)
        if text.startswith("Downloading") and not text.endswith(" 0%"):
            raise KeyboardInterrupt

    texts = []
    monkeypatch.setattr(weights, "_download", slowly)
    with pytest.raises(KeyboardInterrupt):
        pfp.match_images(*small_pair[:2], "similar", progress=progress)
    assert "88 MB" in texts[-1]


def test_offline_the_error_says_what_to_do(tmp_path):
    code = "import pfp, numpy; pixels = numpy.eye(64); pfp.match_images(pixels, pixels, 'similar')"
    offline = {"HF_HUB_OFFLINE": "1", "HF_HUB_CACHE": str(tmp_path), weights.VARIABLE: ""}
    run = subprocess.run(
        [sys.executable, "-c", code], env=ENVIRONMENT | offline, capture_output=True, text=True, check=False
    )
    assert "InputError: could not download" in run.stderr
    assert "set PFP_WEIGHTS to its folder" in run.stderr


def test_a_folder_of_ones_own_needs_no_download(nothing_cached, tmp_path, monkeypatch):
    monkeypatch.setenv(weights.VARIABLE, str(tmp_path))
    assert not IMAGES.download(Settings(preset="similar"))
