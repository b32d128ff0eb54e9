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
from pfp._formats.errors import quote_text, require_complete, require_exactly
from pfp._formats.numbers import parse_extra_columns, parse_rows
from pfp._formats.parsed import Columns, ParsedCloud, ReadState
from pfp._formats.tables.column_names import require_axis_fields
from pfp._formats.text import split_nonblank_lines

_START = r"\s*(?:#[^\n]*\n\s*)*+(?:VERSION[^\n]*\n\s*)?(?:#[^\n]*\n\s*)*+(?:FIELDS|COLUMNS)[ \t]"
SIGNATURE = re.compile(rf"{_START}(?:[^\n]*\n){{1,30}}?DATA[ \t]+binary".encode())
is_ascii_pcd = re.compile(_START).match

_PACKED = ("rgb", "rgba")
_DATA = re.compile(rb"^[ \t]*DATA[ \t]+(\w+)[ \t\r]*(?:\n|\Z)", re.MULTILINE)


def read_pcd(data: bytes, state: ReadState) -> ParsedCloud:
    """Reads a PCD file whose data is ASCII, binary or LZF-compressed."""
    end = _DATA.search(data)
    if not end:
        raise InputError("the file is truncated: its PCD header has no DATA line")
    lines = split_nonblank_lines(data[: end.start()].decode("latin-1"), comment="#")
    header = {key.upper(): values for key, *values in map(str.split, lines)}
    fields = header.get("FIELDS") or header["COLUMNS"]
    axes = require_axis_fields(fields)
    repeats = [int(value) for value in header.get("COUNT", ["1"] * len(fields))]
    count = _count_points(header)
    require_points(count)

    kinds = [kind.lower() for kind in header.get("TYPE", ["F"] * len(fields))]
    others = [
        i
        for i, repeat in enumerate(repeats[: len(fields)])
        if repeat == 1 and i not in axes and fields[i] != "_"
    ]
    storage = end[1].decode().lower()
    if storage == "ascii":
        rows = split_nonblank_lines(data[end.end() :].decode("latin-1"), comment="#")
        require_exactly(count, len(rows), "points")
        columns = [0, *accumulate(repeats)]
        points = parse_rows(rows, [columns[axis] for axis in axes], "point", width=columns[-1])
        return ParsedCloud(
            points,
            columns=_build_columns(
                fields, kinds, others, lambda: parse_extra_columns(rows, [columns[i] for i in others])
            ),
        )

    sizes = [int(value) for value in header.get("SIZE", ["4"] * len(fields))]
    if not len(fields) == len(sizes) == len(kinds) == len(repeats) or min(sizes + repeats) < 0:
        raise InputError("the PCD header is damaged: FIELDS, SIZE, TYPE and COUNT disagree")
    widths = [size * repeat for size, repeat in zip(sizes, repeats, strict=True)]
    *offsets, record = 0, *accumulate(widths)
    body: bytes | memoryview = memoryview(data)[end.end() :]
    if storage == "binary":
        require_complete(count, len(body) // record, "points")
        state.warn_trailing_data(data, end.end() + count * record)
        strides = [record] * len(fields)
    elif storage == "binary_compressed":  # field after field, where plain binary is point after point
        state.warn_trailing_data(data, end.end() + 8 + int.from_bytes(body[:4], "little"))
        body = _decompress_lzf(body, count * record)
        offsets, strides = [offset * count for offset in offsets], widths
    else:
        raise InputError(f"the PCD header has an unknown DATA type, {quote_text(storage)}")

    def read_field(i: int) -> np.ndarray:
        is_bits = fields[i].lower() in _PACKED and sizes[i] == 4
        return np.ndarray(
            count, f"<{'u' if is_bits else kinds[i]}{sizes[i]}", body, offsets[i], (strides[i],)
        )

    points = np.empty((count, len(axes)))
    for column, i in enumerate(axes if count else []):
        points[:, column] = read_field(i)
    return ParsedCloud(points, columns=_build_columns(fields, kinds, others, lambda: map(read_field, others)))


def _build_columns(
    fields: list[str], kinds: list[str], others: list[int], read: Callable[[], Iterable[np.ndarray]]
) -> Columns:
    """Returns the fields at `others` as columns, with a packed colour split into red, green and blue.

    A colour is packed into the bits of one number, which is often declared a float.
    """

    def unpack_colours() -> Iterator[np.ndarray]:
        for i, values in zip(others, read(), strict=True):
            if fields[i].lower() not in _PACKED:
                yield values
                continue
            # As text it is that float, or else the whole number, which then starts with an opaque alpha.
            is_integer = kinds[i : i + 1] != ["f"] or ((values >= 0xFF000000) & (values < 2**32)).all()
            is_float = values.dtype.kind == "f" and not is_integer
            bits = values.astype(np.float32).view(np.uint32) if is_float else values.astype(np.int64)
            yield from ((bits >> shift).astype(np.uint8) for shift in (16, 8, 0))

    names = (["red", "green", "blue"] if fields[i].lower() in _PACKED else [fields[i]] for i in others)
    return Columns(list(chain.from_iterable(names)), unpack_colours)


def _count_points(header: dict[str, list[str]]) -> int:
    if "POINTS" in header:
        return int(header["POINTS"][0])
    if "WIDTH" in header:
        return int(header["WIDTH"][0]) * int(header.get("HEIGHT", ["1"])[0])
    raise InputError("the PCD header does not say how many points there are")


def _decompress_lzf(body: bytes | memoryview, expected: int) -> bytes:
    """Decompresses the body of a PCD file, which must come to `expected` bytes."""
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
