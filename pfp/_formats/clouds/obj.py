"""Wavefront OBJ: the `v` lines as they stand, and the faces. Materials and textures are never looked for.

Even with `maintain_order`, trimesh 5.2 drops a textured mesh's unused vertices, repeats the vertices for each
material, and refuses tabs.
"""

from __future__ import annotations

import re

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_memory, require_points
from pfp._formats.clouds.faces import Polygons, build_mesh, parse_integer_rows
from pfp._formats.numbers import parse_extra_columns, parse_rows
from pfp._formats.parsed import Columns, ParsedCloud, ReadState
from pfp._formats.text import split_nonblank_lines

_VERTEX = re.compile(r"\n[ \t]*v[ \t]+([^\n#]*)")
_STATEMENT = re.compile(r"(?:v[tnp]?|[fglops]|mtllib|usemtl)(?:\s|$)")
_PLAIN_VERTEX = re.compile(
    r"^[ \t]*v(?:(?:[ \t]+[-+.\d]\S*){3}|(?:[ \t]+-?\d+\.\d\S*){2}[ \t]*$)", re.MULTILINE
)
_FACE = re.compile(r"\n[ \t]*f[ \t]+([^\n#]*)")
_NORMAL = re.compile(r"\n[ \t]*vn[ \t]+([^\n#]*)")
_CORNER = re.compile(r"(-?\d+)/-?\d*/(-?\d+)")  # a vertex and its normal


def is_obj(text: str) -> bool:
    """Tells whether the text has a vertex, and consists mostly of OBJ statements.

    An edge list may have a node called v, so the other lines must be statements too.
    """
    lines = [line.strip() for line in text[:100_000].split("\n")]
    lines = [line for line in lines if line and not line.startswith("#")][:200]
    statements = sum(bool(_STATEMENT.match(line)) for line in lines)
    is_dimacs = any(line.startswith("p aux") for line in lines)
    return not is_dimacs and statements >= 0.6 * len(lines) and bool(_PLAIN_VERTEX.search(text))


def read_obj(text: str, state: ReadState) -> ParsedCloud:
    """Reads an OBJ file's vertices and faces, and any colours that follow the coordinates."""
    require_points(text.count("\nv "))
    require_memory(3 * len(text), "reading the file")
    text = "\n" + text.replace("\\\n", " ")
    rows = _VERTEX.findall(text)
    require_points(len(rows))
    flat = all(len(row.split()) == 2 for row in rows)
    points = parse_rows([row or "?" for row in rows], range(2 if flat else 3), "vertex")
    _check_last_face(text, len(points))
    if "cstype" in text and re.search(r"\n[ \t]*(?:curv|surf)[ \t]", text):
        state.warn("of its free-form curves and surfaces only the control points were read; export a mesh")
    mesh = build_mesh(points, lambda: _parse_faces(text), state)
    colours = Columns(("red", "green", "blue"), lambda: parse_extra_columns(rows, [3, 4, 5]))
    return mesh._replace(columns=colours) if len(rows[0].split()) in (6, 7) else mesh


def read_normals(text: str, vertices: int) -> np.ndarray | None:
    """Returns the (n, 3) normals of an OBJ file's vertices; None unless each has exactly one."""
    text = "\n" + text.replace("\\\n", " ")
    if not (rows := _NORMAL.findall(text)):
        return None
    normals = parse_rows(rows, range(3), "normal")
    corners = np.array(_CORNER.findall(" ".join(_FACE.findall(text))), np.int64).reshape(-1, 2) - 1
    if not len(corners):
        return normals if len(normals) == vertices else None
    if corners.min() < 0 or (corners >= (vertices, len(normals))).any():
        return None
    own = np.zeros((vertices, 3))
    own[corners[:, 0]] = normals[corners[:, 1]]
    return own if np.array_equal(own[corners[:, 0]], normals[corners[:, 1]]) else None


def _parse_faces(text: str) -> Polygons:
    """Returns each face's vertex indices, counted from 0."""
    lines = re.sub(r"/\S*", "", "\n".join(_FACE.findall(text)))  # less textures and normals
    if "-" not in lines:
        rows = parse_integer_rows(split_nonblank_lines(lines))
        return rows - 1 if isinstance(rows, np.ndarray) else [[corner - 1 for corner in row] for row in rows]
    polygons, vertices = [], 0  # a negative index counts back from the latest vertex
    for kind, words in re.findall(r"\n[ \t]*([vf])[ \t]+([^\n#]*)", text):
        if kind == "v":
            vertices += 1
        else:
            corners = (int(word.partition("/")[0]) for word in words.split())
            polygons.append([corner + vertices if corner < 0 else corner - 1 for corner in corners])
    return polygons


def _check_last_face(text: str, vertices: int) -> None:
    """Checks that the last face is whole and has its vertices: OBJ has no counts to show damage."""
    if face := _FACE.match(text, max(0, text.rfind("\nf "))):
        corners = [corner.partition("/")[0] for corner in face[1].split()]
        if len(corners) < 3 and face.end() == len(text):
            raise InputError("the file is truncated: it ends inside a face")
        highest = max((int(corner) for corner in corners if corner.isdecimal()), default=0)
        if highest > vertices:
            raise InputError(f"the file is damaged: a face uses vertex {highest:,} of only {vertices:,}")
