"""`pfp examples`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument

from pfp._core import interrupts
from pfp._core.errors import InputError
from pfp._core.paths import resolve_path
from pfp._examples.catalogue import EXAMPLES, generate_example_files
from pfp._formats.errors import escape_unprintable
from pfp._formats.output import check_outputs, write_atomically
from pfp._saving import make_folder

_ALIGNED_AS = {"image": ".png", "cloud": ".ply"}


def examples(folder: Annotated[Path, Argument(help="Made if it does not exist.")]) -> None:
    """Write the example inputs as files."""
    make_folder(folder := resolve_path(folder))
    with interrupts.hold():
        check_outputs([folder / "pairs.csv"])
    files = {folder / name: data for name, data in generate_example_files()}
    for path, data in files.items():
        if path.is_file() and path.read_bytes() != data:
            raise InputError(f"{path}: a different file of this name exists; choose an empty folder")
    for path, data in files.items():
        with interrupts.hold():
            write_atomically(path, data)
    first, second, *_ = files
    print(escape_unprintable(f"Wrote {len(EXAMPLES)} pairs to {folder}. Try: pfp match {first} {second}"))
