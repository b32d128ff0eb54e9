"""STL, whose triangles each repeat their corners; the repeats are merged in order of first use.

trimesh 5.2 refuses a padded binary file, decimal commas, and a solid with "vertex" in its name.
"""

from __future__ import annotations

import re

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import MAX_POINTS, require_memory, require_points
from pfp._formats.clouds.faces import build_mesh
from pfp._formats.numbers import parse_rows
from pfp._formats.parsed import ParsedCloud, ReadState

ASCII_SIGNATURE = re.compile(r"\s*solid\b[^\n]*\n\s*(?:facet|endsolid|color)\b", re.IGNORECASE)

_VERTEX = re.compile(r"\n[ \t]*vertex[ \t]+(\S[^\n]*)")
_HEADER = 84
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def _read_triangle_count(data: bytes) -> int:
    return int.from_bytes(data[80:_HEADER], "little")


def is_binary_stl(data: bytes) -> bool:
    """Tells a binary STL file by its length.

    There is no signature, and many binary files start with "solid" as ASCII ones do.
    """
    claimed = _read_triangle_count(data)
    spare = len(data) - _HEADER - claimed * _TRIANGLE.itemsize
    # Some writers pad the end. The count's top byte rules out text, where it is never so small.
    return claimed > 0 and data[83:84] < b"\t" and spare >= 0 and _is_padding(data, spare)


def _is_padding(data: bytes, length: int) -> bool:
    return length < _TRIANGLE.itemsize or (length <= 1024 and not data[-length:].strip(b"\0 \r\n\x1a"))


def describe_size_mismatch(data: bytes) -> str | None:
    """Says how the header's count differs from the file's size, or returns None if there is no header."""
    if len(data) < _HEADER:
        return None
    held = (len(data) - _HEADER) // _TRIANGLE.itemsize
    return (
        f"the STL file is truncated or damaged: its header claims {_read_triangle_count(data):,} "
        f"triangles but it holds {held:,}"
    )


def read_binary_stl(data: bytes, state: ReadState) -> ParsedCloud:
    """Reads a binary STL file as a mesh with shared vertices."""
    triangles = _read_triangle_count(data)
    _require_triangles(triangles)
    points, corners = _merge_vertices(
        np.frombuffer(data, _TRIANGLE, triangles, _HEADER)["corners"].reshape(-1, 3)
    )
    return ParsedCloud(points, corners.reshape(-1, 3))


def read_ascii_stl(text: str, state: ReadState) -> ParsedCloud:
    """Reads an ASCII STL file as a mesh with shared vertices."""
    text = text.lower()
    if not re.search(r"\n\s*end ?solid", text[text.rfind("endfacet") :]):
        raise InputError('the file is truncated: it does not end with "endsolid"')
    _require_triangles(text.count("endfacet"))
    points, corners = _merge_vertices(parse_rows(_VERTEX.findall(text), range(3), "vertex"))
    if len(corners) == 3 * text.count("endfacet"):
        return ParsedCloud(points, corners.reshape(-1, 3))
    ends = np.cumsum([len(_VERTEX.findall(facet)) for facet in text.split("endfacet")])  # some have four
    return build_mesh(points, lambda: [each.tolist() for each in np.split(corners, ends)], state)


def _require_triangles(count: int) -> None:
    if count > 2 * MAX_POINTS:  # a closed surface has two triangles to a vertex
        require_points(count // 2 + 1)
    require_memory(250 * count, f"merging the corners of {count:,} triangles")


def _merge_vertices(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the distinct ones of (c, 3) corners in order of first use, and each corner's index in them."""
    order = np.lexsort(corners.T)  # stable, so the first of equal corners is the earliest
    ranked = corners[order]
    is_first = np.ones(len(corners), dtype=bool)
    is_first[1:] = (ranked[1:] != ranked[:-1]).any(axis=1)
    require_points(int(is_first.sum()))
    firsts = order[is_first]
    kept = np.sort(firsts)
    positions = np.empty(len(corners), np.int64)
    positions[order] = np.searchsorted(kept, firsts)[np.cumsum(is_first) - 1]
    return corners[kept], positions
