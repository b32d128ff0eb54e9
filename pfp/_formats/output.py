"""Writes results: whole files or none, and text that a spreadsheet shows as text."""

from __future__ import annotations

import contextlib
import csv
import errno
import io
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.paths import identify_file, resolve_path
from pfp._formats.errors import escape_unprintable

PLY_TYPES = {
    "i1": "char", "u1": "uchar", "i2": "short", "u2": "ushort",
    "i4": "int", "u4": "uint", "f4": "float", "f8": "double",
}  # fmt: skip
DISTANCE_COLUMN = "scalar_distance"  # the prefix makes it a scalar field in CloudCompare

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NUMBER_TYPES = frozenset({int, float, np.float64, np.float32, np.int64, np.int32, type(None)})


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Writes a file through a temporary one, so that `path` holds all of `data` or is as it was."""
    with _translate_write_errors(path):
        target = resolve_path(path)
        if _is_stream(target):
            target.write_bytes(data)
            return
        target = _resolve_links(target)
        with _create_temporary(target) as draft:
            with draft.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            with contextlib.suppress(OSError):
                shutil.copymode(target, draft)
            draft.replace(target)


def make_folder(folder: Path) -> None:
    """Makes a folder and its parents, or raises InputError."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder: {error.strerror}") from None


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuses, before any work, an output that cannot be written or would replace an input or another output.

    Only the disk knows which names it takes and which it holds for one, so new files are made for a moment.
    """
    taken = {identify_file(resolve_path(path)): f"the input {path}" for path in inputs}
    with contextlib.ExitStack() as trials:
        for path in outputs:
            with _translate_write_errors(path):
                target = resolve_path(path)
                if _is_stream(target):
                    if not os.access(target, os.W_OK):
                        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
                    continue
                target = _resolve_links(target)
                if not target.exists():
                    target.touch(exist_ok=False)
                    trials.callback(target.unlink)
                if other := taken.get(identify_file(target)):
                    raise InputError(
                        escape_unprintable(f"{path}: this would overwrite {other}; choose another name")
                    )
                with _create_temporary(target):
                    taken[identify_file(target)] = "another output"


@contextlib.contextmanager
def _translate_write_errors(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turns an error of the operating system into an InputError that names the path and the cause."""
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        if os.path.isdir(resolve_path(path)):  # noqa: PTH112 (pathlib's may raise)
            cause = "it is a folder"
        elif isinstance(error, FileNotFoundError | NotADirectoryError):
            cause = "its folder does not exist"
        elif isinstance(error, PermissionError) and sys.platform == "win32":
            cause = f"{cause}; is it open in another program?"
        raise InputError(escape_unprintable(f"{os.fspath(path)}: cannot be written: {cause}")) from None


def _is_stream(target: Path) -> bool:
    """Tells whether the target is a pipe or a device such as /dev/stdout, which must not be replaced."""
    return target.exists() and not target.is_file() and not target.is_dir()


def _resolve_links(target: Path) -> Path:
    return Path(os.path.realpath(target))


@contextlib.contextmanager
def _create_temporary(target: Path) -> Iterator[Path]:
    """Yields an empty file beside the target, and removes it afterwards."""
    if target.exists():
        target.open("ab").close()  # fails if it is read-only, or open in Excel
    draft = target.with_name(f".pfp-{secrets.token_hex(8)}.tmp")  # not mkstemp, whose files are private
    try:
        draft.touch(exist_ok=False)
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def encode_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Encodes CSV in UTF-8, with the byte-order mark that Excel needs.

    Text that a spreadsheet would run as a formula gets a leading `'`.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_escape_formula, header))
    cells = rows.tolist() if isinstance(rows, np.ndarray) else rows
    writer.writerows([c if type(c) in _NUMBER_TYPES else _escape_formula(c) for c in row] for row in cells)
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _escape_formula(cell: Any) -> str:
    text = str(cell)
    return f"'{text}" if is_formula(text) else text


def is_formula(text: str) -> bool:
    """Tells whether a spreadsheet would run this text, so that `encode_csv` puts a `'` before it."""
    return bool(_FORMULA.match(text)) and not _NUMBER.fullmatch(text)


def encode_ply(
    points: np.ndarray,
    distances: np.ndarray | None = None,
    faces: np.ndarray | None = None,
    properties: Mapping[str, np.ndarray] | None = None,
) -> bytes:
    """Encodes (n, 2) or (n, 3) points, and any (n,) distances and properties and (f, 3) faces, as binary PLY.

    Doubles keep map coordinates exact. 2-D points get z = 0. A property keeps its type, one of `PLY_TYPES`.
    """
    points = np.asarray(points, np.float64)
    columns = dict(zip("xyz", [*points.T, np.zeros(len(points))], strict=False)) | dict(properties or {})
    if distances is not None:
        columns[DISTANCE_COLUMN] = np.asarray(distances, np.float64)
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n"
    header += "".join(f"property {PLY_TYPES[v.dtype.str[1:]]} {name}\n" for name, v in columns.items())
    body = pack_records([values.astype(values.dtype.newbyteorder("<")) for values in columns.values()])
    if faces is not None:
        header += f"element face {len(faces)}\nproperty list uchar int vertex_indices\n"
        body += np.insert(np.ascontiguousarray(faces, "<i4").view(np.uint8), 0, 3, axis=1).tobytes()
    return f"{header}end_header\n".encode() + body


def pack_records(columns: Sequence[np.ndarray]) -> bytes:
    """Interleaves (n,) columns, each in its own type and byte order."""
    records = np.empty(len(columns[0]), [("", values.dtype) for values in columns])
    for name, values in zip(records.dtype.names or (), columns, strict=True):
        records[name] = values
    return records.tobytes()
