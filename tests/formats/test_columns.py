"""What a cloud's file says of each point besides its place, and those columns as attributes."""

import io
import pickle
import struct

import imagecodecs
import laspy
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pfp._core.errors import InputError
from pfp._formats import loading
from pfp._matching.attributes.clouds import list_shared_columns, read_cloud_attributes
from tests.formats.samples import CLOUDS, POINTS, file, load_cloud, rows, workbook, written

RED = np.arange(12) * 20
FRAME = pd.DataFrame(POINTS, columns=list("xyz")).assign(red=RED, kind=list("ab") * 6)
FIELDS = [("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("red", "<u4")]
RECORDS = np.array(list(zip(*POINTS.T, RED, strict=True)), FIELDS)


def ply(storage):
    header = f"ply\nformat {storage} 1.0\nelement vertex 12\n"
    header += "property float x\nproperty float y\nproperty float z\nproperty uint red\nend_header\n"
    return header.encode() + (written(np.savetxt, RECORDS, "%s") if storage == "ascii" else RECORDS.tobytes())


def pcd(storage, kind="F", alpha=0, as_float=False):
    records = RECORDS.copy()
    records["red"] = alpha << 24 | RED << 16 | 7 << 8 | 9
    header = f"FIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F {kind}\nPOINTS 12\nDATA {storage}\n".encode()
    if storage == "ascii":
        colours = records["red"].view("<f4") if as_float else records["red"]
        return header + written(np.savetxt, np.column_stack([POINTS, colours]), "%.10g")
    if storage == "binary":
        return header + records.tobytes()
    packed = imagecodecs.lzf_encode(records.view("<u4").reshape(-1, 4).T.tobytes(), header=False)
    return header + struct.pack("<II", len(packed), records.nbytes) + packed


def las(compressed):
    cloud = laspy.create(point_format=2)
    cloud.header.scales = [0.125] * 3
    cloud.x, cloud.y, cloud.z = POINTS.T
    cloud.red = RED
    return written(cloud.write, do_compress=compressed)


WITH_RED = {
    "csv": FRAME.to_csv(),
    "semicolons": FRAME.astype({"red": float}).to_csv(sep=";", decimal=",", index=False),
    "blanks": FRAME.to_csv(sep=" ", index=False),
    "xlsx": workbook(points=[list(FRAME), *FRAME.to_numpy().tolist()]),
    "ascii.ply": ply("ascii"),
    "binary.ply": ply("binary_little_endian"),
    "float.pcd": pcd("ascii", as_float=True),
    "whole.pcd": pcd("ascii", "U"),
    "misdeclared.pcd": pcd("ascii", alpha=255),
    "binary.pcd": pcd("binary", alpha=255),
    "compressed.pcd": pcd("binary_compressed"),
    "las": las(False),
    "laz": las(True),
    "npy": written(np.save, RECORDS),
    "xyz": "12\nProperties=red:I:1:pos:R:3\n"
    + FRAME[["red", *"xyz"]].to_csv(sep=" ", header=False, index=False),
}


@pytest.mark.parametrize("unasked", [0, 10**6], ids=["deferred", "at once"])
@pytest.mark.parametrize("name", WITH_RED)
def test_every_format_gives_its_columns(name, unasked, monkeypatch):
    monkeypatch.setattr(loading, "_MAX_EAGER_CELLS", unasked)
    cloud = pickle.loads(pickle.dumps(load_cloud(file(WITH_RED[name]))))
    assert_array_equal(cloud.points, POINTS)
    assert_array_equal(cloud.columns["red"], RED)
    assert not cloud.notices and not cloud.is_molecule and not {"x", "X", ""} & set(cloud.columns)
    if name.endswith("pcd"):
        assert (cloud.columns["green"] == 7).all() and (cloud.columns["blue"] == 9).all()


def test_a_large_files_columns_are_read_only_when_used(tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "_MAX_EAGER_CELLS", 0)
    FRAME.to_csv(path := tmp_path / "scan.csv")
    cloud, streamed = load_cloud(path), load_cloud(io.BytesIO(path.read_bytes()))
    FRAME[::-1].to_csv(path)
    assert list_shared_columns(cloud, streamed) == ["red", "kind"]
    assert_array_equal(streamed.columns["red"], RED)
    with pytest.raises(InputError, match=r"scan\.csv: the file has changed"):
        cloud.columns["red"]


GAPPY = "x,y,mass,kind\n0.5,0,1,oak\n,,,\n1,NA,2,elm\n2,1,,ash\n3,5,4\n4,4,5,oak\n,3,6,yew\n"


def test_columns_keep_step_with_the_points_that_are_kept():
    cloud = load_cloud(file(GAPPY))
    assert_array_equal(cloud.columns["mass"], [1, np.nan, 4, 5])
    assert cloud.columns["kind"].tolist() == ["oak", "ash", "", "oak"]
    (column,) = read_cloud_attributes((np.arange(7), list(range(7))), cloud, cloud).columns
    assert column.a.tolist() == column.b.tolist() == [0, 3, 4, 5]


def test_columns_without_names_go_by_their_numbers():
    for source in (file(rows("{x} {y} {z} {i}")), np.column_stack([POINTS, range(12)])):
        assert_array_equal(load_cloud(source).columns["column 4"], range(12))


def test_a_height_is_a_column_even_where_it_serves_as_z():
    assert_array_equal(load_cloud(file("x,y,height\n" + rows("{x},{y},{z}"))).columns["height"], POINTS[:, 2])


def atom(name, residue, element="", record="ATOM"):
    return f"{record:6}    1 {name} {residue:>3} A   7       1.000   2.000   3.000  1.00 20.50{element:>12}\n"


def molecule(*labels):
    return f"{len(labels)}\n\n" + "".join(f"{label} {k}.5 0.0 1.0\n" for k, label in enumerate(labels))


@pytest.mark.parametrize(
    ("text", "elements"),
    [
        (atom(" CA ", "ALA", "C") + atom("CA  ", "CA", "CA") + atom("FE  ", "HEM", "FE"), "C Ca Fe"),
        (atom(" CA ", "ALA") + atom("HG11", "VAL") + atom("1HB ", "ALA") + atom("CD  ", "PRO"), "C H H C"),
        (
            atom("FE  ", "HEM", "", "HETATM") + atom(" NA ", "HEM", "", "HETATM") + atom("NA  ", "NA"),
            "Fe N Na",
        ),
        (molecule("CL", "na", "C12"), "Cl Na C"),
        (molecule(8, 1, 1, 26, 118), "O H H Fe Og"),
        (molecule("OW", "HW1", "CA", "Cl"), "O H C Cl"),
        (molecule(1, 2, 3, 4), None),
        (molecule("A1", "B1", "C1"), None),
    ],
)
def test_a_molecules_elements(text, elements):
    cloud = load_cloud(file(text))
    assert cloud.is_molecule == bool(elements)
    assert list(cloud.columns.get("element", ())) == (elements or "").split()


def test_the_other_columns_of_pdb():
    first = {name: values[3] for name, values in load_cloud(file(CLOUDS["protein.pdb"])).columns.items()}
    texts = {"element": "C", "atom": "CA", "residue": "ALA", "chain": "A"}
    assert first == texts | {"residue_number": 3, "occupancy": 1, "b_factor": 20}


def test_extended_xyz_says_where_its_coordinates_are():
    comment = 'Lattice="9 0 0 0 9 0 0 0 9" Properties=Z:I:1:forces:R:3:pos:R:3:fixed:L:1 pbc="T T T"'
    cloud = load_cloud(file(f"12\n{comment}\n" + rows("6 0.5 0 {i} {x} {y} {z} T")))
    assert_array_equal(cloud.points, POINTS)
    assert set(cloud.columns["element"]) == {"C"}
    assert read_cloud_attributes("forces", cloud, cloud).columns[2].a.tolist() == list(range(12))
    with pytest.raises(InputError, match="7 values where Properties describes 8"):
        load_cloud(file(f"12\n{comment}\n" + rows("6 0.5 0 {x} {y} {z} T")))


def test_further_frames_are_counted_whatever_their_size():
    frames = molecule(*"OHH") + molecule(*"CHHHH").replace("\n\n", "\n3\n") + "\n" + molecule(*"OHH")
    assert "only the first frame of 3" in load_cloud(file(frames)).notices[0]


TABLE, SCAN = load_cloud(file(WITH_RED["csv"], "trees.csv")), load_cloud(file(pcd("binary"), "scan.pcd"))


@pytest.mark.parametrize(
    "value",
    [
        "red",
        ["RED"],
        (["red"], "Red"),
        (RED, RED.tolist()),
        ("red", RED[:, None]),
        (FRAME[["kind", "red"]], FRAME[["red"]]),
    ],
)
def test_attributes_by_name_or_as_arrays(value):
    (column,) = read_cloud_attributes(value, TABLE, SCAN).columns
    assert column.ordered and column.a.tolist() == column.b.tolist() == RED.tolist()


def test_categories_are_numbered_alike_and_a_colour_is_three_columns():
    (kind,) = read_cloud_attributes(("kind", list("BA") * 6), TABLE, SCAN).columns
    assert not kind.ordered and (kind.a == kind.b[::-1]).all() and kind.a[0] != kind.a[1]
    assert [c.name for c in read_cloud_attributes("rgb", SCAN, SCAN).columns] == ["red", "green", "blue"]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("kind", 'scan.pcd has no column "kind"; it has "red", "green", "blue"'),
        (["red", "green"], 'trees.csv has no column "green"; it has "red", "kind"'),
        ((RED, RED[1:]), "scan.pcd: the array has 11 rows for 12 points"),
        ((list("ab") * 6, list("ab") * 5), "10 attributes were given for the 12 points"),
        ((RED, POINTS), "1 column and 3"),
        ((1, 2), "a row for each point"),
        (RED, "one for each cloud"),
    ],
)
def test_bad_attributes(value, message):
    with pytest.raises(InputError, match=message):
        read_cloud_attributes(value, TABLE, SCAN)
