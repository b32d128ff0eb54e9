"""A person's own landmarks as the nodes."""

import numpy as np
import pytest

import pfp
from pfp._api.run import match_pair
from pfp._formats import NamedBytes
from pfp._matching.option import Typed
from pfp._matching.settings import Settings
from tests.images.scenes import assert_sound, list_failed_rules


@pytest.fixture(scope="module")
def marks(small_pair):
    """Thirty in a; in b, twenty-four of them shuffled, and three strangers. Also each row of b's row in a."""
    rng = np.random.default_rng(0)
    places = rng.uniform(20, 260, (33, 2))
    rows = rng.permutation([*range(24), 30, 31, 32])
    return places[:30], small_pair[2](places[rows]) + rng.normal(0, 0.7, (27, 2)), rows


def right(stage, rows):
    return int(np.sum(rows[stage.pairs[:, 1]] == stage.pairs[:, 0]))


@pytest.mark.parametrize("features", ["auto", "structure"])
def test_pairs_index_the_rows_and_strangers_stay_single(small_pair, marks, features):
    a, b, rows = marks
    match = pfp.match_images(*small_pair[:2], landmarks=(a, b), features=features)
    assert_sound(match)
    assert match.strategy == "landmarks"
    assert right(match, rows) == len(match.pairs) == right(match.stages["solver"], rows) == 24
    assert np.array_equal(match.points_b, b[match.pairs[:, 1]])
    assert match.settings["landmarks"][0] == a.tolist()
    assert np.abs(match.transfer(a) - small_pair[2](a)).max() < 1


@pytest.mark.parametrize(("preset", "least"), [("auto", 30), ("paper", 26)])
def test_the_house_sequence(data, preset, least):
    images = [data / "house" / f"house.seq{frame}.png" for frame in (0, 90)]
    a, b = (np.loadtxt(data / "house" / f"house{frame + 1}") for frame in (0, 90))
    rows = np.random.default_rng(0).permutation(30)
    assert right(pfp.match_images(*images, preset, landmarks=(a, b[rows])), rows) >= least


def test_files_keep_their_rows_across_gaps_and_boxes(small_pair, marks, tmp_path):
    a, b, rows = marks
    lines = [f"p{k},{x},{y}" if k != 2 else "p2,," for k, (x, y) in enumerate(a)]
    first, second = "\n".join(["name,x,y", *lines]).encode(), ";".join(f"{x},{y}" for x, y in b)
    given = Typed((NamedBytes("a.csv", first), second))
    match = match_pair(
        *small_pair[:2], Settings.from_values(landmarks=given, regions=((0, 0, 200, 280), None))
    )
    expected = {k for k in range(24) if k != 2 and a[k, 0] < 200}
    assert set(match.pairs[:, 0]) == expected
    assert right(match, rows) == len(expected)
    pfp.save(match, tmp_path / "marks.json")
    assert np.array_equal(pfp.load(tmp_path / "marks.json").pairs, match.pairs)


def test_on_blank_pictures_the_layout_alone_must_fit_a_plane(marks):
    blank, (a, b, rows) = np.zeros((280, 280), np.uint8), marks
    match = pfp.match_images(blank, blank, landmarks=(a, b))
    assert right(match, rows) == len(match.pairs) == 24
    strangers = np.random.default_rng(1).uniform(20, 260, (30, 2))
    assert "landmark_inliers" in list_failed_rules(pfp.match_images(blank, blank, landmarks=(a, strangers)))


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ([[5, 5], [9, 9], [400, 9]], "landmark 3, at .400, 9., lies outside"),
        ([[5, 5], [9, 9]], "too few"),
        (np.ones((6, 3)), "two columns"),
        (None, "landmarks"),
        ("nowhere.csv", "no such file"),
    ],
)
def test_bad_landmarks_are_refused(small_pair, marks, second, words):
    with pytest.raises(pfp.InputError, match=words):
        pfp.match_images(*small_pair[:2], landmarks=(marks[0], second))


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_landmarks_at_one_place_do_no_harm(small_pair, preset):
    same = np.full((4, 2), 50.0)
    match = pfp.match_images(small_pair[0], small_pair[0], preset, landmarks=(same, same))
    assert len(match.pairs) == 4
    assert np.isfinite(match.scores).all()
