import io
from dataclasses import replace

import laspy
import numpy as np
import pytest
from laspy.vlrs.vlrlist import VLRList
from numpy.testing import assert_allclose, assert_array_equal

import pfp
from pfp._applying import apply_to_source
from pfp._formats import NamedBytes, load
from pfp._formats.georeference import read_georeference
from pfp._formats.output import encode_ply
from pfp._matching.result import attach_georeferences
from tests.applying.results import POSE, match_pictures, match_points, move

POINTS = np.random.default_rng(2).uniform(-9, 9, (30, 3)).round(2)
NORMALS = POINTS / np.linalg.norm(POINTS, axis=1, keepdims=True)
TURNED = NORMALS @ POSE[:3, :3].T


def convert(name, data, name_out=None, match=None, **options):
    data = data.encode() if isinstance(data, str) else data
    return apply_to_source(match or match_points(), NamedBytes(name, data), name_out or name, **options)


def read(name, data):
    return load(NamedBytes(name, data), kind="cloud")


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("p.csv", "id,y,x,note\n007,1,2,=A1\n", "id,y,x,note\n007,4.0,7.0,=A1\n"),
        ("p.csv", 'name,x,y\r\n"a, ""b""\r\nc",1,2\r\n', 'name,x,y\r\n"a, ""b""\r\nc",6.0,5.0\r\n'),
        ("p.csv", "\ufeffx;y;Größe\n1,5;2,25;1,10\n", "\ufeffx;y;Größe\n6,5;5,25;1,10\n"),
        (
            "p.csv",
            "x,y,k\n1,2,a\n,,\n,3,b\nNA,NA,c\n4,5,d\n",
            "x,y,k\n6.0,5.0,a\n,,\n,,b\nNA,NA,c\n9.0,8.0,d\n",
        ),
        (
            "p.csv",
            "Plot 3\n\nx,y\n#1,2\n1,2\n3,4\nTotal,6\n",
            "Plot 3\n\nx,y\n#1,2\n6.0,5.0\n8.0,7.0\nTotal,6\n",
        ),
        ("p.csv", "x,y,z\n1,2,0.50\n", "x,y,z\n6.0,5.0,0.50\n"),
        ("p.csv", "index,axis-0,axis-1\n0,1.5,2.5\n", "index,axis-0,axis-1\n0,4.5,7.5\n"),
        ("p.txt", "# x y\n 1.5   2.5 # tip\n3.5\t4.5\n", "# x y\n 6.5   5.5 # tip\n8.5\t7.5\n"),
    ],
)
def test_a_table_changes_only_in_its_coordinates(name, given, expected):
    assert convert(name, given, match=match_pictures())[0].decode() == expected


def test_a_table_goes_back_with_the_inverse():
    assert convert("p.csv", "x,y\n6,5\n", match=match_pictures(), inverse=True)[0] == b"x,y\n1.0,2.0\n"


def test_a_table_of_tabs_becomes_a_csv():
    data = convert("p.tsv", "x\ty\tname\n1\t2\ta, b\n", "p.csv", match_pictures())[0]
    assert data.decode("utf-8-sig") == 'x,y,name\r\n6.0,5.0,"a, b"\r\n'


def test_a_point_that_the_result_does_not_cover_is_blank_and_counted():
    data, notices = convert("p.csv", "x,y,id\n9000,1,far\n", match=replace(match_pictures(), transform=None))
    assert data == b"x,y,id\n,,far\n"
    assert "no position for 1 point" in notices[0]


@pytest.mark.parametrize("header", ["x,y,z,nx,ny,nz", "X,Y,Z,Normal_X,Normal_Y,Normal_Z", ""])
def test_a_tables_normals_are_turned(header):
    np.savetxt(text := io.StringIO(), np.c_[POINTS, NORMALS], delimiter=",", header=header, comments="")
    data = convert("p.csv", text.getvalue())[0]
    moved = np.loadtxt(io.BytesIO(data), delimiter=",", skiprows=1 if header else 0)
    assert_allclose(moved, np.c_[move(POINTS), TURNED], rtol=0, atol=1e-8)


def test_normals_stay_square_to_a_stretched_surface():
    data = convert("p.csv", "x,y,z,nx,ny,nz\n0,0,0,3,4,0\n", match=match_points(np.diag([3, 4, 1, 1.0])))[0]
    assert_allclose(np.loadtxt(io.BytesIO(data), delimiter=",", skiprows=1)[3:], [12.5**0.5, 12.5**0.5, 0])


def test_a_molecule_stays_one():
    cloud = read("w.xyz", convert("w.xyz", "3\nwater\nO 0 0 0\nH 1 0 0\nH 0 1 0\n")[0])
    assert cloud.is_molecule
    assert cloud.columns["element"].tolist() == ["O", "H", "H"]
    assert_array_equal(cloud.points[0], POSE[:3, 3])


