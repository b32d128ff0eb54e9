"""PCD, the Point Cloud Library's format.

pypcd4 1.5 refuses version .5 and doubled blanks, rounds text to single precision and accepts a cut file.
It reads binary points well, but only behind guards as long as the unpacking here.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, chain

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_memory, require_points
from pfp._formats.clouds.axes import axis_positions
from pfp._formats.numbers import parse_extras, parse_rows
from pfp._formats.reading import Columns, Mesh, Reading
from pfp._formats.refusals import quoted, require_complete, require_exactly
from pfp._formats.text import filled_lines

_START = r"\s*(?:#[^\n]*\n\s*)*+(?:VERSION[^\n]*\n\s*)?(?:#[^\n]*\n\s*)*+(?:FIELDS|COLUMNS)[ \t]"
SIGNATURE = re.compile(rf"{_START}(?:[^\n]*\n){{1,30}}?DATA[ \t]+binary".encode())
is_ascii_pcd = re.compile(_START).match

_PACKED = ("rgb", "rgba")
_DATA = re.compile(rb"^[ \t]*DATA[ \t]+(\w+)[ \t\r]*(?:\n|\Z)", re.MULTILINE)


def read_pcd(data: bytes, reading: Reading) -> Mesh:
    end = _DATA.search(data)
    if not end:
        raise InputError("the file is truncated: its PCD header has no DATA line")
    lines = filled_lines(data[: end.start()].decode("latin-1"), comment="#")
    header = {key.upper(): values for key, *values in map(str.split, lines)}
    fields = header.get("FIELDS") or header["COLUMNS"]
    axes = axis_positions(fields)
    repeats = [int(value) for value in header.get("COUNT", ["1"] * len(fields))]
    count = _point_count(header)
    require_points(count)

    kinds = [kind.lower() for kind in header.get("TYPE", ["F"] * len(fields))]
    others = [
        i
        for i, repeat in enumerate(repeats[: len(fields)])
        if repeat == 1 and i not in axes and fields[i] != "_"
    ]
    storage = end[1].decode().lower()
    if storage == "ascii":
        rows = filled_lines(data[end.end() :].decode("latin-1"), comment="#")
        require_exactly(count, len(rows), "points")
        columns = [0, *accumulate(repeats)]
        points = parse_rows(rows, [columns[axis] for axis in axes], "point", width=columns[-1])
        return Mesh(
            points,
            columns=_columns(fields, kinds, others, lambda: parse_extras(rows, [columns[i] for i in others])),
        )

    sizes = [int(value) for value in header.get("SIZE", ["4"] * len(fields))]
    if not len(fields) == len(sizes) == len(kinds) == len(repeats) or min(sizes + repeats) < 0:
        raise InputError("the PCD header is damaged: FIELDS, SIZE, TYPE and COUNT disagree")
    widths = [size * repeat for size, repeat in zip(sizes, repeats, strict=True)]
    *offsets, record = 0, *accumulate(widths)
    body: bytes | memoryview = memoryview(data)[end.end() :]
    if storage == "binary":
        require_complete(count, len(body) // record, "points")
        reading.left_over(data, end.end() + count * record)
        strides = [record] * len(fields)
    elif storage == "binary_compressed":  # field after field, where plain binary is point after point
        reading.left_over(data, end.end() + 8 + int.from_bytes(body[:4], "little"))
        body = _decompressed(body, count * record)
        offsets, strides = [offset * count for offset in offsets], widths
    else:
        raise InputError(f"the PCD header has an unknown DATA type, {quoted(storage)}")

    def values(i: int) -> np.ndarray:
        is_bits = fields[i].lower() in _PACKED and sizes[i] == 4
        return np.ndarray(
            count, f"<{'u' if is_bits else kinds[i]}{sizes[i]}", body, offsets[i], (strides[i],)
        )

    points = np.empty((count, len(axes)))
    for column, i in enumerate(axes if count else []):
        points[:, column] = values(i)
    return Mesh(points, columns=_columns(fields, kinds, others, lambda: map(values, others)))


def _columns(
    fields: list[str], kinds: list[str], others: list[int], read: Callable[[], Iterable[np.ndarray]]
) -> Columns:
    """A colour is packed into the bits of one number, which is often declared a float."""

    def unpacked() -> Iterator[np.ndarray]:
        for i, values in zip(others, read(), strict=True):
            if fields[i].lower() not in _PACKED:
                yield values
                continue
            # As text it is that float, or else the whole number, which then starts with an opaque alpha.
            is_whole = kinds[i : i + 1] != ["f"] or ((values >= 0xFF000000) & (values < 2**32)).all()
            is_float = values.dtype.kind == "f" and not is_whole
            bits = values.astype(np.float32).view(np.uint32) if is_float else values.astype(np.int64)
            yield from ((bits >> shift).astype(np.uint8) for shift in (16, 8, 0))

    names = (["red", "green", "blue"] if fields[i].lower() in _PACKED else [fields[i]] for i in others)
    return Columns(list(chain.from_iterable(names)), unpacked)


def _point_count(header: dict[str, list[str]]) -> int:
    if "POINTS" in header:
        return int(header["POINTS"][0])
    if "WIDTH" in header:
        return int(header["WIDTH"][0]) * int(header.get("HEIGHT", ["1"])[0])
    raise InputError("the PCD header does not say how many points there are")


def _decompressed(body: bytes | memoryview, expected: int) -> bytes:
    from imagecodecs import lzf_decode

    packed, size = struct.unpack_from("<II", body)
    require_complete(packed, len(body) - 8, "compressed bytes")
    if size != expected:
        raise InputError(f"the header describes {expected:,} bytes of points but the file holds {size:,}")
    require_memory(2 * size, "unpacking the points")
    unpacked = bytes(lzf_decode(bytes(body[8 : 8 + packed]), header=False, out=size)) if size else b""
    if len(unpacked) != size:
        raise InputError("the compressed points are damaged")
    return unpacked
