"""OFF and its variants with colours and normals.

trimesh 5.2 refuses nOFF and accepts a file cut among its faces. Guarding it takes all but the last line here.
"""

from __future__ import annotations

import re

from pfp._core.errors import InputError
from pfp._core.limits import require_points
from pfp._formats.clouds.faces import build_mesh, parse_polygons
from pfp._formats.errors import format_count, require_complete
from pfp._formats.numbers import parse_extra_columns, parse_rows
from pfp._formats.parsed import Columns, ParsedCloud, ReadState
from pfp._formats.text import split_nonblank_lines

# ModelNet glues the counts to the keyword: OFF352 322 0.
SIGNATURE = re.compile(r"\s*(?:#[^\n]*\n\s*)*+(?:ST)?C?N?C?(n?)OFF(?=\s*(?:#|\Z|\d+\s))")


def read_off(text: str, state: ReadState) -> ParsedCloud:
    """Reads an OFF file's vertices and faces. Normals, colours and texture coordinates become columns."""
    keyword = SIGNATURE.match(text)
    assert keyword
    lines = split_nonblank_lines(text[keyword.end() :], comment="#")
    counts = lines.pop(0).split() if lines else []
    if keyword[1] and len(counts) == 1 and lines:  # nOFF gives the dimension first
        counts += lines.pop(0).split()
    dimension = int(counts.pop(0)) if keyword[1] else 3
    if not 2 <= len(counts) <= 3 or not all(count.isdecimal() for count in counts):
        raise InputError("the OFF header is damaged or truncated: it lacks the vertex and face counts")
    if dimension not in (2, 3):
        raise InputError(f"the points have {dimension} coordinates; only 2 or 3 can be matched")
    vertices, faces = int(counts[0]), int(counts[1])
    require_points(vertices)
    require_complete(vertices, len(lines), "vertices")
    require_complete(faces, len(lines) - vertices, "faces")
    if faces and not lines[vertices].split()[0].isdecimal():
        raise InputError(f"the header describes {vertices:,} vertices but the file holds more")
    if len(lines) - vertices - faces not in (0, *map(int, counts[2:])):  # a few files list their edges
        state.warn(f"ignored what follows the {vertices:,} vertices and {format_count(faces, 'face')}")
    points = parse_rows(lines[:vertices], range(dimension), "vertex")
    mesh = build_mesh(points, lambda: parse_polygons(lines[vertices : vertices + faces]), state)
    extra = range(dimension, len(lines[0].split()) if vertices else 0)
    names = _name_columns(keyword[0].split()[-1], len(extra))
    return mesh._replace(columns=Columns(names, lambda: parse_extra_columns(lines[:vertices], extra)))


def _name_columns(keyword: str, count: int) -> list[str]:
    """Names the `count` values after a vertex's coordinates, by a keyword such as STCNOFF."""
    normals = ["nx", "ny", "nz"] if "N" in keyword else []
    textures = ["s", "t"] if "ST" in keyword else []
    colours = count - len(normals) - len(textures)
    if colours not in (0, 3, 4):
        return [f"column {k + 4}" for k in range(count)]
    return [*normals, *["red", "green", "blue", "alpha"][:colours], *textures]
