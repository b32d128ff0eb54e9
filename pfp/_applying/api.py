"""`pfp.apply`, and the same in memory for the command and the app."""

from __future__ import annotations

import io
import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pfp._applying.names import choose_format
from pfp._applying.points import move_points
from pfp._applying.reading import read_whole
from pfp._core.errors import InputError
from pfp._core.inputs import Cloud, Input
from pfp._core.limits import require_pixels
from pfp._formats import NamedBytes, Source, load_image
from pfp._formats.errors import prefix_errors, translate_errors
from pfp._formats.output import DISTANCE_COLUMN, check_outputs, write_atomically
from pfp._formats.parsed import ReadState
from pfp._formats.sources import get_source_name
from pfp._formats.whole.points import MovedPoints, PointFile
from pfp._formats.whole.raster import Raster
from pfp._matching.result import Match, Side, get_sides, require_map
from pfp._matching.transfer import check_interpolation


def apply(
    match: Match,
    source: Source,
    out: str | os.PathLike[str],
    inverse: bool = False,
    interpolation: str | None = None,
) -> tuple[str, ...]:
    """Apply a result to a file in a's frame, and write it in b's, with all else that it holds.

    Args:
        match: a match of two images or two clouds, which may come from `load`.
        source: for images, a picture, a stack or a mask of a's size, or a table of pixel positions. For
            clouds, a cloud, a mesh or a table of points. An array serves as well as a file.
        out: the file to write, whose extension chooses the format: .tif or .png for pictures, and .ply,
            .las, .laz or .csv for points. An existing file is replaced, unless it is `source`.
        inverse: whether to go from b's frame to a's.
        interpolation: "nearest", "linear" or "cubic". By default a mask of labels gets nearest, and any
            other picture linear.

    Returns:
        Notices on how the file was read and written. Whatever was lost also raises a Python warning.

    Raises:
        InputError: if the result has no map, the file is of the wrong size or kind, or `out` cannot be
            written.

    Example:
        pfp.apply(pfp.load("result.json"), "mask.tif", "mask_on_b.tif", interpolation="nearest")
    """
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be the path of the file to write, not a {type(out).__name__}")
    own = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    is_path = isinstance(source, str | os.PathLike | io.IOBase) and isinstance(own, str | os.PathLike)
    check_outputs([Path(out)], [Path(str(own))] if is_path else [])
    data, state = _convert_source(match, source, os.fspath(out), inverse, interpolation)
    write_atomically(out, data)
    for message in state.warnings:
        warnings.warn(message, stacklevel=2)
    return tuple(state.notices)


def apply_to_source(
    match: Match, source: Source, name_out: str, inverse: bool = False, interpolation: str | None = None
) -> tuple[bytes, tuple[str, ...]]:
    """Apply a result as `apply` does, and return the bytes of a file called `name_out`, and the notices."""
    data, state = _convert_source(match, source, name_out, inverse, interpolation)
    return data, tuple(state.notices)


def encode_aligned(
    match: Match, source: Source | None, name_out: str, target: Input | None = None, array: str | None = None
) -> tuple[bytes, tuple[str, ...]]:
    """Lay the first input on the second as `apply_to_source` does, with two additions for looking at it.

    An 8-bit PNG is transparent where nothing lands, and a PLY has each point's distance from `target`.
    `source` is the first input's file, or that input as it was read, or None for the result's own copy.
    """
    require_map(match)
    side = get_sides(match)[0]
    state = ReadState(side.name, array)
    if source is None and match.aligned is not None:
        state.note("a saved result holds the points alone; apply it to the file to keep the rest")
        moved = MovedPoints(PointFile(match.aligned), match.aligned)
        return _encode_points(moved, choose_format(name_out, "", False), state), tuple(state.notices)
    with prefix_errors(side.name):
        if source is None:
            state.note("a saved result holds a reduced copy; apply it to the file to keep the detail")
        content = (
            _decode_copy(side) if source is None else read_whole(match, source, False, state, is_input=True)
        )
    extension = choose_format(name_out, side.name, isinstance(content, Raster))
    with prefix_errors(side.name):
        if isinstance(content, Raster):
            from pfp._applying.pictures import add_transparency

            content = add_transparency(content) if extension == ".png" else content
            interpolation = None if content.colours == "palette" else "linear"
            return _encode_picture(match, content, extension, False, interpolation, state), tuple(
                state.notices
            )
        moved = move_points(match, content, False, state)
        if extension == ".ply" and isinstance(target, Cloud):
            moved = _add_distances(moved, target.select_dimensions(match.points_a.shape[1]))
        return _encode_points(moved, extension, state), tuple(state.notices)


def check_result(match: Any) -> None:
    """Refuse anything but a match of two inputs that has a map."""
    if not isinstance(match, Match):
        advice = "; take one pair from it with .match(i, j)" if hasattr(match, "tracks") else ""
        raise InputError(f"only the Match of two inputs can be applied, not a {type(match).__name__}{advice}")
    require_map(match)


def _convert_source(
    match: Match, source: Source, name_out: str, inverse: bool, interpolation: str | None
) -> tuple[bytes, ReadState]:
    check_result(match)
    if interpolation is not None:
        check_interpolation(interpolation)
    state = ReadState(source.name if isinstance(source, Input) else get_source_name(source, "the array"))
    with prefix_errors(state.name):
        content = read_whole(match, source, inverse, state)
    extension = choose_format(name_out, state.name, isinstance(content, Raster))
    with prefix_errors(state.name):
        if isinstance(content, Raster):
            return _encode_picture(match, content, extension, inverse, interpolation, state), state
        return _encode_points(move_points(match, content, inverse, state), extension, state), state


def _encode_picture(
    match: Match, raster: Raster, extension: str, inverse: bool, interpolation: str | None, state: ReadState
) -> bytes:
    from pfp._applying.pictures import warp_raster  # late, as are the writers: each loads a large library

    moved = warp_raster(match, raster, inverse, interpolation, state)
    with translate_errors("metadata"):
        if extension == ".png":
            from pfp._formats.writers.png import encode_png

            return encode_png(moved, state)
        from pfp._formats.writers.tiff import encode_tiff

        return encode_tiff(moved, state)


def _encode_points(moved: MovedPoints, extension: str, state: ReadState) -> bytes:
    with translate_errors("file"):  # a writer may copy parts of the source that its reader passed over
        if extension in (".las", ".laz"):
            from pfp._formats.writers.las import encode_las

            return encode_las(moved, state, compressed=extension == ".laz")
        from pfp._formats.writers.ply import encode_moved_ply
        from pfp._formats.writers.table import encode_table

        return (
            encode_moved_ply(moved, state) if extension == ".ply" else encode_table(moved, extension, state)
        )


def _decode_copy(side: Side) -> Raster:
    """Decode the reduced picture that a result holds, enlarged to the size that its map is for."""
    import PIL.Image

    if side.picture is None or side.size is None:
        raise InputError("the result holds no copy of it; apply the result to the file")
    require_pixels(*side.size, bytes_each=8)
    picture = PIL.Image.fromarray(load_image(NamedBytes(side.name, side.picture)).pixels)
    return Raster.from_pages(np.atleast_3d(np.asarray(picture.resize(side.size)))[None])


def _add_distances(moved: MovedPoints, target: Cloud) -> MovedPoints:
    from pfp._clouds.distances import measure_distances

    points = moved.points[:, : target.points.shape[1]]
    finite = np.isfinite(points).all(axis=1)
    distances = np.full(len(points), np.nan)
    distances[finite] = measure_distances(points[finite], target)
    return replace(moved, changed={**moved.changed, DISTANCE_COLUMN: distances})
