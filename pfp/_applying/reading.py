"""Reads a source whole, as the picture or the points that a result can move."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Cloud, Image
from pfp._formats import registry
from pfp._formats.arrays.archives import is_archive, select_array
from pfp._formats.arrays.npy import NPY_MAGIC, read_npy
from pfp._formats.coordinates import select_coordinates
from pfp._formats.errors import translate_errors
from pfp._formats.images.pixels import is_alpha
from pfp._formats.parsed import KIND_NOUNS, ParsedCloud, ReadState
from pfp._formats.sniffing import sniff_source
from pfp._formats.sources import NamedBytes, get_extension, get_source_name, is_file, read_bytes
from pfp._formats.tables.parser import parse_table
from pfp._formats.tables.sniffing import sniff_table
from pfp._formats.text import decode_text
from pfp._formats.whole.points import PointFile, TextSource, add_obj_normals, warn_unread
from pfp._formats.whole.raster import Raster
from pfp._matching.known_pairs import find_landmark_columns
from pfp._matching.result import Match, get_sides
from pfp._matching.transfer import validate_image

_MAX_POINT_COLUMNS = 10  # of an array; a wider one is a picture


def read_whole(
    match: Match, source: Any, inverse: bool, state: ReadState, is_input: bool = False
) -> Raster | PointFile:
    """Read a file, an array or a loaded input. `is_input` says that it is the one that was matched."""
    if isinstance(source, Image):
        return Raster.from_image(source)
    if isinstance(source, Cloud):
        return PointFile.from_cloud(source.select_dimensions(match.points_a.shape[1]))
    reader = _Reader(match, inverse, state, is_input)
    with translate_errors("file"), np.errstate(all="ignore"):
        return reader.read_file(read_bytes(source)) if is_file(source) else reader.read_object(source)


def holds_picture(match: Match, source: Any, inverse: bool) -> bool:
    """Say whether a source reads as a picture. One that cannot be read does not."""
    with contextlib.suppress(InputError):
        return isinstance(
            read_whole(match, source, inverse, ReadState(get_source_name(source, None))), Raster
        )
    return False


class _Reader:
    """Reads with the formats' own readers, and takes from the result what a file leaves open."""

    def __init__(self, match: Match, inverse: bool, state: ReadState, is_input: bool) -> None:
        self._match, self._state, self._is_input = match, state, is_input
        self._index = 1 if inverse else 0
        self._side = get_sides(match)[self._index]

    def read_file(self, data: bytes) -> Raster | PointFile:
        """Read a file's bytes as a raster or as points, with all that writing it back needs."""
        state, extension = self._state, get_extension(self._state.name)
        known = registry.sniff_binary_format(data, extension)
        if known and known.kind == "image":
            from pfp._formats.whole.pictures import read_raster  # Pillow loads only when there is an image

            with translate_errors(f"{known.name} file"):
                return read_raster(known.name, data, state)
        if data.startswith(NPY_MAGIC):
            return self.read_object(read_npy(data, state))
        if is_archive(data):
            chosen = select_array(data, state)
            return self._read_table(chosen, None) if isinstance(chosen, str) else self.read_object(chosen)
        text = None if known else decode_text(data, state)
        known = known or registry.sniff_text_format(text or "", extension)
        if text is not None and known is None:
            sniff_source(NamedBytes(state.name, data), state).guess()  # which refuses prose and documents
            return self._read_table(text, data)
        parsed = self._read_points(NamedBytes(state.name, data))
        assert known  # or the reader would have refused it
        warn_unread(known.name, text or data, state)
        if self._is_input and self._side.axes not in ((), ("x", "y"), ("x", "y", "z")):
            return PointFile.from_parsed(select_coordinates(parsed, self._side.axes))
        points = PointFile.from_parsed(parsed)
        if known.name == "OBJ":
            return add_obj_normals(points, text or "", state)
        if known.name == "PLY":
            return replace(points, ply=text.encode() if text else data)
        return replace(points, las=data if known.name == "LAS/LAZ" else None)

    def read_object(self, source: Any) -> Raster | PointFile:
        """Read an array, a data frame or a Pillow image."""
        if hasattr(source, "getbands"):
            from pfp._formats.whole.pictures import read_pillow_image

            return read_pillow_image(source.copy())
        if hasattr(source, "to_csv") and not all(isinstance(name, int) for name in source.columns):
            return self._read_table(source.to_csv(index=False, lineterminator="\n"), None)
        shape = getattr(source, "shape", ())
        if (size := self._side.size) and (
            len(shape) > 2 or min(shape, default=0) > _MAX_POINT_COLUMNS or shape == size[::-1]
        ):
            return _convert_array(source, size)
        return PointFile.from_parsed(self._read_points(source))

    def _read_points(self, source: Any) -> ParsedCloud:
        content = sniff_source(source, self._state)
        if "cloud" not in content.readers:
            wanted = "an image or a table of points" if self._side.size else KIND_NOUNS["cloud"]
            raise InputError(f"this is {content.description}, not {wanted}")
        parsed: ParsedCloud = content.readers["cloud"]()
        return parsed

    def _read_table(self, text: str, data: bytes | None) -> PointFile:
        """Read a table by the columns that were matched on, if it has them, and otherwise as any other."""
        state, table = self._state, parse_table(text, ReadState(""))
        axes = self._side.axes
        if axes and (self._is_input or set(axes) <= set(table.header)):
            state.coordinates = axes
        elif self._side.size:
            state.axes = self._find_pixel_columns
        parsed = sniff_table(text, get_extension(state.name), state).readers["cloud"]()
        return replace(PointFile.from_parsed(parsed), text=TextSource(table, parsed.axes, data))

    def _find_pixel_columns(self, header: list[str]) -> list[int]:
        """Find x and y as in a table of landmarks, where they may be a column and a row."""
        sides: Any = get_sides(self._match)  # only their names are read
        with contextlib.suppress(InputError):
            return find_landmark_columns(header, sides[0], sides[1], self._index)
        return []


def _convert_array(array: np.ndarray, size: tuple[int, int]) -> Raster:
    """Take an array as (h, w, bands) or, if its last two axes are the picture's, as pages."""
    if array.ndim > 2 and array.shape[-2:] == size[::-1] != array.shape[:2]:
        return Raster.from_pages(
            np.stack([np.atleast_3d(validate_image(page)) for page in array.reshape(-1, *size[::-1])])
        )
    samples = np.atleast_3d(validate_image(array))
    return Raster.from_pages(
        samples[None], has_alpha=samples.shape[2] in (2, 4) and is_alpha(samples[..., -1])
    )
