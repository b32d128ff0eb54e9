import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pfp._core.errors import InputError
from pfp._formats import load, read_records
from tests.formats.samples import POINTS, file, load_cloud, rows, written

CSV = rows("{x},{y},{z}")

SAME_POINTS = {
    "tabs": rows("{x}\t{y}\t{z}"),
    "bars": rows("{x} | {y} | {z}"),
    "aligned": rows("{x:12} {y:12} {z:12}"),
    "tabs and spaces": rows("{x} {y}\t{z}"),
    "doubled tabs": rows("{x}\t\t{y}\t{z}"),
    "comma and space": rows("{x}, {y}, {z}"),
    "comma and tab": rows("{x},\t{y},\t{z}"),
    "quoted": '"x","y","z"\n' + rows('"{x}","{y}","{z}"'),
    "trailing delimiter": rows("{x},{y},{z},"),
    "empty first column": ",x,y,z\n" + rows(",{x},{y},{z}"),
    "exponents": rows("{x:.8e} {y:+.8E} {z}"),
    "fortran exponents": rows("{x:.8E} {y} {z}").replace("E", "D"),
    "typographic minus": CSV.replace("-", "−"),
    "decimal commas": "x;y;z\n" + rows("{x};{y};{z}").replace(".", ","),
    "decimal commas and spaces": rows().replace(".", ","),
    "decimal commas and tabs": rows("{x}\t{y}\t{z}").replace(".", ","),
    "decimal commas in quotes": rows('"{x}","{y}","{z}"').replace(".", ","),
    "declared delimiter": "sep=;\n" + rows("{x};{y};{z}"),
    "comments": "# made by hand, today\n% so\n" + CSV.replace("\n", "\n// checked\n", 2),
    "trailing comments": rows("{x} {y} {z} # point {i}"),
    "title": "Scan of room 12, second floor\n\nx,y,z\n" + CSV,
    "padded title": "Survey,,\n,,\nx,y,z\n" + CSV + ",,\n",
    "title and no header": "My scan\n" + rows(),
    "title with a number": "Scan number 12\n" + rows(),
    "title that names the axes": "Table of x y z values\nz y x\n" + rows("{z} {y} {x}"),
    "title that sounds like columns": "Point cloud data\n" + rows(),
    "title that ends in the axes": "List of x y z\n" + rows(),
    "header with commas over blanks": "z, y, x\n" + rows("{z} {y} {x}"),
    "matlab line ends": rows("{x} {y} {z};"),
    "markdown fence": f"```csv\n{CSV}```\n",
    "ruled header": "x,y,z\n-,-,-\n" + CSV,
    "more columns than names": "x,y,z\n" + rows("{x},{y},{z},255,0,0"),
    "settings above": "Scanner,Faro\nRange,30\nDate,2024-01-02\nx,y,z\n" + CSV,
    "count": "12\n" + rows(),
    "count and header": "12\nx y z\n" + rows(),
    "count and width": "12 3\n" + rows(),
    "several scans": f"5\n{rows(points=POINTS[:5])}7\n{rows(points=POINTS[5:])}",
    "empty rows": CSV.replace("\n", "\n\n  \n") + ",,\n,,\n",
    "empty rows under a title": "Survey,,\n,,\n" + CSV,
    "u and v that are not nodes": "u,v,w\n" + CSV,
    "b that is not blue": "a,b,c\n" + CSV,
    "row that is not an index": "row,col,slice\n" + CSV,
    "pandas, read and saved again": pd.DataFrame(POINTS).reset_index(names="Unnamed: 0").to_csv(),
    "a point to a column": written(np.savetxt, POINTS.T),
    "footer": "x,y,z\n" + CSV + "Total,1,2\nEnd of file\n",
    "repeated header": "x,y,z\n" + CSV.replace("\n", "\nx,y,z\n", 1),
    "any order and case": "Z,x,Y\n" + rows("{z},{x},{y}"),
    "units": "Y (mm),X [mm],z_mm\n" + rows("{y},{x},{z}"),
    "units and spaces": "y (m) x (m) z (m)\n" + rows("{y} {x} {z}"),
    "units row": "x,y,z\nmm,mm,mm\n" + CSV,
    "long names": "normal_x,normal_y,Position X,posY,z-coordinate\n" + rows("0,1,{x},{y},{z}"),
    "surveying": "Point,Northing,Easting,Elevation\n" + rows("{i},{y},{x},{z}"),
    "paraview": '"Normals:0","Points:0","Points:1","Points:2"\n' + rows("0,{x},{y},{z}"),
    "header in a comment": "# z y x\n" + rows("{z} {y} {x}"),
    "cloudcompare": "//X,Y,Z,R,G,B\n12\n" + rows("{x},{y},{z},1,2,3"),
    "unknown names": "id,u,v,w\n" + rows("1{i}7,{x},{y},{z}"),
    "index": rows("{i} {x} {y} {z}"),
    "point numbers": rows("1{i}7 {x} {y} {z}"),
    "point names": rows("P{i},{x},{y},{z}"),
    "row names from r": '"x" "y" "z"\n' + rows('"{i}" {x} {y} {z}'),
    "pandas": pd.DataFrame(POINTS).to_csv(),
    "pandas with blanks": pd.DataFrame(POINTS).to_csv(index=False, sep=" "),
    "pandas without index": pd.DataFrame(POINTS).to_csv(index=False),
    "colour and normals": rows("{x} {y} {z} 255 0 0 0.1 0.2 0.3"),
    "colour first": "r,g,b,nx,ny,x,y,z\n" + rows("1,2,3,0,1,{x},{y},{z}"),
    "notes over two lines": "note,x,y,z\n" + rows('"one,\ntwo",{x},{y},{z}'),
    "notes left off": "x,y,z,note\n" + CSV.replace("\n", ",first\n", 1),
}


