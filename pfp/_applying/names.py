"""Which format an output is written in, and what it is called."""

from __future__ import annotations

from pathlib import PurePath

from pfp._core.errors import InputError
from pfp._formats import EXTENSIONS
from pfp._formats.sources import get_extension
from pfp._matching.result import Match

PICTURE_EXTENSIONS = (".png", ".tif", ".tiff")
POINT_EXTENSIONS = (".ply", ".las", ".laz", ".csv")
ARRAY_EXTENSIONS = (".npy", ".npz", ".mat")
_WITH_TEXT = (".xlsx", ".pdb", ".ent")  # whose names and elements a PLY file would lose
_TEXT_EXTENSIONS = (".tsv", ".txt", ".xyz", ".pts", ".asc")  # are written only from such a file


def suggest_name(
    match: Match, source_name: str, suffix: str = "_aligned", is_picture: bool | None = None
) -> str:
    """Name the output for a file: in its own format if that is written, or else in the one that loses least.

    `is_picture` says what the file holds, if that is known. Otherwise its extension and the result decide.
    """
    name = PurePath(source_name).name
    path = PurePath(name[:-3] if name.lower().endswith(".gz") else name)
    extension = get_extension(name)
    if is_picture is None:
        is_picture = match.kind == "image" and extension not in {*EXTENSIONS["cloud"]} - {*ARRAY_EXTENSIONS}
    if extension in (PICTURE_EXTENSIONS if is_picture else POINT_EXTENSIONS + _TEXT_EXTENSIONS):
        return f"{path.stem}{suffix}{path.suffix}"
    if is_picture:
        return f"{path.stem}{suffix}{'.tif' if extension in ARRAY_EXTENSIONS else '.png'}"
    return f"{path.stem}{suffix}{'.csv' if match.kind == 'image' or extension in _WITH_TEXT else '.ply'}"


def choose_format(name_out: str, source_name: str, is_picture: bool) -> str:
    """Return the extension that says how to write an output; PNG or PLY for a name that has none."""
    extension = PurePath(name_out).suffix.lower()
    known = PICTURE_EXTENSIONS if is_picture else POINT_EXTENSIONS
    is_own_text = not is_picture and extension in _TEXT_EXTENSIONS and extension == get_extension(source_name)
    if extension and extension not in known and not is_own_text:
        noun = "a picture" if is_picture else "points"
        raise InputError(f"{name_out}: for {noun}, end the name in {', '.join(known[:-1])} or {known[-1]}")
    return extension or known[0]
