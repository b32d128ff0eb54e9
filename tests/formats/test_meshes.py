import struct
from itertools import chain

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pfp._formats import load
from tests.formats.samples import CLOUDS, POINTS, file, ply, rows, vtk

SQUARES = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (2, 0, 0), (2, 1, 0)], float)
VERTICES = rows("v {x} {y} {z}", SQUARES)
TRIANGLES = ((0, 1, 2), (5, 4, 3))


def area(cloud):
    a, b, c = cloud.points[cloud.faces].transpose(1, 0, 2)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


@pytest.mark.parametrize("storage", ["ascii", "binary_little_endian", "binary_big_endian"])
@pytest.mark.parametrize("faces_first", [False, True])
def test_faces_of_ply(storage, faces_first):
    assert_array_equal(load(file(ply(storage, TRIANGLES, faces_first))).faces, TRIANGLES)
    mixed = load(file(ply(storage, ((0, 1, 2), (3, 4, 5, 6)), faces_first))).faces
    assert (mixed.shape, mixed[0].tolist(), set(mixed[1:].ravel())) == ((3, 3), [0, 1, 2], {3, 4, 5, 6})


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", [3, 5])
def test_faces_of_vtk(binary, version):
    cloud = load(file(vtk(binary, version)))
    assert_array_equal(cloud.points, POINTS)
    assert_array_equal(cloud.faces, TRIANGLES)


@pytest.mark.parametrize("storage", ["ascii", "binary_little_endian"])
def test_other_lists_of_ply_are_stepped_over(storage):
    header = f"ply\nformat {storage} 1.0\nelement vertex 3\nproperty list uchar uchar views\n"
    header += "property uchar x\nproperty uchar y\nelement face 1\nproperty list uchar uchar texcoord\n"
    header += "property list uchar uchar vertex_indices\nend_header\n"
    lines = [[0, 1, 2], [2, 9, 9, 3, 4], [1, 9, 5, 7], [2, 9, 9, 3, 2, 0, 1]]
    text = "\n".join(" ".join(map(str, line)) for line in lines).encode()
    cloud = load(file(header.encode() + (text if storage == "ascii" else bytes(chain(*lines)))))
    assert (cloud.points.tolist(), cloud.faces.tolist()) == ([[1, 2], [3, 4], [5, 7]], [[2, 0, 1]])


def vtk_of(points, cells, section="CELLS", kinds=(), binary=False, version=4):
    def part(heading, numbers, dtype=">i4"):
        body = (
            np.array(numbers, dtype).tobytes() if binary else " ".join(map(str, np.ravel(numbers))).encode()
        )
        return f"{heading}\n".encode() + body + b"\n"

    data = f"# vtk DataFile Version {version}.1\n\n{'BINARY' if binary else 'ASCII'}\nDATASET any\n".encode()
    data += part(f"POINTS {len(points)} float", points, ">f4") + b"METADATA\nINFORMATION 0\n\n"
    ends = np.cumsum([0, *map(len, cells)])
    if version < 5:
        data += part(
            f"{section} {len(cells)} {ends[-1] + len(cells)}", [n for c in cells for n in (len(c), *c)]
        )
    else:
        data += part(f"{section} {len(ends)} {ends[-1]}\nOFFSETS vtktypeint64", ends, ">i8")
        data += part("CONNECTIVITY vtktypeint64", [*chain(*cells)], ">i8")
    return data + (part(f"CELL_TYPES {len(kinds)}", kinds) if kinds else b"")


def assert_covers_both_squares(content):
    cloud = load(file(content))
    a, b, c = cloud.points[cloud.faces].transpose(1, 0, 2)
    assert np.cross(b - a, c - a).tolist() == [[0, 0, 1]] * 4  # all facing one way
    assert len({frozenset(face) for face in cloud.faces.tolist()}) == 4 and not cloud.notices


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", [4, 5])
@pytest.mark.parametrize(
    ("cells", "section", "kinds"),
    [
        ([[3, 0, 2, 1, 5, 4]], "TRIANGLE_STRIPS", ()),
        ([[3, 0, 2, 1, 1, 2, 2, 1, 5, 4]], "TRIANGLE_STRIPS", ()),
        ([[0], [0, 1, 2], [0, 2, 3], [1, 4, 5, 2]], "CELLS", (1, 5, 5, 9)),
        ([[0, 1, 3, 2], [1, 4, 5, 2]], "CELLS", (8, 7)),
        ([[3, 0, 2, 1], [1, 4, 5, 2, 0, 0, 0, 0]], "CELLS", (6, 23)),
    ],
)
def test_vtks_flat_cells_and_strips(cells, section, kinds, binary, version):
    assert_covers_both_squares(vtk_of(SQUARES, cells, section, kinds, binary, version))


