"""Choosing a cloud's coordinates, and column names that hold a comma."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pfp
from pfp._formats import load, load_pair, loading
from pfp._formats.coordinates import join_names, split_names
from pfp._formats.tables.column_names import find_axis_columns
from pfp._matching.attributes.clouds import drop_attribute_axis, read_cloud_attributes
from pfp._matching.attributes.columns import parse_names
from pfp._matching.option import Typed
from tests.formats.samples import CLOUDS, POINTS, file, rows

TREES = "x,y,height\n" + rows("{x},{y},{z}")


@pytest.mark.parametrize(
    ("text", "coordinates", "axes"),
    [
        (TREES, "x,y", [0, 1]),
        (TREES, ["Y", "X"], [1, 0]),
        (TREES, "x, y, height", [0, 1, 2]),
        ("x;y;E;N\n" + rows("{z};{i};{x};{y}"), "E,N", [0, 1]),
        ("source,target,w\n" + rows("{x},{y},{z}"), "source,target", [0, 1]),
        ('"E, m","N, m",h\n' + rows("{x},{y},{z}"), "E, m,N, m", [0, 1]),
        ('"E, m","N, m",h\n' + rows("{x},{y},{z}"), '"N, m","E, m"', [1, 0]),
        (rows("{z} {z} {x} {y}"), [3, 4], [0, 1]),
        (rows("{z} {z} {x} {y}"), "column 4,3", [1, 0]),
    ],
)
def test_the_chosen_columns_of_a_table_are_its_coordinates(text, coordinates, axes):
    assert_array_equal(load(file(text), coordinates=coordinates).points, POINTS[:, axes])


@pytest.mark.parametrize(
    ("source", "coordinates"),
    [
        (pd.DataFrame(POINTS, columns=list("abc")), ["c", "a"]),
        (POINTS, [3, 1]),
        (np.c_[POINTS[:, 1], POINTS[:, 1], POINTS[:, 1], POINTS[:, [0, 2]]], "5,4"),
        (file(next(data for name, data in CLOUDS.items() if name.endswith(".ply"))), "z,x"),
    ],
)
def test_coordinates_can_be_chosen_in_other_sources(source, coordinates):
    assert_array_equal(pfp.read_cloud(source, coordinates=coordinates), POINTS[:, [2, 0]])


@pytest.mark.parametrize(
    ("coordinates", "cause"),
    [
        ("x,girth", 'no column "girth" for the coordinates; it has "x", "y", "height"'),
        ("x,4", 'no column "4"'),
        ("x,X", "two or three different columns"),
        ("x,y,height,1", "two or three different columns"),
        ("x", "two or three columns"),
        (7, "two or three columns"),
    ],
)
def test_coordinates_that_do_not_fit_are_refused(coordinates, cause):
    with pytest.raises(pfp.InputError, match=cause):
        load(file(TREES), coordinates=coordinates)


def test_each_input_may_have_its_own_coordinates():
    flat = file("x,y\n" + rows("{x},{y}"))
    with pytest.raises(pfp.InputError, match="set the coordinates to x,y"):
        load_pair(file(TREES), flat)
    assert_array_equal(load_pair(file(TREES), flat, coordinates=("x,y", None))[0].points, POINTS[:, :2])


@pytest.mark.parametrize("name", ["height", "Depth (m)"])
def test_a_height_is_not_taken_as_z_in_silence(name):
    with pytest.warns(UserWarning, match="was read as z"):
        pfp.read_cloud(file(TREES.replace("height", name)))


def test_a_height_that_was_chosen_as_z_needs_no_notice_and_stays_z():
    cloud = load(file(TREES), coordinates="x,y,height")
    assert cloud.notices == ()
    assert drop_attribute_axis(cloud, "height") is cloud


@pytest.mark.parametrize("value", ["height", ["HEIGHT"], (["height"], ["h"]), Typed(("dbh,height",))])
def test_a_height_that_is_an_attribute_is_not_z(value):
    assert_array_equal(drop_attribute_axis(load(file(TREES)), value).points, POINTS[:, :2])


@pytest.mark.parametrize("value", [None, "dbh", (np.zeros(12), np.zeros(12))])
def test_other_attributes_leave_a_height_as_z(value):
    assert_array_equal(drop_attribute_axis(load(file(TREES)), value).points, POINTS)


@pytest.mark.parametrize("most", [0, 1000])
def test_a_point_without_a_height_is_kept_where_that_is_an_attribute(most, monkeypatch):
    monkeypatch.setattr(loading, "_MAX_EAGER_CELLS", most)
    cloud = drop_attribute_axis(load(file(TREES + "7.5,8.5,\n")), "height")
    assert_array_equal(cloud.columns["height"], [*POINTS[:, 2], np.nan])


@pytest.mark.parametrize("typed", ["dbh, cm,age", '"dbh, cm", age', "DBH,cm, age"])
def test_a_name_with_a_comma_can_be_an_attribute(typed):
    cloud = load(file('x,y,"dbh, cm",dbh,age\n' + rows("{x},{y},{z},{i},{i}")))
    found = read_cloud_attributes(parse_names(typed), cloud, cloud)
    assert [column.name for column in found.columns] == ["dbh, cm", "age"]


def test_names_are_split_as_they_were_joined():
    names = ["dbh, cm", 'size "L"', "plain"]
    assert split_names(join_names(names)) == names


def test_an_attribute_that_was_guessed_to_be_z_is_refused_with_advice():
    cloud = load(file("E,N,dbh\n" + rows("{x},{y},{z}")))
    with pytest.raises(pfp.InputError, match="set the coordinates to E,N"):
        read_cloud_attributes("dbh", cloud, cloud)


def test_landmarks_have_no_z():
    boxes = file("x,y,width,height\n" + rows("{x},{y},{i},{z}"))
    assert_array_equal(loading.load_landmarks(boxes, "boxes", find_axis_columns).points, POINTS[:, :2])
