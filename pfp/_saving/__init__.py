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
from pfp._saving.exports import (
    Inputs,
    encode_aligned,
    encode_figure,
    encode_fundamental,
    encode_transform,
)
from pfp._saving.many_file import parse_many
from pfp._saving.pairs_table import encode_pairs
from pfp._saving.result_file import encode_match, parse_match, read_document

__all__ = ["FORMATS", "encode", "load", "make_folder", "save"]

FORMATS = ("json", "csv", "html", "png")


def encode(match: Match, form: str, inputs: Inputs = None) -> bytes:
    """Encode a match as a file's bytes.

    `form` is one of FORMATS, or one that a result may lack: "aligned", "matrix", "fundamental" or "gif".
    """
    if form == "html":
        from pfp._plots.html_export import encode_html  # late, so that `import pfp` does not load Plotly

        return encode_html(match)
    if form == "gif":
        from pfp._plots.gif import encode_gif

        return encode_gif(match)
    if form == "aligned":
        return encode_aligned(match, inputs)
    matrices = {"matrix": encode_transform, "fundamental": encode_fundamental}
    return {"json": encode_match, "csv": encode_pairs, "png": encode_figure, **matrices}[form](match)


def load(source: Source) -> Match | Many:
    """Open a result that `save`, the command or the app wrote as JSON, in this release or an earlier one.

    The original inputs are not needed: the file holds reduced copies of them.

    Args:
        source: a path, or a file that is open in binary mode.

    Returns:
        The `Match`, with its stages, evidence and alternatives, or the `Many` that was saved.

    Raises:
        InputError: if the file is missing, damaged, not a result, or in a later release's format.

    Example:
        match = pfp.load("result.json")
        match.transfer([[120, 80]])
    """
    return read_document(source, lambda saved: parse_many(saved) if "tracks" in saved else parse_match(saved))


def save(match: Match | Many, path: str | os.PathLike[str]) -> None:
    """Write a result to a file, in the form that the path's extension names.

    An existing file is replaced, and a file appears whole or not at all.

    Args:
        match: a `Match`, found or not, or a `Many`.
        path: for a `Match`, one that ends in
            .json  the whole result, which `load` and the app open again;
            .csv   a row for each pair: a, b, score, the coordinates of both ends, and the tables' own ids;
            .html  interactive figures, the evidence and the matrix, in a page that needs no network;
            .png   the figure as a picture.
            For a `Many`, one that ends in
            .json  the whole result;
            .csv   a row for each node of each track;
            .png   the mosaic of photographs of a flat scene;
            .ply   the merged cloud.
            A folder, or a path with no extension, gets all of those, the matrices and the files for COLMAP.

    Raises:
        InputError: if the extension is none of these, the result has nothing to write in that form, or the
            file cannot be written.

    Example:
        pfp.save(pfp.match_images("a.jpg", "b.jpg"), "result.json")
    """
    if isinstance(match, Many):
        return many_exports.save(match, path)
    if not isinstance(match, Match):
        raise InputError(f"only the result of a match_ function can be saved, not a {type(match).__name__}")
    form = Path(path).suffix.lower().removeprefix(".")
    if form not in FORMATS:
        raise InputError(f"{Path(path).name}: the name must end in .json, .csv, .html or .png")
    return write_atomically(path, encode(match, form))
