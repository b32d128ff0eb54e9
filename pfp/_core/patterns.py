"""Wildcards in lists of files. Windows' shells leave them to the program, and so does any quoted argument."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeVar

from pfp._core.paths import identify_file, resolve_path

T = TypeVar("T")


def expand_patterns(sources: Iterable[T]) -> Iterator[T | Path]:
    """Replace each path that names no file by those that it matches as a pattern, in order of name.

    A pattern that matches nothing is passed on, to be reported as a missing file. So is all that is no path.
    """
    for source in sources:
        if isinstance(source, str | os.PathLike) and (found := _find_matches(resolve_path(source))):
            yield from found
        else:
            yield source


def _find_matches(pattern: Path) -> list[Path]:
    if identify_file(pattern) is not None or "\0" in str(pattern):
        return []
    # Folders that exist are taken literally, as in "Trip [2019]/*.jpg".
    folder = next((parent for parent in pattern.parents if identify_file(parent) is not None), None)
    if folder is None:
        return []
    names = glob.glob(str(pattern.relative_to(folder)), root_dir=folder, recursive=True)  # noqa: PTH207 (pathlib's matches hidden files)
    return [folder / name for name in sorted(names)]
