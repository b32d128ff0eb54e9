"""What a typed path means, for inputs and outputs alike."""

from __future__ import annotations

import os
from collections.abc import Hashable
from pathlib import Path


def resolve_path(typed: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """Resolve a typed path: `~` is the home folder, and a relative path starts from `folder`."""
    return folder / os.path.expanduser(typed)  # noqa: PTH111 (pathlib's raises on a name like ~draft.csv)


def identify_file(path: Path) -> Hashable | None:
    """Return a key that is equal for all the names of one file, or None if there is no such file.

    Links count as its names, and so do other spellings on a disk that ignores case.
    """
    try:
        found = path.stat()
    except (OSError, ValueError):
        return None
    if not found.st_ino:  # some network drives do not number their files
        return os.path.normcase(os.path.realpath(path))
    return found.st_dev, found.st_ino