def test_strips_beside_polygons_and_facets_of_four_corners():
    assert_covers_both_squares(
        vtk_of(SQUARES, [[0, 1, 2, 3]], "POLYGONS") + b"TRIANGLE_STRIPS 1 5\n4 2 1 5 4"
    )
    header = "ply\nformat {} 1.0\nelement vertex 6\n" + "".join(f"property double {axis}\n" for axis in "xyz")
    header += "element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
    strips = [12, 3, 0, 2, 1, -1, 2, 1, 5, -1, 5, 1, 4]
    assert_covers_both_squares(header.format("ascii") + rows(points=SQUARES) + " ".join(map(str, strips)))
    binary = SQUARES.astype("<f8").tobytes() + struct.pack("<13i", *strips)
    assert_covers_both_squares(header.format("binary_little_endian").encode() + binary)
    loops = (rows("vertex {x} {y} {z}", SQUARES[face]) for face in ([0, 1, 2, 3], [1, 4, 5, 2]))
    facets = "".join(f"facet normal 0 0 1\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    assert_covers_both_squares(f"solid\n{facets}endsolid\n")


@pytest.mark.parametrize(
    ("kind", "cells"),
    [
        (12, ["01324576"]),
        (11, ["01234567"]),
        (13, ["021465", "123567"]),
        (14, ["01327", "04517", "02647"]),
        (10, ["0137", "0327", "0267", "0647", "0457", "0517"]),
    ],
)
def test_vtks_solid_cells_give_their_outer_surface(kind, cells):
    corners = [(k % 2, k // 2 % 2, k // 4) for k in range(8)]
    cube = load(file(vtk_of(corners, [list(map(int, cell)) for cell in cells], kinds=[kind] * len(cells))))
    assert (len(cube.faces), area(cube), np.linalg.det(cube.points[cube.faces]).sum()) == (12, 6, 6)


@pytest.mark.parametrize("name", ["ascii.stl", "binary.stl"])
def test_faces_of_stl_refer_to_the_merged_corners(name):
    assert load(file(CLOUDS[name])).faces.tolist() == [[i, i + 1, i + 2] for i in range(10)]


@pytest.mark.parametrize(
    "text",
    [
        VERTICES + "f 1 2 3 4\nf 2 5 6\n",
        VERTICES + "f 1/1/1 2/2/1 3//1 4/9\nf 2/1 5/1 6/1 # last\n",
        rows("v {x} {y} {z}", SQUARES[:4])
        + "f -4 -3 -2 -1\n"
        + rows("v {x} {y} {z}", SQUARES[4:])
        + "f 2 -2 -1\n",
        "OFF\n6 2 0\n" + rows(points=SQUARES) + "4 0 1 2 3 0.5 0.5 0.5\n3 1 4 5 255 0 0\n",
    ],
)
def test_polygons_become_triangles(text):
    assert load(file(text)).faces.tolist() == [[0, 1, 2], [0, 2, 3], [1, 4, 5]]


@pytest.mark.parametrize("start", range(8))
@pytest.mark.parametrize("way", [1, -1])
def test_the_triangles_of_a_concave_polygon_stay_inside_it(start, way):
    letter_u = [(0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2)]
    corners = np.roll(np.insert(letter_u, 1, 0, axis=1), start, axis=0)[::way]
    assert area(load(file(rows("v {x} {y} {z}", corners) + "f 1 2 3 4 5 6 7 8\n"))) == 5


def test_faces_follow_their_vertices_when_a_nan_is_skipped():
    cloud = load(file("v nan 0 0\n" + VERTICES + "f 1 2 3\nf 2 3 4\n"))
    assert cloud.faces.tolist() == [[0, 1, 2]]


@pytest.mark.parametrize(
    "content",
    [
        ply(faces=((0, 1, 99),)),
        ply("binary_big_endian", faces=((0, 1, -5),)),
        rows("v {x} {y} {z}") + "f 1 two 3\nf 1 2 3\n",
        "OFF\n12 1 0\n" + rows() + "3 0 1\n",
    ],
)
def test_damaged_faces_leave_the_vertices(content):
    cloud = load(file(content))
    assert_array_equal(cloud.points, POINTS)
    assert cloud.faces is None
    assert "faces cannot be read" in cloud.notices[0]