@pytest.mark.parametrize("form", SAME_POINTS)
def test_an_ordinary_table_reads_as_a_clean_one(form):
    cloud = load(file(SAME_POINTS[form]))
    assert_array_equal(cloud.points, POINTS)
    assert_array_equal(cloud.rows, range(len(POINTS)))


@pytest.mark.parametrize(
    "text",
    [
        rows("{x},{y}"),
        rows("{x} {y}").replace(".", ","),
        rows("{i},{x},{y}"),
        "y,x,intensity\n" + rows("{y},{x},{z}"),
        "x,y,z\n" + rows("{x},{y},"),
        "Frame 1\n" + rows("{x} {y}"),
        "12 2\n" + rows("{x} {y}"),
    ],
)
def test_flat_clouds(text):
    assert_array_equal(load(file(text)).points, POINTS[:, :2])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline):
    text = ("y (µm),x (µm),z (µm)\n" + rows("{y},{x},{z}")).replace("\n", newline)
    assert_array_equal(load(file(text, encoding=encoding)).points, POINTS)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Zoë", "Müller", "São Paulo"]),
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург"]),
        ("cp932", ["とうきょう", "大阪のまち", "サッポロ"]),
    ],
)
def test_a_legacy_code_page_is_named(encoding, names):
    graph = load(file("source,target\n{0},{1}\n{1},{2}\n".format(*names), encoding=encoding))
    assert graph.labels == names
    assert f"read as {encoding}" in graph.notices[0]


@pytest.mark.parametrize(
    "text",
    ['"1,234.5",2\n3,4\n5,6\n', "1.234,5;2\n3;4\n5;6\n", "1 234,5;2\n3;4\n5;6\n", "1'234.5\t2\n3\t4\n5\t6\n"],
)
def test_thousands_separators(text):
    assert load_cloud(file(text)).points.tolist() == [[1234.5, 2], [3, 4], [5, 6]]


def test_one_name_is_one_node_however_it_is_encoded():
    text = "Zoë,José\nZoe\u0308,Ann\n".encode() + "Ann,Zoë\n".encode("cp1252")
    assert load(file(text)).labels == ["Zoë", "José", "Ann"]


def test_points_named_p1_p2_are_not_a_netpbm_image():
    assert load(file("P1 20 30\nP2 4 5\nP3 7 8\n")).points.tolist() == [[20, 30], [4, 5], [7, 8]]
    assert load(file("P2\n# plain\n2 1\n255\n7 8\n")).pixels.tolist() == [[7, 8]]


@pytest.mark.parametrize("gap", [0, 5])
@pytest.mark.parametrize("columns", [None, ["x", "y", "z"]])
@pytest.mark.parametrize(
    "options", [{}, {"index": False}, {"index": False, "sep": "\t"}, {"index": False, "header": False}]
)
def test_a_point_of_nans_from_pandas_keeps_its_index(gap, columns, options):
    frame = pd.DataFrame(np.insert(POINTS, gap, np.nan, axis=0), columns=columns)
    cloud = load(file(frame.to_csv(**options)))
    assert_array_equal(cloud.points, POINTS)
    assert_array_equal(cloud.rows, frame.dropna().index)
    assert "skipped 1 point" in cloud.notices[-1]


