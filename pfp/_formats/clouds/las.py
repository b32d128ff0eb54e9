"""LAS and LAZ through laspy, after the checks without which it hangs or aborts on a damaged header."""

from __future__ import annotations

import io
import re
import struct
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.limits import require_memory, require_points
from pfp._formats.errors import require_complete
from pfp._formats.parsed import Columns, ParsedCloud, ReadState

SIGNATURE = re.compile(rb"LASF.{20}[\x00-\x02][\x00-\x08]", re.DOTALL)

_VLR_HEADER = 54
_COMPRESSED = 0x80  # a bit of the point format
_ITEM_SIZES = {6: 20, 7: 8, 8: 6, 9: 29, 10: 30, 11: 6, 12: 8, 13: 29}
_LAYERS = {6: 9, 7: 10, 8: 11, 9: 10, 10: 12}  # by point format
_CHUNK_BYTES = 32 * 2**20


def read_las(data: bytes, state: ReadState) -> ParsedCloud:
    """Reads the scaled coordinates of a LAS or LAZ file. Its other dimensions become columns."""
    import laspy

    start, records = struct.unpack_from("<II", data, 96)
    require_complete(start, len(data), "bytes before the points")
    require_complete(records, start // _VLR_HEADER, "descriptive records")
    if data[104] & _COMPRESSED and not laspy.LazBackend.Lazrs.is_available():
        raise InputError(
            "LAZ needs the package lazrs, which is not installed; run pip install lazrs, "
            "or unpack the file to LAS"
        )

    def open_reader() -> Any:
        # One thread: the parallel decoder trusts the sizes in the file's chunk table.
        return laspy.open(repair_header(data, records), read_evlrs=False, laz_backend=laspy.LazBackend.Lazrs)

    def read_columns() -> list[np.ndarray]:
        require_memory(count * (size + 8 * len(names)), "reading the points' columns")
        with open_reader() as again:
            whole = again.read_points(count)
        return [
            column
            for each in others
            for column in np.array(whole[each.name]).reshape(-1, each.num_elements).T
        ]

    with open_reader() as reader:
        others = list(reader.header.point_format.dimensions)[3:]
        names = [name for each in others for name in _name_columns(each.name, each.num_elements)]
        count, size = reader.header.point_count, reader.header.point_format.size
        require_points(count)
        if not reader.header.are_points_compressed:
            require_complete(count, (len(data) - start) // size, "points")
            if not (reader.header.number_of_evlrs or reader.header.start_of_waveform_data_packet_record):
                state.warn_trailing_data(data, start + count * size)
        elif count:
            require_memory(20_000 * size, "unpacking the points")  # the decoder's tables for each byte of one
            _check_items(reader.header.vlrs.get("LasZipVlr")[0].record_data, size)
            end = _locate_chunk_table(data, start)
            _check_layers(data, start + 8, end, count, reader.header.point_format)
        points = np.empty((count, 3))
        done = withheld = 0
        for chunk in reader.chunk_iterator(_CHUNK_BYTES // size):
            points[done : done + len(chunk)] = np.column_stack([chunk.x, chunk.y, chunk.z])
            done += len(chunk)
            withheld += int(np.count_nonzero(np.asarray(chunk.withheld)))
    require_complete(count, done, "points")
    if withheld:
        state.note(f"the file marks {withheld:,} of its points as withheld; they were read too")
    return ParsedCloud(points, columns=Columns(names, read_columns))


def _name_columns(name: str, elements: int) -> list[str]:
    return [name] if elements == 1 else [f"{name}_{k}" for k in range(elements)]


def repair_header(data: bytes, records: int) -> io.BytesIO:
    """Returns the file with a valid date and ASCII owners of its variable-length records.

    laspy fails on an empty date and on an owner in Latin-1, though neither bears on the points.
    """
    stream = io.BytesIO(data)
    with stream.getbuffer() as tidy:
        tidy[90:94] = struct.pack("<HH", 1, 2000)
        (position,) = struct.unpack_from("<H", data, 94)
        for _ in range(records):
            owner, size = struct.unpack_from("<2x16s2xH", data, position)
            tidy[position + 2 : position + 18] = re.sub(rb"[\x80-\xff]", b"?", owner)
            position += _VLR_HEADER + size
    return stream


def _check_items(description: bytes, point_size: int) -> None:
    """Checks that the parts of a compressed point have their standard sizes, or the decoder would panic."""
    items = list(struct.iter_unpack("<3H", description[34:]))
    standard = all(size == _ITEM_SIZES.get(kind, size) for kind, size, _ in items)
    if not standard or sum(size for _, size, _ in items) != point_size or description[32] != len(items):
        raise InputError("the description of the compressed points is damaged")


def _locate_chunk_table(data: bytes, start: int) -> int:
    """Returns the offset of a LAZ file's chunk table, after checking its size."""
    (table,) = struct.unpack_from("<q", data, start)
    if table == -1:  # written to a stream: the position comes last instead
        (table,) = struct.unpack_from("<q", data, len(data) - 8)
    if not start < table <= len(data) - 8:
        raise InputError("the file is truncated: the index of its compressed points is missing")
    (chunks,) = struct.unpack_from("<I", data, table + 4)
    require_complete(chunks, table - start, "compressed chunks")
    require_memory(32 * chunks, "the index of the compressed points")
    return table


def _check_layers(data: bytes, position: int, end: int, count: int, point_format: Any) -> None:
    """Checks that the layers of each compressed chunk fit in the file.

    A LAS 1.4 chunk starts with a plain point, a count and layer sizes, which the decoder allocates.
    """
    if point_format.id not in _LAYERS:
        return
    layers = _LAYERS[point_format.id] + point_format.num_extra_bytes
    held = 0
    while held < count and position < end:
        points, *sizes = struct.unpack_from(f"<{1 + layers}I", data, position + point_format.size)
        position += point_format.size + 4 * (1 + layers) + sum(sizes)
        held += points
    if position > end:
        raise InputError("the compressed points are damaged")
    require_complete(count, held, "points")