def make_ply(order, has_list=False):
    """A mesh with normals and a label on its vertices, and a quadrilateral that has a colour."""
    form = {"=": "ascii", "<": "binary_little_endian", ">": "binary_big_endian"}[order]
    header = f"ply\nformat {form} 1.0\ncomment scanned twice\nelement vertex {len(POINTS)}\n"
    header += "property list uchar short Seen\n" if has_list else ""
    header += "".join(f"property float {name}\n" for name in ("x", "y", "z", "nx", "ny", "nz"))
    header += "property ushort Label\nelement face 1\nproperty list uchar int vertex_indices\n"
    header += "property uchar red\nend_header\n"
    records = [
        ([("u1", [k % 3]), ("i2", [7] * (k % 3))] if has_list else []) + [("f4", row), ("u2", [300 + k])]
        for k, row in enumerate(np.c_[POINTS, NORMALS].tolist())
    ] + [[("u1", [4]), ("i4", [0, 1, 2, 3]), ("u1", [99])]]
    if order == "=":
        rows = [(" ".join(str(v) for _, values in row for v in values) + "\n").encode() for row in records]
    else:
        rows = [b"".join(np.array(values, order + kind).tobytes() for kind, values in row) for row in records]
    return header.encode() + b"".join(rows), rows[-1]


@pytest.mark.parametrize("has_list", [False, True])
@pytest.mark.parametrize("order", "=<>")
def test_a_ply_keeps_its_comments_properties_and_polygons(order, has_list):
    given, face = make_ply(order, has_list)
    data, notices = convert("m.ply", given)
    cloud = read("m.ply", data)
    assert_allclose(cloud.points, move(POINTS), rtol=0, atol=1e-5)
    assert_allclose(np.column_stack([cloud.columns[f"n{axis}"] for axis in "xyz"]), TURNED, atol=1e-6)
    assert_array_equal(cloud.columns["label"], 300 + np.arange(len(POINTS)))
    assert data.endswith(face)
    assert all(line in data for line in (b"comment scanned twice", b"property ushort Label"))
    assert not notices


def test_nan_rows_keep_their_places_and_the_faces_their_corners():
    points, faces = np.insert(POINTS, 2, np.nan, axis=0), np.array([[0, 1, 5], [7, 3, 4]])
    cloud = read("m.ply", convert("m.ply", encode_ply(points, faces=faces))[0])
    assert 2 not in cloud.rows
    assert_array_equal(cloud.rows[cloud.faces], faces)


def test_another_mesh_becomes_a_ply_with_its_colours_and_faces():
    data = convert("m.off", "COFF\n3 1 0\n0 0 0 255 0 0 9\n1 0 0 0 8 0 9\n0 1 0 0 0 7 9\n3 0 1 2\n", "m.ply")[
        0
    ]
    cloud = read("m.ply", data)
    assert cloud.faces.tolist() == [[0, 1, 2]]
    assert cloud.columns["green"].tolist() == [0, 8, 0]
    assert cloud.columns["green"].dtype == np.uint8


def test_an_objs_normals_are_found_through_its_faces():
    text = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvn 0 0 1\nvn 0 1 0\nf 1//2 2//1 3//1\n"
    columns = read("m.ply", convert("m.obj", text, "m.ply")[0]).columns
    assert_allclose(np.column_stack(list(columns.values())), POSE[:3, [1, 2, 2]].T, atol=1e-12)
    assert "normals differ" in convert("m.obj", text + "f 1//1 3//1 2//1\n", "m.ply")[1][0]


def make_las(version="1.4", point_format=7, system=b"LOCAL"):
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales = [0.01, 0.01, 0.005]
    header.add_extra_dims([laspy.ExtraBytesParams(name, "f4") for name in ("NormalX", "NormalY", "NormalZ")])
    header.add_extra_dim(laspy.ExtraBytesParams("echo", "2u2"))
    header.vlrs.append(laspy.VLR("LASF_Projection", 2112, "", system + b"\0"))
    header.vlrs.append(laspy.VLR("survey", 1, "", b"notes"))
    las = laspy.LasData(header)
    las.x, las.y, las.z = POINTS.T
    las.NormalX, las.NormalY, las.NormalZ = NORMALS.T
    las.intensity = las.classification = np.arange(len(POINTS))
    las.echo, las.gps_time = np.arange(2 * len(POINTS)).reshape(-1, 2), POINTS[:, 0]
    las.write(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("version", "point_format", "name"), [("1.2", 1, "c.las"), ("1.4", 7, "c.las"), ("1.4", 6, "c.laz")]
)
def test_a_las_keeps_its_format_and_takes_the_targets_coordinate_system(
    version, point_format, name, tmp_path
):
    if name == "c.laz":
        pytest.importorskip("lazrs")
    source = make_las(version, point_format)
    match = attach_georeferences(match_points(), None, read_georeference(make_las(system=b"UTM")))
    pfp.save(match, tmp_path / "result.json")
    data, notices = convert("c.las", source, name, pfp.load(tmp_path / "result.json"))
    given, moved = laspy.read(io.BytesIO(source)), laspy.read(io.BytesIO(data))
    assert (moved.header.version, moved.point_format) == (version, given.point_format)
    assert_array_equal(moved.header.scales, given.header.scales)
    assert_allclose(moved.xyz, move(POINTS), rtol=0, atol=0.0051)
    assert_allclose(moved.header.mins, moved.xyz.min(axis=0), rtol=0, atol=1e-6)
    assert_allclose(np.c_[moved.NormalX, moved.NormalY, moved.NormalZ], TURNED, atol=1e-6)
    for dimension in ("intensity", "classification", "gps_time", "echo"):
        assert_array_equal(moved[dimension], given[dimension])
    assert [record.string for record in moved.vlrs.get_by_id("LASF_Projection")] == ["UTM"]
    assert moved.vlrs.get_by_id("survey")[0].record_data == b"notes"
    assert not notices


