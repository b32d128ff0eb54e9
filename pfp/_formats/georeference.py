"""Where a GeoTIFF or a LAS file lies on the Earth, as plain values that a result can save.

A GeoTIFF's is `{"tiff": {tag's number: its values}}`, and a LAS file's `{"las": {record's number: Base64}}`.
"""

from __future__ import annotations

import base64
import contextlib
import io
import math
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

Georeference = dict[str, dict[str, Any]]

# By number: the TIFF type. Pixel scale, tie points, transformation, the three of GeoKeys, and RPCs.
TIFF_TAGS = {33550: "d", 33922: "d", 34264: "d", 34735: "H", 34736: "d", 34737: "s", 50844: "d"}
LAS_OWNER = "LASF_Projection"
LAS_WKT_RECORD = 2112

_MAX_RECORD_BYTES = 2**16 - 1


def read_georeference(data: bytes) -> Georeference | None:
    """Read a file's georeference; None if it has none, or is in a format that holds none."""
    with contextlib.suppress(Exception):  # damaged metadata does not spoil the pixels or the points
        if data[:2] in (b"II", b"MM"):
            return parse_georeference({"tiff": _read_tiff_tags(data)})
        if data.startswith(b"LASF"):
            return parse_georeference({"las": dict(_iter_las_records(data))})
    return None


def parse_georeference(saved: dict[str, Any] | None) -> Georeference | None:
    """Check a georeference that was read or saved. Raises `ValueError` unless it could be written."""
    if saved is None:
        return None
    ((kind, entries),) = saved.items()
    is_valid = {"tiff": _is_tiff_tag, "las": _is_las_record}[kind]
    if not all(is_valid(int(number), value) for number, value in entries.items()):
        raise ValueError("a georeference is damaged")
    return {kind: dict(entries)} if entries else None


def _read_tiff_tags(data: bytes) -> dict[str, Any]:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        tags = tiff.pages.first.tags
        if tags.valueof("Orientation", 1) != 1:  # the tags describe the stored grid, not the upright one
            return {}
        values = {number: tags.valueof(number) for number in TIFF_TAGS if number in tags}
    return {
        str(n): value if isinstance(value, str) else np.ravel(value).tolist() for n, value in values.items()
    }


def _is_tiff_tag(number: int, value: Any) -> bool:
    if TIFF_TAGS.get(number) == "s":
        return isinstance(value, str)
    if number not in TIFF_TAGS or not isinstance(value, list) or not value:
        return False
    if TIFF_TAGS[number] == "H":
        return all(type(each) is int and 0 <= each < 2**16 for each in value)
    return all(type(each) in (int, float) and math.isfinite(each) for each in value)


def _iter_las_records(data: bytes) -> Iterator[tuple[str, str]]:
    """Yield the number and contents of each record about the projection, before or after the points."""
    start, _, count = struct.unpack_from("<HII", data, 94)
    lists = [(start, count, struct.Struct("<2x16sHH32x"))]
    if data[25] >= 4:
        start, count = struct.unpack_from("<QI", data, 235)
        lists.append((start, count, struct.Struct("<2x16sHQ32x")))
    for position, count, header in lists:
        for _ in range(min(count, 1000)):
            owner, number, size = header.unpack_from(data, position)
            position += header.size + size
            if owner.rstrip(b"\0") == LAS_OWNER.encode():
                yield str(number), base64.b64encode(data[position - size : position]).decode()


def _is_las_record(number: int, value: Any) -> bool:
    return 0 <= number < 2**16 and len(base64.b64decode(value, validate=True)) <= _MAX_RECORD_BYTES
