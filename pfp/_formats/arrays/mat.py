"""MATLAB's MAT files through SciPy, after a check of their structure: damage can crash its parser."""

from __future__ import annotations

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from pfp._core.errors import InputError
from pfp._core.limits import require_memory, require_points
from pfp._formats.arrays.npy import LazyArray
from pfp._formats.errors import require_complete
from pfp._formats.parsed import ReadState

_VERSION_5 = re.compile(rb".{124}(?:\x00[\x01\x02]IM|[\x01\x02]\x00MI)", re.DOTALL)
# Version 4 has no signature: a type code, rows, columns, a complex flag, and a name with its length.
_VERSION_4 = re.compile(
    rb"(?:[\x00-\x34]\0\0\0.{3}\0.{3}\0[\0\1]\0\0\0[\x02-\x40]\0\0\0"
    rb"|\0\0[\3\4].\0.{3}\0.{3}\0\0\0[\0\1]\0\0\0[\x02-\x40])"  # big-endian
    rb"[A-Za-z]\w*\0",
    re.DOTALL,
)

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 4, 5, 15
_COMPLEX_FLAG = 0x800


def is_mat(data: bytes) -> bool:
    return bool(_VERSION_5.match(data) or _VERSION_4.match(data))


def read_mat_arrays(data: bytes, state: ReadState) -> dict[str, LazyArray]:
    """Reads the arrays of a MAT file of version 4 to 7, by name."""
    from scipy.io import loadmat

    if _VERSION_5.match(data):
        if b"\x02" in data[124:126]:
            raise InputError(
                "MAT version 7.3 (HDF5) is not read; in MATLAB, save again with save(..., '-v7')"
            )
        data = _sanitise_file(data, state)
    require_memory(2 * len(data), "reading the MAT file")
    variables = loadmat(io.BytesIO(data), spmatrix=False)
    return dict(
        leaf
        for name, value in variables.items()
        if not name.startswith("__")
        for leaf in _flatten_variable(name, value)
    )


def _flatten_variable(name: str, value: Any) -> Iterator[tuple[str, LazyArray]]:
    """Yields a variable's arrays, also in structs and cells, named as in MATLAB: `scan.points`, `Y{2}`."""
    if sparse.issparse(value) or (isinstance(value, np.ndarray) and not value.dtype.hasobject):
        yield name, LazyArray(value.shape, value.dtype.kind in "biuf", lambda: value)
    elif isinstance(value, np.ndarray):
        for number, item in enumerate(value.ravel(order="F"), 1):
            for field in value.dtype.names or ():
                owner = name if value.size == 1 else f"{name}({number})"
                yield from _flatten_variable(f"{owner}.{field}", item[field])
            if not value.dtype.names:
                yield from _flatten_variable(f"{name}{{{number}}}", item)


def _sanitise_file(data: bytes, state: ReadState) -> bytes:
    """Returns a version 5 file validated and decompressed, without its objects and function handles."""
    order = "<" if data[126:128] == b"IM" else ">"
    kept: list[bytes | memoryview] = [data[:128]]
    total = 0
    for kind, body in _iter_elements(memoryview(data)[128:], order):
        if kind == _COMPRESSED:
            kind, body = _decompress_element(body, order)
        if kind != _MATRIX:
            raise ValueError("a variable is not an array")
        require_memory(2 * (total := total + len(body)), "unpacking the MAT file")
        kept += _sanitise_array(body, order, state)
    return b"".join(kept)


def _decompress_element(packed: memoryview, order: str) -> tuple[int, memoryview]:
    """Returns the type and the body of a zlib-compressed data element."""
    stream = zlib.decompressobj()
    kind, size = struct.unpack(f"{order}II", stream.decompress(packed, 8))
    require_memory(3 * size, "unpacking the MAT file")
    body = stream.decompress(stream.unconsumed_tail, size + 8)
    require_complete(size, len(body), "bytes")
    return kind, memoryview(body)[:size]


def _iter_elements(body: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yields the type and the body of each data element. `order` is the byte order, as for `struct`."""
    position = 0
    while position < len(body):
        kind, size = struct.unpack_from(f"{order}II", body, position)
        if kind >> 16:  # up to four bytes share the tag's eight
            yield kind & 0xFFFF, body[position + 4 : position + 4 + min(4, kind >> 16)]
            size = 0
        else:
            require_complete(size, len(body) - position - 8, "bytes")
            yield kind, body[position + 8 : position + 8 + size]
        position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _sanitise_array(matrix: memoryview, order: str, state: ReadState) -> list[bytes | memoryview]:
    """Returns the bytes of an array with its tag, or nothing for an object.

    Raises ValueError where the array's parts are not those that its class calls for.
    """
    if not matrix:
        return []
    (_, flags), (_, dimensions) = islice(elements := _iter_elements(matrix, order), 2)
    word, _ = struct.unpack(f"{order}II", flags)
    group = word & 0xFF
    if group == _OBJECT or group > _LAST_NUMERIC:
        state.note("objects in it, such as tables, were passed over; save their numbers as plain arrays")
        return []
    shape = np.frombuffer(dimensions, f"{order}i4").tolist()
    if group > _SPARSE and len(shape) == 2 and min(shape) in (2, 3):
        require_points(max(shape), bytes_each=0)
    rest = list(islice(elements, 3))
    if group == _CELL:
        plain, nested = 1, math.prod(shape)
    elif group == _STRUCT:
        (name_length,) = struct.unpack(f"{order}i", rest[1][1])
        plain, nested = 3, math.prod(shape) * (len(rest[2][1]) // name_length)
    else:
        plain, nested = (4 if group == _SPARSE else 2), 0
        if word & _COMPLEX_FLAG and group != _CHAR:
            plain += 1  # the imaginary part
    require_memory(1000 * nested, f"a MAT file with {nested:,} cells or fields")
    rest += islice(elements, max(0, plain + nested))
    kinds = [kind for kind, _ in rest]
    fits = (
        len(kinds) == plain + nested
        and set(kinds[:plain]) <= _PLAIN_TYPES
        and set(kinds[plain:]) <= {_MATRIX}
    )
    if (
        not fits
        or len(shape) < 2
        or min(shape) < 0
        or (group < _SPARSE and math.prod(shape) > 64 * len(matrix))
    ):
        raise ValueError("an array's parts do not match its header")
    children = [child for _, child in rest[plain:]]
    parts: list[bytes | memoryview] = [
        matrix[: len(matrix) - sum(8 + len(c) + -len(c) % 8 for c in children)]
    ]
    for child in children:  # an object becomes an empty array, so that the fields beside it keep their names
        parts += _sanitise_array(child, order, state) or [struct.pack(f"{order}II", _MATRIX, 0)]
    return [struct.pack(f"{order}II", _MATRIX, sum(map(len, parts))), *parts]
