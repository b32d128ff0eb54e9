"""Pins and boxes."""

import io
import json
from functools import partial

import numpy as np
import pytest

import pfp
from pfp._api.run import match_pair
from pfp._examples.images import load_photograph
from pfp._formats import NamedBytes, load_image
from pfp._geometry.transforms import apply_homography
from pfp._images.description import IMAGES
from pfp._matching.option import Typed
from pfp._matching.settings import Settings
from tests.images.scenes import assert_right


@pytest.fixture(scope="module")
def copies(data):
    folder = data / "cases" / "photos" / "several_copies"
    truth = json.loads((folder / "truth.json").read_text("utf-8"))
    maps = [
        partial(apply_homography, np.array(matrix))
        for matrix in (truth["homography"], *truth["alternatives"])
    ]
    return *(load_image(next(folder.glob(f"{side}.*"))) for side in "ab"), maps


@pytest.mark.parametrize("copy", range(3))
def test_a_box_alone_picks_the_copy(copies, copy):
    a, b, maps = copies
    corners = maps[copy](np.array([[0, 0], [220, 0], [220, 220], [0, 220]]))
    box = (*corners.min(axis=0) - 10, *corners.max(axis=0) + 10)
    match = pfp.match_images(a, b, regions=(None, box))
    assert_right(match, maps[copy], 60)
    assert match.model == "homography"
    assert match.settings["regions"] == [None, list(box)]


@pytest.mark.parametrize("copy", range(3))
@pytest.mark.parametrize("place", [(110, 110), (15, 200)])
def test_one_rough_pin_alone_picks_the_copy(copies, copy, place):
    a, b, maps = copies
    pin = [*place, *maps[copy](np.array([place]))[0] + [5, -4]]
    match = pfp.match_images(a, b, seeds=[pin])
    assert_right(match, maps[copy], 40)
    assert match.model == "homography"
    assert match.settings["seeds"] == [pin]
    assert not any("Pin" in notice for notice in match.notices)
    assert not (match.points_b == pin[2:]).all(axis=1).any()


@pytest.mark.parametrize("corner", [(10, 10), (310, 160), (460, 310)])
def test_a_pin_chooses_among_twelve_exact_copies(astronaut, corner):
    thing, scene = astronaut[60:190, 160:290], np.full((460, 610), 128, np.uint8)
    for top in range(10, 460, 150):
        for left in range(10, 610, 150):
            scene[top : top + 130, left : left + 130] = thing
    match = pfp.match_images(thing, scene, seeds=[(60, 70, corner[0] + 63, corner[1] + 68)])
    assert_right(match, lambda points: points + corner, 30)


def test_a_pin_sets_the_offset_of_an_exactly_repeating_pattern():
    tiles = np.tile(load_photograph("gravel")[:50, :50], (6, 7))
    match = pfp.match_images(tiles, tiles, seeds=[(120, 130, 222, 178)])
    assert_right(match, lambda points: points + np.array([100, 50]), 300)


def test_a_pin_that_contradicts_everything_is_named(small_pair):
    a, b, truth = small_pair
    right = (100, 100, *truth(np.array([[100, 100]]))[0])
    match = pfp.match_images(a, b, seeds=[right, (200, 60, 40, 220)])
    assert_right(match, truth, 200)
    assert [notice[:17] for notice in match.notices] == ["Pin 2 contradicts"]


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_boxes_keep_both_ends_inside_and_in_full_size_pixels(small_pair, preset):
    a, b, truth = small_pair
    match = pfp.match_images(a, b, preset, regions=((60, 20, 200, 170), (50.5, -30, 230, 190)))
    assert_right(match, truth, *((50, 0.96) if preset == "auto" else (5, 0)))
    assert ((match.points_a >= (60, 20)) & (match.points_a <= (200, 170))).all()
    assert ((match.points_b >= (50, 0)) & (match.points_b <= (230, 190))).all()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"seeds": [(10, 10, 10, 10), (10, 10, 500, 10)]}, "pin 2, at .500, 10., lies outside the"),
        ({"seeds": [(-4, 10, 10, 10)]}, "outside"),
        ({"seeds": [(1, 2, 3)]}, "four numbers"),
        ({"seeds": [(1, 2, 3, np.nan)]}, "missing"),
        ({"seeds": "nowhere.csv"}, "nowhere.csv: no such file"),
        ({"seeds": NamedBytes("pins.csv", b"1,2,3,4\n1,2,3\n")}, "pins.csv: line 2"),
        ({"regions": ((10, 10, 10, 50), None)}, "empty"),
        ({"regions": (None, (90, 90, 20, 20))}, "empty"),
        ({"regions": (None, (300, 0, 400, 50))}, "outside"),
        ({"regions": (0, 0, 50, 50)}, "two boxes"),
        ({"regions": ("all of it", None)}, "four numbers"),
    ],
)
def test_bad_places_are_refused(small_pair, given, words):
    with pytest.raises(pfp.InputError, match=words):
        pfp.match_images(*small_pair[:2], **given)


@pytest.mark.parametrize(
    "seeds",
    [
        Typed(("1.5,2,3,4;5, 6, 7, 8",)),
        Typed(("1.5,2,3,4", "5,6,7,8")),
        Typed((NamedBytes("pins.txt", b"# clicked\n1.5 2 3 4\n\n5 6 7 8\n"),)),
        io.BytesIO(b"\xef\xbb\xbfid;xb;yb;xa;ya\r\n1;3;4;1,5;2\r\n2;7;8;5;6\r\n"),
        np.array([[1.5, 2, 3, 4], [5, 6, 7, 8]]),
    ],
)
def test_ways_to_give_pins(small_pair, seeds):
    settings, _ = IMAGES.prepare(Settings.from_values(seeds=seeds), *small_pair[:2])
    assert IMAGES.record(settings)["seeds"] == [[1.5, 2, 3, 4], [5, 6, 7, 8]]


def test_a_typed_box_too_small_to_match_in(small_pair):
    match = match_pair(*small_pair[:2], Settings.from_values(regions=Typed(("all", "10,10,12,12"))))
    assert not match.found
    assert match.settings["regions"] == [None, [10, 10, 12, 12]]
