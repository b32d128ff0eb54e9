"""Results → files, and back."""

from __future__ import annotations

import os
from pathlib import Path

from pfp._core.errors import InputError
from pfp._formats import Source
from pfp._formats.output import make_folder, write_atomically
from pfp._matching.many import Many
from pfp._matching.result import Match
from pfp._saving import many_exports
from pfp._saving.exports import Inputs, aligned_input, encode_figure, fundamental_text, matrix_text
from pfp._saving.many_file import many_from
from pfp._saving.result_file import match_from, opened, to_json
from pfp._saving.table import to_csv

__all__ = ["FORMATS", "encode", "load", "make_folder", "save"]

FORMATS = ("json", "csv", "html", "png")


def encode(match: Match, form: str, inputs: Inputs = None) -> bytes:
    """`form` is one of FORMATS, or one that a result may lack: "aligned", "matrix", "fundamental", "gif"."""
    if form == "html":
        from pfp._plots.page import to_html  # late, so that `import pfp` does not load Plotly

        return to_html(match)
    if form == "gif":
        from pfp._plots.gif import run_as_gif

        return run_as_gif(match)
    if form == "aligned":
        return aligned_input(match, inputs)
    matrices = {"matrix": matrix_text, "fundamental": fundamental_text}
    return {"json": to_json, "csv": to_csv, "png": encode_figure, **matrices}[form](match)


def load(source: Source) -> Match | Many:
    """Opens a JSON result, from a path or a binary file, as the `Match` or the `Many` that was saved."""
    return opened(source, lambda saved: many_from(saved) if "tracks" in saved else match_from(saved))


def save(match: Match | Many, path: str | os.PathLike[str]) -> None:
    """Writes a result as .json (which `load` opens again), .csv, or a figure in .html or .png.

    A `Many` is written as .json, as its tracks in .csv, as a mosaic in .png or a merged cloud in .ply. The
    path of a folder, or one without an extension, gets all of these, the matrices and the files for COLMAP.
    """
    if isinstance(match, Many):
        return many_exports.save(match, path)
    if not isinstance(match, Match):
        raise InputError(f"only the result of a match_ function can be saved, not a {type(match).__name__}")
    form = Path(path).suffix.lower().removeprefix(".")
    if form not in FORMATS:
        raise InputError(f"{Path(path).name}: the name must end in .json, .csv, .html or .png")
    return write_atomically(path, encode(match, form))
