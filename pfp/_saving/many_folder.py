"""A folder that holds the outputs of one run, and whatever else its owner keeps there.

A manifest lists what was written, with digests. A file that is not on it, or has been edited, is not removed.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from pfp._core import interrupts
from pfp._core.errors import InputError
from pfp._core.paths import identify_file
from pfp._formats.errors import escape_unprintable
from pfp._formats.output import check_outputs, make_folder, write_atomically

Files = dict[str, Callable[[], bytes]]  # by their paths within a folder; each is made when it is wanted
Manifest = set[tuple[str, str]]  # paths within the folder, and their digests

_MANIFEST = ".pfp-outputs.json"
_TEMPORARY = re.compile(r"\.pfp-[0-9a-f]{16}\.tmp")  # as `write_atomically` names its own
_RESULT = "result.json"


def replace_outputs(
    folder: Path, files: Files, list_unrecorded: Callable[[], Manifest], inputs: Iterable[Path] = ()
) -> None:
    """Replace an earlier run's outputs by these. If one cannot be made or written, the earlier ones stay.

    Args:
        list_unrecorded: lists the earlier outputs of a folder that has no manifest.
        inputs: files that are neither overwritten nor removed.
    """
    make_folder(folder)
    inputs, earlier = list(inputs), _read_manifest(folder)
    if earlier is None:
        earlier = list_unrecorded()
    _remove_temporaries(folder, {name for name, _ in earlier} | files.keys())
    staging = folder / f".pfp-{secrets.token_hex(8)}.tmp"
    try:
        written = _stage_files(folder, staging, files)
        with interrupts.hold():
            for name in files:
                make_folder((folder / name).parent)
            check_outputs([folder / name for name in files], inputs)
            # Both runs are on the manifest meanwhile, so that the next run clears up after a kill.
            _write_manifest(folder, earlier | written)
            _swap_files(folder, staging, list(files), _list_unchanged(folder, earlier, inputs))
            _write_manifest(folder, written)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        _remove_empty_folders(folder, {name for name, _ in earlier} | files.keys())


def compute_digest(data: bytes) -> str:
    """Hash a file's contents for the manifest."""
    return hashlib.sha256(data).hexdigest()


def _stage_files(folder: Path, staging: Path, files: Files) -> Manifest:
    """Write each file into the staging folder, under its number."""
    make_folder(staging)
    written = set()
    for number, (name, contents) in enumerate(files.items()):
        data = contents()
        try:
            with (staging / str(number)).open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise InputError(
                escape_unprintable(f"{folder / name}: cannot be written: {error.strerror}")
            ) from None
        written.add((name, compute_digest(data)))
    return written


def _swap_files(folder: Path, staging: Path, names: list[str], earlier: list[Path]) -> None:
    """Remove the earlier files and move the new ones in. A result.json is there only beside its whole run."""
    try:
        for path in sorted(earlier, key=lambda path: path != folder / _RESULT):
            path.unlink()
        for number, name in sorted(enumerate(names), key=lambda entry: entry[1] == _RESULT):
            path = folder / name
            shutil.move(staging / str(number), os.path.realpath(path))
    except OSError as error:
        raise InputError(escape_unprintable(f"{path}: cannot be replaced: {error.strerror}")) from None


def _list_unchanged(folder: Path, manifest: Manifest, inputs: list[Path]) -> list[Path]:
    """List the manifest's files that are still as they were written, and are not inputs now."""
    taken, unchanged = set(map(identify_file, inputs)), []
    for name in sorted({name for name, _ in manifest}):
        with suppress(OSError, ValueError):
            path = folder / name
            is_plain = path.is_file() and not path.is_symlink() and identify_file(path) not in taken
            if is_plain and (name, compute_digest(path.read_bytes())) in manifest:
                unchanged.append(path)
    return unchanged


def _read_manifest(folder: Path) -> Manifest | None:
    """Read the folder's manifest, without any path that leads out of it. None if there is none to read."""
    with suppress(OSError, ValueError, TypeError, RecursionError):
        entries = {(str(name), str(digest)) for name, digest in json.loads((folder / _MANIFEST).read_bytes())}
        return {entry for entry in entries if not Path(entry[0]).anchor and ".." not in Path(entry[0]).parts}
    return None


def _write_manifest(folder: Path, manifest: Manifest) -> None:
    write_atomically(folder / _MANIFEST, json.dumps(sorted(manifest)).encode())


def _list_subfolders(names: Iterable[str]) -> list[Path]:
    """List the folders that these relative paths lead through, the deepest first."""
    return sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True)


def _remove_temporaries(folder: Path, names: Iterable[str]) -> None:
    """Remove the temporary files that a killed run left."""
    for subfolder in (Path(), Path("pairs"), *_list_subfolders(names)):
        with suppress(OSError, ValueError):
            for path in list((folder / subfolder).iterdir()):
                if _TEMPORARY.fullmatch(path.name) and path.is_dir():
                    shutil.rmtree(path)
                elif _TEMPORARY.fullmatch(path.name):
                    path.unlink()


def _remove_empty_folders(folder: Path, names: Iterable[str]) -> None:
    for subfolder in _list_subfolders(names):
        with suppress(OSError, ValueError):
            (folder / subfolder).rmdir()