def test_records_after_the_points_are_kept_and_may_hold_the_coordinate_system():
    las = laspy.read(io.BytesIO(make_las()))
    las.evlrs = VLRList([laspy.VLR("survey", 2, "", b"late"), las.vlrs.extract("WktCoordinateSystemVlr")[0]])
    las.write(stream := io.BytesIO())
    assert read_georeference(stream.getvalue()) == read_georeference(make_las())
    assert laspy.read(io.BytesIO(convert("c.las", stream.getvalue())[0])).evlrs[0].record_data == b"late"


def test_a_las_keeps_its_own_coordinate_system_if_the_target_has_none():
    data, notices = convert("c.las", make_las())
    assert read_georeference(data) == read_georeference(make_las())
    assert "names no coordinate system" in notices[0]


@pytest.mark.parametrize("factor", [1e-3, 1e7])
def test_a_las_in_other_units_keeps_its_precision(factor):
    data = convert("c.las", make_las(), match=match_points(np.diag([factor, factor, factor, 1])))[0]
    assert_allclose(laspy.read(io.BytesIO(data)).xyz / factor, POINTS, atol=0.006)


def test_columns_go_from_format_to_format():
    table = "x,y,z,classification,red,green,blue,depth 2\n" + "".join(
        f"{k},1,{k * k},{k},1,2,3,-0.5\n" for k in range(4)
    )
    data = convert("c.csv", table, "c.las")[0]
    las = laspy.read(io.BytesIO(data))
    assert (list(las.classification), las.blue[0], las["depth 2"][0]) == ([0, 1, 2, 3], 3 * 256, -0.5)
    for name in ("c.ply", "c.csv"):
        cloud = read(name, convert("c.las", data, name, inverse=True)[0])
        assert_allclose(cloud.points, [[k, 1, k * k] for k in range(4)], atol=1e-6)
        assert cloud.columns["classification"].tolist() == [0, 1, 2, 3]
    assert read("c.csv", convert("c.las", make_las(), "c.csv")[0]).columns["echo_1"][2] == 5


@pytest.mark.parametrize(
    ("name", "data", "name_out", "loss"),
    [
        ("m.ply", make_ply("<")[0], "m.csv", "no faces"),
        ("m.ply", make_ply("<")[0], "m.las", "no faces"),
        ("c.csv", b"x,y,z,tree\n1,2,3,oak\n", "c.ply", "no text"),
        ("c.csv", b"x,y,z,tree\n1,2,3,oak\n", "c.las", "no text"),
        ("c.csv", b"x,y,z\n1,2,3\nnan,nan,nan\n", "c.las", "lacks 1 point"),
        ("m.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n", "m.ply", "texture coordinates"),
    ],
    ids=range(6),
)
def test_what_a_format_cannot_hold_is_a_warning(name, data, name_out, loss, tmp_path):
    with pytest.warns(UserWarning, match=loss):
        pfp.apply(match_points(), NamedBytes(name, data), tmp_path / name_out)


@pytest.mark.parametrize(
    ("match", "name", "data", "cause"),
    [
        (match_points(), "p.csv", b"x,y\n1,2\n", "p.csv: its points are 2-D"),
        (match_pictures(), "m.ply", encode_ply(POINTS), "3-D, and the result is of two pictures"),
        (match_points(), "e.csv", b"source,target\na,b\nb,c\n", "edge list"),
        (match_points(), "g.gml", b"graph [ node [ id 1 ] node [ id 2 ] ]", "a graph"),
        (match_points(), "p.csv", b"x,y,z\n1,2,3\n4,five,6\n7,8,9\n", "five"),
    ],
    ids=range(5),
)
def test_the_wrong_kind_is_refused(match, name, data, cause):
    with pytest.raises(pfp.InputError, match=cause):
        convert(name, data, "out.csv", match)
