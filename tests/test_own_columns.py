"""From a person's tables to a table of pairs that joins back to them."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import pfp
from pfp._formats import NamedBytes
from pfp._saving import encode
from pfp._saving.pairs_table import describe_pairs_table

RNG = np.random.default_rng(0)
XY, ORDER = RNG.uniform(20, 180, (40, 2)), RNG.permutation(40)
TREES = pd.DataFrame(XY, columns=["x", "y"]).assign(height=RNG.uniform(5, 30, 40))
RELEASED = ["a", "b", "score", "x_a", "y_a", "x_b", "y_b"]


def to_file(frame, **options):
    return NamedBytes("trees.csv", frame.to_csv(**{"index": False} | options).encode())


def read_rows(match):
    return list(csv.DictReader(io.StringIO(encode(match, "csv").decode("utf-8-sig"))))


def survey_twice(frame):
    later = frame.iloc[ORDER].assign(x=lambda f: f.x + 7, height=lambda f: 1.1 * f.height)
    return to_file(frame), to_file(later)


@pytest.fixture(scope="module")
def trees():
    return pfp.match_clouds(
        *survey_twice(TREES.assign(id=[f"{k:03d}" for k in range(40)])), attributes="height"
    )


def test_a_height_that_is_an_attribute_gives_a_plane_match(trees):
    assert trees.transform.shape == (3, 3)
    assert sorted(trees.pairs.tolist()) == sorted([row, k] for k, row in enumerate(ORDER.tolist()))


def test_the_ids_follow_the_released_columns(trees):
    table = read_rows(trees)
    assert list(table[0]) == [*RELEASED, "id_a", "id_b"]
    assert [(row["id_a"], row["id_b"]) for row in table] == [(f"{k:03d}",) * 2 for k in trees.pairs[:, 0]]


def test_a_saved_result_gives_the_same_table(trees):
    assert encode(pfp.load(io.BytesIO(encode(trees, "json"))), "csv") == encode(trees, "csv")


def test_the_table_of_pairs_can_be_given_as_seeds(trees):
    seeds = NamedBytes("pairs.csv", encode(trees, "csv"))
    again = pfp.match_clouds(*survey_twice(TREES), "paper", seeds=seeds, coordinates=["x", "y"])
    assert list(read_rows(again)[0]) == RELEASED


def test_escaped_ids_are_mentioned_and_saved_exactly(trees):
    match = pfp.match_clouds(*survey_twice(TREES.assign(name=[f"@{k}" for k in range(40)])), "paper")
    assert read_rows(match)[0]["name_a"] == f"'@{match.pairs[0, 0]}"
    assert b'"@7"' in encode(match, "json")
    assert "JSON" in describe_pairs_table(match)
    assert "JSON" not in describe_pairs_table(trees)


def test_landmarks_keep_their_ids():
    picture = RNG.integers(0, 256, (200, 200), np.uint8)
    marks = TREES[["x", "y"]].assign(label=[f"p{k}" for k in range(40)])
    match = pfp.match_images(
        picture, picture, "paper", landmarks=(to_file(marks), to_file(marks.iloc[ORDER]))
    )
    expected = [(f"p{a}", f"p{ORDER[b]}") for a, b in match.pairs]
    assert [(row["label_a"], row["label_b"]) for row in read_rows(match)] == expected
