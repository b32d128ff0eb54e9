"""Gets a name and the bytes from a path, a stream or an upload."""

from __future__ import annotations

import contextlib
import io
import os
import weakref
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from numpy.typing import ArrayLike
from scipy import sparse

from pfp._core.errors import InputError
from pfp._core.inputs import Input
from pfp._core.limits import require_memory
from pfp._core.paths import resolve_path
from pfp._formats.errors import translate_errors

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True)
class NamedBytes:
    """A file held in memory: an upload, or an input sent to a worker that shares no disk."""

    name: str
    data: bytes = field(repr=False)


Source: TypeAlias = (
    "str | os.PathLike[str] | IO[bytes] | NamedBytes | ArrayLike"
    " | sparse.sparray | sparse.spmatrix | networkx.Graph | Input"
)

_INVALID_NAME = 123  # Windows' error code
_BLOCK = 32 * 2**20
# A pipe gives its bytes once, so they are kept for as long as the pipe's object lives.
_drained: weakref.WeakKeyDictionary[Any, bytes] = weakref.WeakKeyDictionary()


def is_file(source: Any) -> bool:
    """Tells whether the source is a path, a stream or bytes, and not an array or another object."""
    in_memory = NamedBytes | bytes | bytearray
    return isinstance(source, str | os.PathLike | in_memory) or callable(getattr(source, "read", None))


def make_reopenable(source: Any) -> Source | None:
    """Returns a source that can be read again later, or None for a stream or a pipe."""
    if isinstance(source, str | os.PathLike) and os.path.isfile(path := resolve_path(source)):  # noqa: PTH113
        return path.absolute()
    return source if isinstance(source, NamedBytes) else None


def get_source_name(source: Any, fallback: str | None) -> str:
    """Returns the name that messages use for a source: the file's own if it has one, or else `fallback`."""
    if not is_file(source):
        return fallback or "the input"
    own = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if isinstance(own, str | os.PathLike) and (path := os.fsdecode(own)):
        return path if isinstance(source, NamedBytes) else PurePath(path).name or path
    return fallback or "the file"


def get_extension(name: str) -> str:
    """Returns the extension in lower case, ignoring a final .gz."""
    return PurePath(name.lower().removesuffix(".gz")).suffix


def read_bytes(source: Any) -> bytes:
    """Reads a whole file, decompressed if it is gzipped. A stream is read from its start, and not moved."""
    try:
        data = _read_raw_bytes(source)
    except InputError:
        raise
    except (OSError, ValueError, EOFError) as error:
        # No file has a name that Windows forbids, such as one with * or ?.
        if isinstance(error, FileNotFoundError) or getattr(error, "winerror", None) == _INVALID_NAME:
            raise InputError(f"no such file{_describe_folder(source)}") from None
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if data.startswith(b"\x1f\x8b\x08"):
        import gzip

        with translate_errors("gzip file"):
            data = _drain(gzip.GzipFile(fileobj=io.BytesIO(data)))
    if not data:
        raise InputError("the file is empty")
    return data


def _describe_folder(source: Any) -> str:
    folder = Path(source).parent if isinstance(source, str | os.PathLike) else Path()
    return f" in {folder}" if folder != Path() else ""


def _read_raw_bytes(source: Any) -> bytes:
    """Reads the bytes of an upload, a stream or a path, as they are stored."""
    if isinstance(source, NamedBytes):
        return bytes(source.data)
    if isinstance(source, bytes | bytearray):
        return bytes(source)
    if not isinstance(source, str | os.PathLike):
        return _read_stream(source)
    path = resolve_path(source)
    if path.is_dir():
        raise InputError("this is a folder, not a file")
    require_memory(path.stat().st_size, "reading the file")
    with path.open("rb") as stream:
        return stream.read() if path.is_file() else _drain(stream)


def _read_stream(stream: Any) -> bytes:
    """Reads all of a stream, and restores its position if it can seek."""
    if isinstance(stream, io.TextIOWrapper):  # opened without "b"
        stream = stream.buffer
    try:
        position = stream.tell()
        stream.seek(0)
    except (AttributeError, OSError):
        data = _drain(stream)
        with contextlib.suppress(TypeError):  # not every object can be weakly referenced
            data = _drained[stream] = _drained.get(stream, b"") + data
        return data
    try:
        return _drain(stream)
    finally:
        stream.seek(position)


def _drain(stream: Any) -> bytes:
    """Reads a stream of unknown length, stopping before memory runs out."""
    blocks, size = [], 0
    while block := stream.read(_BLOCK):
        blocks.append(block.encode() if isinstance(block, str) else block)
        size += len(block)
        require_memory(size, "reading the file")  # joining the blocks takes as much again
    return b"".join(blocks)
