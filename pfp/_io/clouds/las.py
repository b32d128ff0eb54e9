"""LAS and LAZ through laspy, after the checks without which it hangs or aborts on a damaged header."""

from __future__ import annotations

import io
import re
import struct

import numpy as np

from pfp._errors import InputError
from pfp._io.limits import require_points
from pfp._io.reading import Reading
from pfp._io.refusals import require_complete

SIGNATURE = re.compile(rb"LASF.{20}[\x00-\x02][\x00-\x08]", re.DOTALL)

_VLR_HEADER = 54
_BYTES_AT_ONCE = 32 * 2**20


def read_las(data: bytes, reading: Reading) -> np.ndarray:
    import laspy

    start, records = struct.unpack_from("<II", data, 96)
    require_complete(start, len(data), "bytes before the points")
    require_complete(records, start // _VLR_HEADER, "descriptive records")
    # One thread: the parallel decoder trusts the sizes in the file's chunk table.
    with laspy.open(io.BytesIO(data), read_evlrs=False, laz_backend=laspy.LazBackend.Lazrs) as reader:
        count, size = reader.header.point_count, reader.header.point_format.size
        require_points(count)
        if not reader.header.are_points_compressed:
            require_complete(count, (len(data) - start) // size, "points")
        elif count:
            _check_chunk_table(data, start)
        points = np.empty((count, 3))
        done = 0
        for chunk in reader.chunk_iterator(_BYTES_AT_ONCE // size):
            points[done : done + len(chunk)] = np.column_stack([chunk.x, chunk.y, chunk.z])
            done += len(chunk)
    require_complete(count, done, "points")
    return points


def _check_chunk_table(data: bytes, start: int) -> None:
    (table,) = struct.unpack_from("<q", data, start)
    if table == -1:  # written to a stream: the position comes last instead
        (table,) = struct.unpack_from("<q", data, len(data) - 8)
    if not start < table <= len(data) - 8:
        raise InputError("the file is truncated: the index of its compressed points is missing")
    (chunks,) = struct.unpack_from("<I", data, table + 4)
    require_complete(chunks, table - start, "compressed chunks")