def test_rows_of_delimiters_are_counted_and_blank_lines_are_not():
    cloud = load(file(CSV.replace("\n", "\n\n  \n,,\n")))
    assert_array_equal(cloud.points, POINTS)
    assert_array_equal(cloud.rows, range(0, 24, 2))


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize("columns", [None, ["u", "v", "w"]])
def test_an_index_does_not_make_a_few_points_a_matrix(count, columns):
    assert_array_equal(
        load(file(pd.DataFrame(POINTS[:count], columns=columns).to_csv())).points, POINTS[:count]
    )


@pytest.mark.parametrize("kind", ["cloud", "edges"])
def test_a_first_row_that_may_number_the_columns_is_reported(kind):
    assert '"0,1", was read as data' in load(file("0,1\n20,31\n31,45\n45,20\n"), kind=kind).notices[0]


def test_a_comma_that_could_mean_either_is_reported():
    cloud = load_cloud(file("1,234;2\n3;4\n5;6\n"))
    assert cloud.points[0, 0] == 1.234
    assert '"1,234" was read as 1.234' in cloud.notices[0]


def test_a_rare_decimal_comma_in_a_long_table():
    points = load_cloud(file("x;y\n" + "1;2\n" * 1501 + "3,5;4\n" + "1;2\n" * 1500)).points
    assert points[1501].tolist() == [3.5, 4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n1.5,2\n\n3,4o\n5,6\n7,8\n", 'line 4 has "4o" where a number should be'),
        ("1.O 2.5 3\n" + rows(), 'line 1 has "1.O"'),
        (rows() + "1.5 2", "line 13 has 2 values where 3"),
        (rows("{x} {y}") + "1 2 3\n", "line 13 has 3 values where 2"),
        ("x,y,z\n" + CSV + "1.5,2", "line 14 has too few values"),
        ("x,y,z\n" + CSV.replace(".", ","), "line 2 has 6 values where 3"),
        ("x;y\n1.5;2.5\n3.5;4,5\n5.5;6.5\n", 'line 3 has "4,5"'),
        (rows("{x},{y},{z} mm"), 'line 1 has ".* mm"'),
        (rows("({x}, {y}, {z})"), "line 1 has"),
        ("x;y;z\n" + rows("{x};{y};{z}") + "1;2;3;4", "line 14 has 4 values where 3"),
        (rows("{x},{y}") + "abc,2", 'line 13 has "abc"'),
        ("x,y,z\n", "no rows"),
        ("# nothing\n", "no data"),
        ("1.5\n2.5\n3.5\n", "at least two values"),
        ("source,target\n1,2\n2,3\n3,4\n", "edge list, not a point cloud"),
        ("<!DOCTYPE html>\n<p>Not found</p>\n", "HTML"),
    ],
)
def test_a_broken_table_is_refused_with_its_line(text, cause):
    with pytest.raises(InputError, match=f"^input.txt: .*{cause}"):
        load_cloud(file(text))


def test_scattered_pixels_and_grids_are_clouds_though_whole_numbers():
    rng = np.random.default_rng(0)
    grid = np.argwhere(np.ones((6, 9)))
    for points in (rng.integers(0, 500, (30, 2)), rng.integers(0, 200, (3000, 2)), grid):
        cloud = load(file("".join(f"{x} {y}\n" for x, y in points)))
        assert_array_equal(cloud.points, points)
        assert "--kind" in cloud.notices[0]


RECORDS = [{"a": "#1 my scan.ply", "b": "x, y.ply"}, {"a": "007", "b": "é.ply"}]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'a,b\n#1 my scan.ply,"x, y.ply"\n007,é.ply',
        "Pairs of a and b\r\n\r\nnote; B ;A\r\n;x, y.ply;#1 my scan.ply\r\n;;\r\n# later\r\nok;é.ply;007\r\n",
        "a\tb\n#1 my scan.ply\tx, y.ply\n007\té.ply\n",
    ],
)
def test_records(text, encoding):
    assert read_records(file(text, encoding=encoding), ("a", "b")) == RECORDS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("left,right\n1,2\n", "columns a and b"),
        ("a,b\n", "no rows"),
        ("a,b\n1,2,3\n", "line 2 has more values"),
    ],
)
def test_broken_records(text, cause):
    with pytest.raises(InputError, match=f"^pairs.csv: .*{cause}"):
        read_records(file(text, "pairs.csv"), ("a", "b"))
