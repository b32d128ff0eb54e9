"""The columns that identify a table's rows."""

import pandas as pd
import pytest

from pfp._formats import load
from tests.formats.samples import POINTS, file, rows


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("id,x,y", "00{i},{x},{y}", {"id": "003"}),
        ("x,y,source_id", "{x},{y},429580672000000000{i}", {"source_id": "4295806720000000003"}),
        ("Plot ID;tag;x;y", "7;t{i};{x};{y}", {"Plot ID": "7", "tag": "t3"}),
        ("Baum,x,y,age", "{i},{x},{y},{i}", {"Baum": "3"}),
        (",x,y", "{i},{x},{y}", {"index": "3"}),
        ("x,y,name", '{x},{y},"Lee, {i}"', {"name": "Lee, 3"}),
        ("", "P{i} {x} {y} {z}", {"column 1": "P3"}),
        ("x,y,species,dbh", "{x},{y},oak,{z}", {}),
        ("mag,x,y", "{i}.5,{x},{y}", {}),
        ("", "{x} {y} {z} {i}", {}),
    ],
)
def test_identifying_columns_are_kept_as_written(header, row, expected):
    ids = load(file(f"{header}\n{rows(row)}"), kind="cloud").ids
    assert {name: values[3] for name, values in ids.items()} == expected


def test_ids_keep_in_step_with_rows_that_are_empty_or_skipped():
    cloud = load(file("id,x,y\na,0,0\n,,\nb,NaN,1\n# note\nc,1,0\nd,0,2\n"))
    assert cloud.ids["id"][cloud.rows].tolist() == ["a", "c", "d"]


def test_a_data_frames_index_identifies_its_rows():
    frame = pd.DataFrame(POINTS, columns=list("xyz"))
    assert load(frame).ids == {}
    assert load(frame.iloc[::-3]).ids["index"].tolist() == ["11", "8", "5", "2"]
    assert load(frame.rename_axis("tree")).ids["tree"][3] == "3"
