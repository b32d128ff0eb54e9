"""Results → files, and back."""

from __future__ import annotations

import os
from pathlib import Path

from pfp._core.errors import InputError
from pfp._formats.output import write_atomically
from pfp._matching.result import Match
from pfp._saving.exports import Inputs, aligned_input, figure_png, fundamental_text, matrix_text
from pfp._saving.result_file import load, to_json
from pfp._saving.table import to_csv

__all__ = ["FORMATS", "encode", "load", "make_folder", "save"]

FORMATS = ("json", "csv", "html", "png")


def encode(match: Match, form: str, inputs: Inputs = None) -> bytes:
    """`form` is one of FORMATS, or "aligned", "matrix" or "fundamental", which a result may lack."""
    if form == "html":
        from pfp._plots.page import to_html  # late, so that `import pfp` does not load Plotly

        return to_html(match)
    if form == "aligned":
        return aligned_input(match, inputs)
    matrices = {"matrix": matrix_text, "fundamental": fundamental_text}
    return {"json": to_json, "csv": to_csv, "png": figure_png, **matrices}[form](match)


def save(match: Match, path: str | os.PathLike[str]) -> None:
    """Writes a result as .json (which `load` opens again), .csv, or a figure in .html or .png."""
    if not isinstance(match, Match):
        raise InputError(f"only the result of a match_ function can be saved, not a {type(match).__name__}")
    form = Path(path).suffix.lower().removeprefix(".")
    if form not in FORMATS:
        raise InputError(f"{Path(path).name}: the name must end in .json, .csv, .html or .png")
    write_atomically(path, encode(match, form))


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder: {error.strerror}") from None
