"""NumPy's NPY and NPZ, with every header checked before its array is made. Nothing is unpickled."""

from __future__ import annotations

import io
import math
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
from scipy import sparse

from pfp._core.errors import InputError
from pfp._core.limits import MAX_PIXELS, require_graph, require_memory, require_points
from pfp._formats.errors import require_complete, translate_errors
from pfp._formats.parsed import ReadState

NPY_MAGIC = b"\x93NUMPY"
ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")

_PICKLED = "holds pickled Python objects, which are never loaded as they can run code; save a numeric array"


class LazyArray(NamedTuple):
    """An array in an archive or a sheet in a workbook, which need not have been unpacked yet."""

    shape: tuple[int, ...]
    is_numeric: bool
    load: Callable[[], Any]


def read_npy(data: bytes, state: ReadState) -> np.ndarray:
    """Reads the first array of an NPY file."""
    with translate_errors("NPY file"):
        array = _read_array(stream := io.BytesIO(data), len(data))
    state.warn_trailing_data(data, stream.tell())  # numpy.save can write several to one file
    return array


def _read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """Returns the shape and the type that an NPY header declares."""
    formats = np.lib.format
    version = formats.read_magic(stream)
    shape, _, dtype = (formats.read_array_header_1_0 if version == (1, 0) else formats.read_array_header_2_0)(
        stream
    )
    return shape, dtype


def _read_array(stream: IO[bytes], size: int) -> np.ndarray:
    """Reads an array from a stream of `size` bytes, after checking its header against that and the limits."""
    shape, dtype = _read_header(stream)
    if dtype.hasobject:
        raise InputError(f"the file {_PICKLED}")
    count = math.prod(shape)
    if len(shape) == 2 and min(shape) in (2, 3):
        require_points(max(shape), bytes_each=0)
    if count > 4 * MAX_PIXELS:
        raise InputError(f"an array of shape {shape} is over every limit; use a part of it")
    require_complete(count, (size - stream.tell()) // max(1, dtype.itemsize), "values")
    require_memory(count * dtype.itemsize, f"an array of shape {shape}")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def read_npz_arrays(data: bytes) -> dict[str, LazyArray]:
    """Returns an NPZ file's arrays by name. A sparse matrix saved by SciPy counts as one."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = {m.filename.removesuffix(".npy"): m for m in archive.infolist() if m.filename.endswith(".npy")}
    if not members:
        if any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist()):
            raise InputError("this kind of workbook is not read; save it as XLSX or CSV")
        raise InputError("this is a ZIP archive with no NumPy arrays in it; unpack it first")

    def load(name: str) -> np.ndarray:
        with archive.open(members[name]) as stream:
            return _read_array(stream, members[name].file_size)

    def load_sparse() -> Any:
        require_graph(max(load("shape")), 0)
        for name in members:
            load(name)  # SciPy's loader allocates whatever the headers claim
        return sparse.load_npz(io.BytesIO(data))

    if {"format", "shape", "data"} <= members.keys():
        return {"matrix": LazyArray(tuple(load("shape").tolist()), True, load_sparse)}
    stored, pickled = {}, False
    for name, member in members.items():
        with archive.open(member) as stream:
            shape, dtype = _read_header(stream)
        pickled = pickled or dtype.hasobject
        if dtype.names and not dtype.hasobject:
            shape = (*shape, len(dtype.names))
        stored[name] = LazyArray(shape, dtype.kind in "biufV" and not dtype.hasobject, partial(load, name))
    if pickled and not any(array.is_numeric for array in stored.values()):
        raise InputError(f"the archive {_PICKLED}")
    return stored
